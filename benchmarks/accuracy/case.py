"""A model with its right answers, and the random choices that all kinds of model share."""

import math
from dataclasses import dataclass, field

import numpy as np

from .reference import Known, known

LEVELS = {"1%": 0.99, "25%": 0.75, "50%": 0.5, "90%": 0.1, "99%": 0.01, "99.5%": 0.005, "99.99%": 1e-4}
FAR_LEVELS = {"99.9999%": 1e-6, "1 - 1e-9": 1e-9, "1 - 2^-34": 2.0**-34, "1 - 1e-12": 1e-12}


@dataclass
class Case:
    model: str
    answers: dict[str, Known | dict[str, Known]]
    """By report. One that gives a map has answers for some of its keys."""
    source: str
    """How the answers were found."""
    tables: dict[str, dict[str, list]] = field(default_factory=dict)

    @property
    def text(self):
        reports = (f"report f{place} = {figure}" for place, figure in enumerate(self.answers))
        return "\n".join([self.model, *reports]) + "\n"


def short(x, digits=4):
    """A number as a person would type it."""
    return float(f"{x:.{digits}g}")


def between(rng, low, high, digits=3):
    return short(rng.uniform(low, high), digits)


def log_between(rng, low, high, digits=3):
    return short(math.exp(rng.uniform(math.log(low), math.log(high))), digits)


def pick(rng, options):
    options = list(options)
    return options[rng.integers(len(options))]


def shares(rng, count):
    """Positive thousandths that add to 1."""
    return ((1 + rng.multinomial(1000 - count, rng.dirichlet(np.ones(count)))) / 1000).tolist()


def discrete(values, chances):
    return "discrete({" + ", ".join(f"{v}: {p}" for v, p in zip(values, chances, strict=True)) + "})"


def figures(rng, law, of="total", smallest_tail=1e-12, given=None):
    """The usual figures of a variable, at one ordinary level and one that may be far out."""
    end = f", given={given})" if given else ")"
    tails = {level: tail for level, tail in (LEVELS | FAR_LEVELS).items() if tail >= smallest_tail}
    answers = {}
    for level in pick(rng, list(tails)[:5]), pick(rng, list(tails)[4:]):
        tail = tails[level]
        quantile = answers[f"VaR({of}, {level}{end}"] = law.quantile(tail)
        threshold = short(quantile.value - 0.1 * rng.random() * min(law.spread, abs(quantile.value)), 9)
        answers[f"P({of} > {threshold}{end}"] = law.sf(threshold)
        if law.stop_loss and rng.random() < 0.6:
            answers[f"TVaR({of}, {level}{end}"] = law.tvar(tail, quantile)
        elif law.stop_loss:
            premium = known(math.inf) if law.mean == math.inf else law.stop_loss(threshold)
            answers[f"stop_loss({of}, {threshold}{end}"] = premium
    if law.variance is not None and rng.random() < 0.5:
        answers[f"sd({of}{end}"] = known(math.sqrt(law.variance), law.moment_accuracy)
    elif law.mean is not None:
        answers[f"mean({of}{end}"] = known(law.mean, law.moment_accuracy)
    return answers
