"""The check of a strategy: on sums whose laws are known, each figure is within the error stated for it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import laws
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._graph.distribution import Distribution
from .._graph.nodes import Compound, Mixture, Node
from .._planner.methods import Method
from .._planner.requests import Question
from .._planner.run import Planned
from .._planner.settings import Settings
from .._planner.strategy import Solution, Strategy, strategy_named
from .verdicts import about, expect

_TOLERANCES = (1e-2, 1e-5)
_SAMPLES = 50_000
_INTERVALS = 2.5
"""A random answer states a 95% interval, and may be this many of them off: five standard deviations."""


@record
class _Known:
    """A graph, its survival function from SciPy, and the points at which to ask."""

    name: str
    graph: Node
    sf: Callable[[Any], Any]
    points: tuple[float, ...]
    whole: bool = False

    def questions(self) -> Iterator[tuple[str, Question, float]]:
        from scipy.integrate import quad

        for x in self.points:
            tail = float(self.sf(x))
            if self.whole:
                excess, level = sum(map(self.sf, np.arange(x, x + 200))), (tail + self.sf(x - 1)) / 2
            else:
                excess, level = quad(self.sf, x, math.inf, epsabs=0, epsrel=1e-11)[0], tail
            yield f"P(X > {x:g})", lambda law, x=x: law.tail(x), tail  # type: ignore[misc]
            yield f"the stop-loss at {x:g}", lambda law, x=x: law.excess(x), excess  # type: ignore[misc]
            yield f"the quantile with the tail {level:.6g}", lambda law, q=level: _quantile(law, q), x  # type: ignore[misc]


def _quantile(law: Distribution, tail: float) -> Figure:
    x = law.upper_quantile(tail)
    doubt = float(law.doubt(x))
    return Figure(
        x, np.abs(law.upper_quantile([tail - doubt, tail + doubt]) - x).max() if doubt < tail else math.inf
    )


def _known() -> Iterator[_Known]:
    from scipy import special, stats

    n = np.arange(1.0, 500)

    def gamma_sums(chances: Any, shape: float) -> Callable[[Any], Any]:
        return lambda x: chances @ special.gammaincc(shape * n, x)

    claim, unit = laws.gamma(shape=2, rate=1), laws.exponential(mean=1)
    few = Compound(laws.poisson(3), claim)
    yield _Known("poisson(3) gamma claims", few, gamma_sums(stats.poisson.pmf(n, 3), 2), (4, 20))
    many = Compound(laws.poisson(200), unit)
    yield _Known(
        "poisson(200) exponential claims", many, gamma_sums(stats.poisson.pmf(n, 200), 1), (190, 250)
    )
    mixed = Compound(laws.gamma(shape=2, rate=2), few)
    yield _Known("claims under a gamma factor", mixed, gamma_sums(stats.nbinom.pmf(n, 2, 0.4), 2), (4, 30))
    states = Mixture([few, Compound(laws.poisson(12), claim)], [0.9, 0.1])
    either = 0.9 * stats.poisson.pmf(n, 3) + 0.1 * stats.poisson.pmf(n, 12)
    yield _Known("two scenarios", states, gamma_sums(either, 2), (4, 35))
    normal = laws.normal(mean=-5, sd=3) + laws.normal(mean=1, sd=4)
    yield _Known("a sum of normal laws", normal, lambda x: special.ndtr(-(x + 4) / 5), (-6, 8))
    heavy = Compound(laws.binomial(n=1, p=0.4), laws.lomax(shape=4.5, scale=10))
    yield _Known("a heavy claim or none", heavy, lambda x: 0.4 * (1 + x / 10) ** -4.5, (1, 12))
    lumpy = Compound(laws.poisson(4), laws.discrete({1: 0.75, 5: 0.25}))
    fives, small, large = 5 * np.arange(60), stats.poisson(3), stats.poisson.pmf(np.arange(60), 1)
    yield _Known("claims of 1 or 5", lumpy, lambda x: large @ small.sf(x - fives), (6, 22), whole=True)


def check_strategy(strategy: Method | str) -> None:
    """Check a strategy, or a registered one by name, on the tails, stop-losses and quantiles of known sums.

    It may refuse with `CannotCompute`, miss the tolerance or state the error `inf`, but it must answer
    something, and never be further off than it says. An answer that changes with the seed is taken to state a
    95% interval.
    """
    name = strategy if isinstance(strategy, str) else strategy.name or type(strategy).__name__
    with about(f"the strategy `{name}`"):
        chosen = strategy_named(strategy) if isinstance(strategy, str) else strategy
        answers = 0
        for known in _known():
            with about(f"for {known.name}"):
                answers += _honest_answers(chosen, known)
        expect(answers, "it refused every graph, so nothing was checked")


def _honest_answers(strategy: Method, known: _Known) -> int:
    def solved(seed: int) -> Solution:
        settings = Settings(seed=seed, samples=_SAMPLES)
        is_plain = isinstance(strategy, Strategy)
        return strategy.solve(known.graph, settings) if is_plain else Planned(known.graph, settings, strategy)  # type: ignore[attr-defined]

    try:
        solution = solved(0)
    except CannotCompute:
        return 0
    answers = 0
    for what, question, right in known.questions():
        for tolerance in _TOLERANCES:
            try:
                figure = solution.answer(question, tolerance)
            except CannotCompute:
                continue
            expect(isinstance(figure, Figure), f"{what} is {figure!r:.60}, and not a Figure")
            off = abs(figure.value - right) - 1e-10 * abs(right)
            is_random = off > figure.error and solved(1).answer(question, tolerance).value != figure.value
            expect(
                figure.error >= 0 and off <= figure.error * (_INTERVALS if is_random else 1),
                f"{what} is {right:.10g}, but it says {figure.value:.10g} ± {figure.error:.2g}; "
                "an error that is not known must be stated as inf",
            )
            answers += 1
    return answers
