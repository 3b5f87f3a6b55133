"""Monte Carlo of the model as it is written: the floor under every model."""

import math
from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError
from .._base.figure import Figure, Figures
from .._base.workspace import Workspace, charge, current, kept, reserve
from .._graph.discrete import DiscreteVector, merged
from .._graph.nodes import SCALAR, Node
from .._graph.pieces import NOT_A_NUMBER
from .._grid.box import Box
from .._lowering.sampled import Sampled
from .._planner.methods import Plan, Planner
from .._planner.requests import Covariance, JointTable, Moment, OfLaw, Request, Shares, Subject
from .._planner.run import Planned
from .._planner.settings import Settings
from .._planner.strategy import Solution, Strategy
from .._sampling.chunks import Chunks
from .._sampling.graphs import Cases, Sampler
from .._sampling.sample import Sample, wilson
from .._sampling.shares import sampled_shares

_BYTES_PER_VALUE = 100


def _tally(law: Node, sampler: Sampler, size: int) -> tuple[Floats, Floats]:
    """The distinct values of some periods, and how often each was drawn."""
    values, counts = np.unique(sampler.sample(law, Cases(size))[SCALAR], return_counts=True)
    if np.isnan(values[-1]):
        raise ModelError("this variable is not a number for some outcomes", hint=NOT_A_NUMBER)
    # The merging and reading of these values, which follow, are never refused.
    charge(2e-8 * size + 1.5e-7 * len(values))
    return values, counts.astype(float)


def _histogram(law: Node, box: Box, sampler: Sampler, size: int) -> Floats:
    draws = sampler.sample(law, Cases(size))
    sampler.spend(size * 2 ** (1 + len(box.axes)) + math.prod(box.sizes))
    masses = box.masses(
        DiscreteVector(box.axes, np.column_stack([draws[a] for a in box.axes]), np.ones(size))
    )
    return np.pad(masses, [(0, whole - own) for whole, own in zip(box.sizes, masses.shape, strict=True)])


class _Drawn:
    """The periods of one variable, which all its figures share."""

    def __init__(self, law: Node, settings: Settings) -> None:
        self.chunks = Chunks(partial(_tally, law), settings)
        self.sample = Sample(np.empty(0), np.empty(0), 0)

    def grow(self, figure: Figure | None, tolerance: float) -> None:
        old, space = self.sample, current() or Workspace()
        room = (space.memory - space.cache.held) / _BYTES_PER_VALUE * (old.size + 1) / (len(old.values) + 1)
        tallies = [
            (old.values, np.rint(old.probabilities * old.size)),
            *self.chunks.more(figure, tolerance, room=room),
        ]
        values, counts = merged(*map(np.concatenate, zip(*tallies, strict=True)))
        space.cache.held += 32 * (len(values) - len(old.values))
        self.sample = Sample(values, counts / self.chunks.periods, self.chunks.periods)


def _of_law(request: OfLaw, law: Node, planner: Planner) -> Iterator[Figure]:
    drawn = kept(
        ("sample", request.subject.key, planner.settings.seed), lambda: _Drawn(law, planner.settings)
    )
    figure = None
    while figure is None or not drawn.chunks.is_complete:
        if figure is not None or not drawn.sample.size:
            drawn.grow(figure, planner.tolerance.sampled)
        drawn.sample.notes.clear()
        with (current() or Workspace()).budget.regardless():
            figure = request.question(drawn.sample)
        yield attrs.evolve(figure, notes=tuple(drawn.sample.notes))


def _covariance(request: Covariance, planner: Planner) -> Figure:
    first, second = (Subject.of(terms, request.subject.weights) for terms in request.subject.outputs.values())
    x, y = (planner.solve(Moment.of(each, 1)) for each in (first, second))
    if math.isinf(x.value + y.value):
        return Figure(math.nan)
    product = first.map(lambda a, b: (a - x.value) * (b - y.value), second.terms)
    return planner.solve(Moment.of(product, 1)).widened(x.error * y.error)


def _joint_table(request: JointTable, law: Node, planner: Planner) -> Iterator[Figure]:
    reserve(
        400.0 * math.prod(request.sizes),
        f"a joint grid of {' × '.join(f'{n:,}' for n in request.sizes)} points",
    )
    box = Box(tuple(request.subject.outputs), request.spans, request.sizes)
    chunks, counts, figure = (
        Chunks(partial(_histogram, law, box), planner.settings),
        np.zeros(box.sizes),
        None,
    )
    while not chunks.is_complete:
        counts = sum(chunks.more(figure, planner.tolerance.sampled), counts)
        shares = counts / chunks.periods
        yield (figure := Figures.of(shares, wilson(shares, chunks.periods), np.max))


class Simulation(Strategy):
    """Monte Carlo, for any model: the same --seed gives the same figures, each with a 95% interval as its error."""

    name, needs_no_graph = "simulation", True

    def solve(self, graph: Node, settings: Settings) -> Solution:
        return Planned(graph, settings, self)

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if isinstance(request, Covariance):
            yield Plan(self.name, lambda: [_covariance(request, planner)], 1.0, kind="composed")
            return
        settings, tolerance = planner.settings, planner.tolerance.sampled

        def steps() -> Iterator[Figure]:
            law = Sampled(request.subject.cases, request.subject.weights)
            if isinstance(request, Shares):
                figures: Iterator[Figure] = sampled_shares(request, settings, tolerance)
            elif isinstance(request, JointTable):
                figures = _joint_table(request, law, planner)
            else:
                assert isinstance(request, OfLaw)
                figures = _of_law(request, law, planner)
            return (attrs.evolve(f, strategy=self.name, method=self.name, sampled=True) for f in figures)

        until = (
            f"{settings.samples:,} periods"
            if settings.samples
            else f"periods until the error is {tolerance:g}"
        )
        yield Plan(self.name, steps, 1.0, 1e8, "sampled", lambda: [f"{until}, or the budget ends"])


METHOD = Simulation()
