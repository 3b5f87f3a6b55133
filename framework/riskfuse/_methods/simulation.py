"""Monte Carlo of the model as it is written: the floor under every model."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import starmap
from typing import TYPE_CHECKING

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.figure import Figure, Figures
from .._base.workspace import kept, reserve
from .._graph.discrete import DiscreteVector
from .._graph.nodes import Node
from .._grid.box import Box
from .._planner.methods import Plan, Planner
from .._planner.requests import Conditioned, Covariance, JointTable, Moment, OfLaw, Request, Shares
from .._planner.run import Planned
from .._planner.settings import Settings
from .._planner.strategy import Solution, Strategy

if TYPE_CHECKING:
    from .._sampling.graphs import Sampler


def _histogram(law: Node, box: Box, sampler: "Sampler", size: int) -> Floats:
    from .._sampling.graphs import Cases

    draws = sampler.sample(law, Cases(size))
    sampler.spend(size * 2 ** (1 + len(box.axes)) + math.prod(box.sizes))
    masses = box.masses(
        DiscreteVector(box.axes, np.column_stack([draws[a] for a in box.axes]), np.ones(size))
    )
    return np.pad(masses, [(0, whole - own) for whole, own in zip(box.sizes, masses.shape, strict=True)])


def _joint_table(request: JointTable, planner: Planner) -> Iterator[Figure]:
    from .._sampling.chunks import Chunks
    from .._sampling.sample import wilson

    reserve(
        400.0 * math.prod(request.sizes),
        f"a joint grid of {' × '.join(f'{n:,}' for n in request.sizes)} points",
    )
    box = Box(tuple(request.subject.outputs), request.spans, request.sizes)
    chunks = Chunks(partial(_histogram, request.subject.as_written, box), planner.settings)
    counts, figure = np.zeros(box.sizes), None
    while not chunks.is_complete:
        counts = sum(chunks.more(figure, planner.tolerance.sampled), counts)
        shares = counts / chunks.periods
        yield (figure := Figures.of(shares, wilson(shares, chunks.periods), np.max))


def _figures(request: Request, planner: Planner) -> Iterator[Figure]:
    from .._sampling.chunks import REPLICATES
    from .._sampling.drawing import AsWritten
    from .._sampling.shares import answers
    from .._sampling.tallies import Growing, with_bias

    assert isinstance(request, OfLaw | Conditioned | Shares)
    source, settings = AsWritten(*request.to_draw()), planner.settings
    fewest = REPLICATES if isinstance(request, Shares) else 1
    key = "sample", source.subject.key, tuple(source.watched), settings.seed
    sample = kept(key, lambda: Growing(source, settings, fewest))
    return starmap(with_bias, answers(request, sample, planner.tolerance.sampled))


def _covariance(request: Covariance, planner: Planner) -> Figure:
    first, second = map(request.subject.having, request.subject.outputs.values())
    x, y = (planner.solve(Moment.of(each, 1)) for each in (first, second))
    if math.isinf(x.value + y.value):
        return Figure(math.nan)
    product = first.map(lambda a, b: (a - x.value) * (b - y.value), second.terms)
    return planner.solve(Moment.of(product, 1)).widened(x.error * y.error)


class Simulation(Strategy):
    """Monte Carlo, for any model: the same --seed gives the same figures, each with a 95% interval as its error."""

    name, samples, needs_no_graph = "simulation", True, True

    def solve(self, graph: Node, settings: Settings) -> Solution:
        return Planned(graph, settings, self)

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if isinstance(request, Covariance):
            yield Plan(self.name, lambda: [_covariance(request, planner)], 1.0, kind="composed")
            return
        settings, tolerance = planner.settings, planner.tolerance.sampled

        def steps() -> Iterator[Figure]:
            figures = (
                _joint_table(request, planner)
                if isinstance(request, JointTable)
                else _figures(request, planner)
            )
            return (attrs.evolve(f, strategy=self.name, method=self.name, sampled=True) for f in figures)

        def outline() -> Iterator[str]:
            until = (
                f"{settings.samples:,} periods"
                if settings.samples
                else f"periods until the error is {tolerance:g}"
            )
            yield f"{until}, or the budget ends"

        yield Plan(self.name, steps, 1.0, 1e8, "sampled", outline)


METHOD = Simulation()
