"""Many rows, each a multiple of a vectorized law, as one exact law."""

import math
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Bools, Floats, floats
from .._base.cached import cached
from .._base.records import record
from .._base.threads import spread
from .._base.workspace import charge
from .blend import Blend
from .discrete import Discrete, merged
from .distribution import Continuous, Distribution
from .linear import is_affine, linear
from .nodes import SCALAR, Map, Node, X
from .pooled import Pooled
from .symbolic import Parametric, Rows, columns_in, distinct_rows
from .terms import Axis, Term, evaluate, substitute, value_of

_FEW_ROWS = 2000
_STEEP = 3e-3, 1e-7
"""A row is rough if so small a last part of its range has this chance."""


@record(eq=False)
class _Batch:
    """Rows of the form shift + scale · law; without a law they are constants."""

    weights: Floats
    shift: Floats
    scale: Floats
    law: Distribution | None

    def of(self, chosen: Bools) -> "_Batch":
        law: Any = self.law
        fields = attrs.asdict(
            law, recurse=False, filter=lambda field, value: field.init and np.ndim(value) > 0
        )
        law = attrs.evolve(law, **{name: values[chosen] for name, values in fields.items()})
        return _Batch(self.weights[chosen], self.shift[chosen], self.scale[chosen], law)

    @property
    def are_rough(self) -> Bools:
        """Which rows have a density that is steep or infinite at their greatest amount."""
        assert self.law is not None
        (low, high), every = self.law.support(), np.ones(len(self.weights))
        if not np.isfinite(high).all():
            return every < 0
        return self.law.above(every * (high - _STEEP[0] * (high - low))) > _STEEP[1]


@record(eq=False)
class RowLaw(Distribution):
    batches: list[_Batch]

    __hash__ = object.__hash__

    def _rows(self, batch: _Batch, order: int) -> Any:
        own = batch.scale**order * batch.law.cumulant(order) if batch.law else 0.0
        return own + batch.shift if order == 1 else own

    def support(self) -> tuple[float, float]:
        ends = [
            [b.shift + b.scale * (b.law.support()[side] if b.law else 0) for b in self.batches]
            for side in (0, 1)
        ]
        return min(map(np.min, ends[0])), max(map(np.max, ends[1]))

    def sf(self, x: Floats) -> Floats:
        def above(point: float, batch: _Batch) -> Any:
            return batch.law.above((point - batch.shift) / batch.scale) if batch.law else batch.shift > point

        values = spread(
            lambda point: sum(b.weights @ above(point, b) for b in self.batches), zip(np.ravel(x))
        )
        return floats([*values]).reshape(np.shape(x))

    def pdf(self, x: Floats) -> Floats:
        def density(points: Floats, batch: _Batch) -> Any:
            assert batch.law is not None
            charge(3e-5 + 2e-8 * len(batch.weights) * len(points))
            own, (low, high) = (points[:, None] - batch.shift) / batch.scale, batch.law.support()
            heights = batch.law.pdf(own) if batch.law.defines("pdf") else np.exp(batch.law.log_pdf(own))
            return np.where((own > low) & (own < high), heights, 0.0) @ (batch.weights / batch.scale)

        random = [batch for batch in self.batches if batch.law]
        count = min(1 + x.size * sum(len(batch.weights) for batch in random) // 2**16, x.size)
        parts = spread(
            lambda part: sum(density(part, b) for b in random), zip(np.array_split(x.ravel(), count))
        )
        return floats(np.concatenate([*parts])).reshape(x.shape)

    @cached
    def tabulated(self) -> Distribution | None:
        """The same law in a form that is quick to read: to about eleven digits, or seven if the rows are many."""
        random, fixed = [b for b in self.batches if b.law], self.atoms(-math.inf, math.inf)
        if not random or not all(
            isinstance(b.law, Continuous) and (b.law.defines("pdf") or b.law.defines("log_pdf"))
            for b in random
        ):
            return None
        kinds = [(random, 2e-11, False)]
        if sum(len(batch.weights) for batch in random) > _FEW_ROWS:
            rough = [(batch, batch.are_rough) for batch in random]
            kinds = [
                (
                    [
                        batch.of(own) if chosen.any() else batch
                        for batch, chosen in rough
                        if (own := ~chosen).any()
                    ],
                    2e-7,
                    False,
                ),
                ([batch.of(chosen) for batch, chosen in rough if chosen.any()], 2e-6, True),
            ]
        from .pooling import pooled, with_relative_errors

        tables: dict[Pooled, float] = {}
        for batches, aim, is_rough in (kind for kind in kinds if kind[0]):
            share = sum(float(batch.weights.sum()) for batch in batches)
            exact = RowLaw([attrs.evolve(batch, weights=batch.weights / share) for batch in batches])
            if (table := pooled(exact, aim, is_rough * sum(len(batch.weights) for batch in batches))) is None:
                return None
            tables[table] = share
        parts = with_relative_errors(tables)
        if fixed[0].size:
            parts[Discrete(fixed[0], fixed[1] / fixed[1].sum())] = 1 - sum(parts.values())
        return Blend(tuple(parts), tuple(parts.values())) if len(parts) > 1 else next(iter(parts))

    def landmarks(self) -> Floats:
        means = np.concatenate(
            [np.broadcast_to(self._rows(batch, 1), batch.weights.shape) for batch in self.batches]
        )
        marks = (
            np.quantile(means[np.isfinite(means)], [0, 0.1, 0.5, 0.9, 0.99, 1])
            if np.isfinite(means).any()
            else np.ones(1)
        )
        return np.append(marks, marks[-1] * np.array([2, 4, 16]))

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:

        fixed = [batch for batch in self.batches if batch.law is None]
        values = np.concatenate([np.empty(0), *(batch.shift for batch in fixed)])
        weights = np.concatenate([np.empty(0), *(batch.weights for batch in fixed)])
        wanted = (values >= low) & (values <= high)
        return merged(values[wanted], weights[wanted])

    def cumulant(self, order: int) -> float:
        mean = self.cumulant(1) if order > 1 else 0.0
        if math.isinf(mean):
            return math.inf
        total = 0.0
        for batch in self.batches:
            gap = self._rows(batch, 1) - mean
            if order == 1 and np.any(np.isnan(gap) & (batch.weights > 0)):
                # A row with two heavy tails has no mean.
                return math.nan
            second = self._rows(batch, 2) if order > 1 else 0.0
            about = (
                gap
                if order == 1
                else second + gap**2
                if order == 2
                else self._rows(batch, 3) + gap * (3 * second + gap**2)
            )
            total += float(np.sum(batch.weights * about))
        return math.inf if math.isnan(total) else total


def row_law(node: Rows, axis: str = SCALAR) -> RowLaw | None:
    """One axis of a table's rows as an exact law; None unless each row is a positive multiple of one draw, shifted."""
    key = ("row_law", axis)
    if key not in node._memo:
        node._memo[key] = _row_law(node, axis)
    return node._memo[key]  # type: ignore[no-any-return]


def _row_law(node: Rows, axis: str) -> RowLaw | None:
    law: Node = node.template
    output: Term = Axis(axis)
    while isinstance(law, Map):
        output, law = (
            substitute(output, {Axis(name): inner for name, inner in law.outputs.items()}),
            law.operand,
        )
    form, weights = linear(output), value_of(node.weights)
    if not is_affine(form) or law.axes != (SCALAR,) or np.any(form.get(X, 0.0) < 0):
        return None
    weights = weights / weights.sum()
    shift, scale = (np.broadcast_to(floats(form.get(key, 0.0)), weights.shape) for key in (None, X))
    moving, still = np.flatnonzero(scale), np.flatnonzero(scale == 0)
    if isinstance(law, Parametric) and law.is_vectorized:
        laws = [(moving[cases], each) for cases, each in law.batches(len(moving), {}, moving)]
    elif isinstance(law, Distribution):
        laws = [(moving, law)]
    else:
        return None
    batches = [_Batch(weights[still], shift[still], scale[still], None)]
    for rows, each in laws:
        if isinstance(each, Map):
            fixed = shift[rows] + scale[rows] * evaluate(each.outputs[SCALAR], {})
            batches.append(_Batch(weights[rows], fixed, scale[rows], None))
        elif isinstance(each, Distribution):
            batches.append(_Batch(weights[rows], shift[rows], scale[rows], each))
        else:
            return None
    return RowLaw([batch for batch in batches if batch.weights.size])


def is_varied(node: Rows, most: int) -> bool:
    """Whether the rows' own draws have more than so many different laws."""
    law = node.template
    while isinstance(law, Map):
        law = law.operand
    return law._has_columns and distinct_rows(columns_in(law), most) is None
