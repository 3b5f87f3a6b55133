"""Monte Carlo. Every error is the half-width of a 95% interval."""

import math
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

_Z = 1.959963984540054
CHUNK = 2**15
"""Periods at a time. Each chunk has a random stream of its own, so the result does not depend on who draws it."""

_DEFAULT_SAMPLES = 1_000_000
_DEFAULT_WORK = 5e8
_MOST_WORK = 1e11
_FEWEST_SAMPLES = 1000


@attrs.frozen(eq=False)
class Sample(rf.Discrete):
    """The law of some draws, with the uncertainty that it has as an estimate."""

    asked_for_means: list[bool] = attrs.field(factory=list, init=False)

    __hash__ = object.__hash__
    __eq__ = object.__eq__

    def _interval(self, share: rf.Floats) -> rf.Floats:
        """The longer side of Wilson's interval, which does not vanish where nothing was seen."""
        size = len(self.values)
        share = np.minimum(share, 1 - share)
        return (
            _Z * np.sqrt(np.maximum(share * (1 - share) * size, 0) + _Z**2 / 4) + _Z**2 * (0.5 - share)
        ) / (size + _Z**2)

    def doubt(self, x: rf.Floats) -> rf.Floats:
        return self._interval(self.above(x))

    def doubt_at(self, x: float) -> float:
        return float(self._interval(np.asarray(self.at(x))))

    @cached_property
    def looks_heavy_tailed(self) -> bool:
        """Where the variance is infinite, the largest few squares are a fair share of their sum."""
        squares = (self.values - np.median(self.values)) ** 2
        return len(squares) >= 1000 and bool(np.partition(squares, -3)[-3:].sum() > 0.25 * squares.sum())

    def _mean(self, terms: rf.Floats) -> rf.Figure:
        self.asked_for_means.append(True)
        return rf.Figure(terms.mean(), _Z * terms.std() / math.sqrt(len(terms) - 1))

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        terms = np.maximum(self.values - threshold, 0) ** order
        seen = np.count_nonzero(terms)
        if (
            seen < 5
            and self.support()[0] < self.support()[1]
            and not self.at(self.support()[1]) * len(terms) > 5
        ):
            return rf.Figure(terms.mean(), math.inf)
        # A few skewed terms are far from normal: the interval is widened by the first Edgeworth term.
        figure = self._mean(terms)
        skew = (
            abs(float(((terms - figure.value) ** 3).mean()))
            / (float(terms.std()) ** 3 or 1)
            / math.sqrt(len(terms))
        )
        return figure.widened(figure.error * 0.74 * skew)

    def estimate(self, order: int) -> rf.Figure:
        centred = self.values - self.values.mean()
        influence = (
            self.values
            if order == 1
            else centred**2
            if order == 2
            else centred * (centred**2 - 3 * centred.var())
        )
        return self._mean(influence)


def draw_chunk(graph: rf.Node, seed: int, number: int, size: int) -> rf.Floats:
    sampler = toolkit.Sampler(np.random.default_rng([seed, number]), _MOST_WORK)
    return sampler.sample(graph, toolkit.Cases(size)).get("x", np.zeros(size))


class Simulated(rf.Solution):
    def __init__(self, graph: rf.Node, settings: rf.Settings) -> None:
        self._graph, self._settings = graph, settings

    def _size(self) -> int:
        """As many periods as were asked for; by default a million, or fewer if each has very many events."""
        pilot = toolkit.Sampler(
            np.random.default_rng(self._settings.seed), 16 * _MOST_WORK / _FEWEST_SAMPLES / 100
        )
        pilot.sample(self._graph, toolkit.Cases(16))
        each = max(pilot.work / 16, 1)
        size = self._settings.samples or int(
            min(_DEFAULT_SAMPLES, max(_DEFAULT_WORK / each, _FEWEST_SAMPLES))
        )
        if size * each > _MOST_WORK:
            raise rf.CannotCompute(
                f"{size:,} periods of about {each:,.0f} draws are too many to simulate",
                hint="use fewer --samples",
            )
        return size

    @cached_property
    def _sample(self) -> Sample:
        size = self._size()
        jobs = [
            (self._graph, self._settings.seed, n, min(CHUNK, size - start))
            for n, start in enumerate(range(0, size, CHUNK))
        ]
        values = np.concatenate(list(self._settings.starmap(draw_chunk, jobs)))
        if np.isnan(values).any():
            raise rf.ModelError("this variable is not a number for some outcomes")
        return Sample(values, np.full(size, 1 / size))

    def answer(self, question: rf.Question, tolerance: float) -> rf.Figure:
        sample = self._sample
        sample.asked_for_means.clear()
        figure = attrs.evolve(question(sample), strategy="simulation")
        if sample.asked_for_means and sample.looks_heavy_tailed:
            self._settings.note(
                "a few periods make up most of the variance, so the interval may be too narrow"
            )
        return figure


class Simulation(rf.Strategy):
    """Monte Carlo, for any model: the same --seed gives the same figures, each with a 95% interval as its error."""

    name = "simulation"

    def solve(self, graph: rf.Node, settings: rf.Settings) -> rf.Solution:
        return Simulated(graph, settings)


STRATEGY = Simulation()
