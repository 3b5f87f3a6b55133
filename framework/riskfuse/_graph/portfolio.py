"""The rows of an individual model whose chances are a function of one draw, and whose losses may be random."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._base.arrays import Floats, Ints, array_field, floats
from .._base.errors import CannotCompute
from .._base.records import record
from .._base.workspace import kept
from .._numerics.spans import common_span
from .batch import some_rows
from .distribution import Distribution
from .mapped import Mapped
from .nodes import SCALAR, Node, X
from .quadrature import Quadrature
from .symbolic import Parametric, for_rows
from .terms import Term, Var, evaluate, select

DRAW = Var("draw")
"""In a portfolio's chance, the outcome of its factor."""

_MOST_ROWS = 4096
_MOST_VALUES = 64
"""Of a unit with more values, a quadrature stands for them."""
_OCTAVES = 14
_LEVELS = range(2, 13)
_MOMENTS_KEPT = 1e-11


@record(cache_hash=True, slots=False)
class Portfolio:
    """Each member of row i loses scale[i] times a draw of `unit` with the row's chance; without a unit, just that."""

    chance: Term
    typical: float
    """A middling value of the factor."""
    unit: Distribution | Parametric | None
    members: Floats = array_field()
    scale: Floats = array_field()

    @cached_property
    def typical_chances(self) -> Floats:
        return floats(self.chances(floats([self.typical]), slice(None))[0])

    @cached_property
    def panels(self) -> dict[Any, Any]:
        """What has been worked out for stretches of the factor's values."""
        return {}

    def chances(self, draws: Floats, rows: Any) -> Floats:
        """A row for each draw, and a column for each of these rows."""
        return chances_of(select(self.chance, rows), draws, len(self.scale[rows]))

    @cached_property
    def _units(self) -> list[tuple[Any, Any]]:
        """The unit's laws, each with the rows that it serves. A row with no spread has a number in its place."""
        if not isinstance(self.unit, Parametric):
            return [(slice(None), 1.0 if self.unit is None else self.unit)]
        return [
            (rows, law if isinstance(law, Distribution) else evaluate(law.outputs[SCALAR], {}))  # type: ignore[attr-defined]
            for rows, law in self.unit.batches(len(self.scale), {}, None)
        ]

    def _by_row(self, of_law: Any, of_number: Any) -> Floats:
        found = np.empty(len(self.scale))
        for rows, law in self._units:
            found[rows] = of_law(law) if isinstance(law, Distribution) else of_number(law)
        return found

    def unit_moment(self, order: int) -> Floats:
        if (key := ("unit", order)) not in self.panels:
            self.panels[key] = self._by_row(lambda law: law.moment(order), lambda x: x**order)
        return self.panels[key]  # type: ignore[no-any-return]

    @cached_property
    def unit_range(self) -> tuple[Floats, Floats]:
        return self._by_row(lambda law: law.support()[0], floats), self._by_row(
            lambda law: law.support()[1], floats
        )

    @cached_property
    def paying(self) -> Floats:
        """The chance that an event of each row costs anything."""
        return self._by_row(lambda law: law.above(0.0), lambda x: x > 0) * (self.scale > 0)

    @cached_property
    def has_density(self) -> bool:
        return any(isinstance(law, Distribution) and law.has_density() for _, law in self._units)

    @cached_property
    def most(self) -> float:
        """The greatest possible sum."""
        counted = self.members * self.scale > 0
        return float((self.members * self.scale)[counted] @ self.unit_range[1][counted])

    @cached_property
    def fixed_amounts(self) -> tuple[Floats, Floats]:
        """Of some rows, the amounts other than 0 that have a chance of their own, and those chances."""
        rows = np.arange(len(self.scale))[some_rows(len(self.scale))]
        if isinstance(self.unit, Distribution):
            values, chances = self.unit.atoms(*self.unit.support())
            amounts, chances = (
                np.outer(self.scale[rows], values[:_MOST_VALUES]).ravel(),
                np.tile(chances[:_MOST_VALUES], len(rows)),
            )
        else:
            low, high = self.unit_range
            rows = np.flatnonzero(low == high)
            rows = rows[some_rows(len(rows))]
            amounts, chances = self.scale[rows] * low[rows], np.ones(len(rows))
        return amounts[amounts > 0], chances[amounts > 0]

    @cached_property
    def span(self) -> float | None:
        """The common step of all losses: 0 if they are continuous, None if they have none or are of both kinds."""
        if self.has_density:
            return None if self.fixed_amounts[0].size else 0.0
        if not isinstance(self.unit, Distribution):
            return common_span(self.scale * self.unit_range[0])
        values = self.unit.atoms(*self.unit.support())[0]
        steps = common_span(self.scale), common_span(values)
        return steps[0] * steps[1] if steps[0] and steps[1] and len(values) <= _MOST_VALUES else None

    @cached_property
    def blocks(self) -> list["Block"]:
        """The rows that can lose anything, in blocks of about one size and chance."""
        rows = np.flatnonzero(self.members * self.paying)
        rows = rows[np.argsort(self.typical_chances[rows])]
        sizes = (self.scale * np.sqrt(self.unit_moment(2)))[rows]
        octave = np.minimum(np.log2(sizes.max(initial=0) / sizes), _OCTAVES).astype(np.uint8)
        alike = np.split(rows[np.argsort(octave, kind="stable")], np.bincount(octave).cumsum()[:-1])
        return [
            Block(self, some[at : at + _MOST_ROWS])
            for some in alike
            for at in range(0, len(some), _MOST_ROWS)
        ]


def chances_of(chance: Term, draws: Floats, rows: int) -> Floats:
    return np.broadcast_to(evaluate(chance, {DRAW: draws[:, None]}), (len(draws), rows))


class Block:
    """Some rows of a portfolio."""

    def __init__(self, portfolio: Portfolio, rows: Ints) -> None:
        self.rows, self.members, self.scale = rows, portfolio.members[rows], portfolio.scale[rows]
        self.chance = select(portfolio.chance, rows)
        self.paying = portfolio.paying[rows]
        self.moments = [self.scale**order * portfolio.unit_moment(order)[rows] for order in (1, 2, 3)]
        """E[loss^order] of each row, for the orders 1, 2 and 3."""
        self._unit: Node | None = portfolio.unit and for_rows(portfolio.unit, rows)

    @property
    def is_fixed(self) -> bool:
        return self._unit is None

    @cached_property
    def spread(self) -> float:
        """The greatest standard deviation of a loss."""
        return math.sqrt(max(float((self.moments[1] - self.moments[0] ** 2).max()), 0.0))

    @cached_property
    def laws(self) -> list[Distribution]:
        """Each row's loss."""
        assert self._unit is not None
        units = (for_rows(self._unit, row) for row in range(len(self.rows)))
        return [Mapped(unit, scale * X) for unit, scale in zip(units, self.scale.tolist(), strict=True)]  # type: ignore[arg-type]

    def outcomes(self, span: float) -> tuple[Floats, Floats]:
        """Losses as points × rows, and the points' chances. They lie closer than a span, which then hides them."""
        if self._unit is None:
            return self.scale[None], np.ones(1)
        least = math.ceil(math.log2(4 * self.spread / span + 1e-9))
        for level in _LEVELS[min(max(least - _LEVELS[0], 0), len(_LEVELS) - 1) :]:
            quadrature = Quadrature(level, lambda node, _: node)  # type: ignore[arg-type,return-value]
            outcomes = partial(quadrature.row_outcomes, self._unit, len(self.rows))
            columns, chances = kept(("outcomes", self._unit, level), outcomes)
            units = columns[SCALAR]
            if np.allclose(chances @ units * self.scale, self.moments[0], rtol=_MOMENTS_KEPT, atol=0):
                return units * self.scale, chances
        raise CannotCompute("the rows' losses cannot be integrated over")
