"""The standard normal inputs of a model, and laws as functions of them."""

import zlib
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.records import record
from .._base.workspace import charge, kept
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.nodes import SCALAR, Convolution, Map, Node
from .._graph.quantiles import Quantiles, at_scores
from .._graph.solved import Solved
from .._graph.symbolic import Parametric
from .._graph.terms import Axis
from .._numerics.hashing import Ids, mixed
from .._numerics.rounding import added
from .._optimizer.points import as_distribution
from .graphs import Cases, Draws, Sampler

MOST_INPUTS = 400
"""Any further ones are plain random numbers."""
Scores = Callable[[Floats], Floats]


@record
class Slot:
    """Some inputs that belong together, and for a joint law, its components' scores as a function of them."""

    count: int
    scores: Scores | None = attrs.field(default=None, eq=False)
    of_events: bool = False


@record(eq=False)
class Inputs:
    """`rows` has the place of each slot's first row in `normals`. What it lacks is noted in `slots`, and drawn."""

    normals: Floats
    rows: Mapping[tuple[str, int], int]
    slots: dict[tuple[str, int], Slot] = attrs.field(factory=dict)

    def of(self, places: Ints) -> "Inputs":
        return (
            self
            if len(places) == self.normals.shape[1]
            else attrs.evolve(self, normals=self.normals[:, places])
        )

    def take(
        self, name: str, count: int, sampler: Sampler, scores: Scores | None = None, of_events: bool = False
    ) -> Floats:
        self.slots[name, count] = Slot(count, scores, of_events)
        if (start := self.rows.get((name, count))) is not None:
            return self.normals[start : start + count]
        sampler.spend(count * self.normals.shape[1])
        return sampler.random.standard_normal((count, self.normals.shape[1]))


@record(eq=False)
class ById:
    """Inputs that follow from each case's id, and not from what was drawn before it. A period, a row or an event
    then has the same draws in two models, however else they differ."""

    ids: Ids
    key: Sequence[int]

    def levels(self, name: str, count: int, sampler: Sampler) -> Floats:
        sampler.spend(count * self.ids.size)
        seeds = np.random.SeedSequence([*self.key, zlib.crc32(name.encode())]).generate_state(
            count, np.uint64
        )
        return floats(((mixed(self.ids, seeds[:, None]) >> np.uint64(12)) + 0.5) * 2.0**-52)

    def take(self, name: str, count: int, sampler: Sampler, scores: Scores | None = None) -> Floats:
        from scipy.special import ndtri

        sampler.spend(count * self.ids.size)
        return floats(ndtri(self.levels(name, count, sampler)))


@record(eq=False)
class Tabled(Distribution):
    """A computed law, which is drawn through the table of its quantiles. `error` is relative, in its tails."""

    quantiles: Quantiles
    error: float

    __hash__ = object.__hash__
    __eq__ = object.__eq__

    def support(self) -> tuple[float, float]:
        return self.quantiles.law.support()

    def at_score(self, z: Floats) -> Floats:
        return self.quantiles(z)

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        return self.quantiles(random.standard_normal(size))


def quantiles_of(law: Node) -> Quantiles:
    return kept(("quantiles", law), lambda: Quantiles(as_distribution(law)))


def from_inputs(name: str, law: Node, inputs: Inputs | ById, sampler: Sampler, cases: Cases) -> Draws:
    """Draws that are smooth functions of the inputs, as far as the law allows."""
    match law:
        case Distribution() if not (law._free or law._has_columns or isinstance(law, Solved)):
            low, high = law.support()
            if low == high:
                return {SCALAR: np.full(cases.size, low)}
            return {SCALAR: quantiles_of(law)(inputs.take(name, 1, sampler)[0])}
        case JointLaw() if law.inputs and not law._free:
            charge(4e-8 * (law.inputs + len(law.axes)) * cases.size)
            scores = law.scores(inputs.take(name, law.inputs, sampler, law.scores))
            return {
                axis: quantiles_of(own)(row)
                for axis, own, row in zip(law.axes, law.marginals(), scores, strict=True)
            }
        case Map(_, operand):
            inner = from_inputs(name, operand, inputs, sampler, cases)
            return {
                axis: cases.value(output, {Axis(a): v for a, v in inner.items()})
                for axis, output in law.outputs.items()
            }
        case Convolution(parts):
            total: Draws = {}
            for number, part in enumerate(parts):
                for axis, values in from_inputs(f"{name}/{number}", part, inputs, sampler, cases).items():
                    total[axis] = added(total[axis], values) if axis in total else values
            return total
        case Parametric() if law.is_vectorized and law.dimension == 1:
            scores, values = inputs.take(name, 1, sampler)[0], np.empty(cases.size)
            for places, batch in law.batches(cases.size, cases.drawn, cases.rows):
                is_quick = isinstance(batch, Distribution) and (
                    batch.defines("isf") or batch.defines("at_score")
                )
                values[places] = (
                    at_scores(batch, scores[places])  # type: ignore[arg-type]
                    if is_quick
                    else sampler.sample(batch, Cases(len(places))).get(SCALAR, 0.0)
                )
            return {SCALAR: values}
    return sampler.sample(law, cases)
