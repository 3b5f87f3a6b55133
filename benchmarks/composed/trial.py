"""Running one model, and judging each of its figures."""

import time
from typing import NamedTuple

import numpy as np

import riskfuse as rf

from .figures import Right, reports
from .grammar import Model
from .outcomes import Enumeration, Simulation, TooMany

PERIODS, REPORTS = 300_000, 3


class Verdict(NamedTuple):
    report: str
    value: float
    error: float
    right: Right
    method: str
    is_listed: bool

    @property
    def is_sampled(self):
        return "simulation" in self.method or "sobol" in self.method

    @property
    def ratio(self):
        """How far it is from the right value, over its stated error."""
        off = max(self.right.low - self.value, self.value - self.right.high, 0.0)
        return np.inf if np.isnan(self.value) or (off and not self.error) else off and off / self.error

    @property
    def is_wrong(self):
        """Twice a 95% interval is passed once in ten thousand times, and so a sampled figure is allowed thrice."""
        return self.ratio > (3 if self.is_sampled else 2)


class Trial(NamedTuple):
    text: str
    verdicts: list[Verdict]
    met: int = 0
    """The number of its reports that met the tolerance and were not sampled."""
    reports: int = 0
    seconds: float = 0.0
    """Of its slowest report."""
    failure: str = ""
    too_rare: int = 0
    """The number of its reports that were refused, as the budget did not suffice to meet the event that is given."""


def case_of(seed):
    """A model's text and tables, and the right value of each of its reports."""
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        while True:
            model = Model(random)
            for judge in Enumeration(), Simulation(PERIODS, seed):
                try:
                    rights = reports(model, model.run_on(judge), random, REPORTS)
                except TooMany:
                    continue
                if rights:
                    return "\n".join(model.lines), model.tables, rights, isinstance(judge, Enumeration)


def attempt(seed, budget):
    text, tables, rights, is_listed = case_of(seed)
    verdicts, met, slowest, failure, too_rare = [], 0, 0.0, "", 0
    for report, right in rights.items():
        start = time.process_time()
        try:
            model = rf.loads(f"{text}\nreport it = {report}", tables=tables)
            results = model.run(budget=budget, seed=seed, threads=1)
        except Exception as error:
            if "too rare to condition on" in str(error):
                too_rare += 1
            else:
                failure = f"{report}: {type(error).__name__}: {error}"
            continue
        finally:
            slowest = max(slowest, time.process_time() - start)
        met += not any("`it`" in warning for warning in results.warnings)
        for key, value, error in results["it"].rows():
            verdicts.append(
                Verdict(
                    f"{report}{key}",
                    value,
                    error,
                    right[key] if key else right,
                    results["it"].method,
                    is_listed,
                )
            )
    return Trial(text, verdicts, met, len(rights), slowest, failure, too_rare)
