"""Laws as finite tables, for integrals over them. The level sets how fine the tables are."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute, ModelError
from .._base.workspace import charge, kept, reserve, retain
from .._numerics import quadrature
from .._numerics.extrapolation import Integrand
from .._numerics.rounding import added
from . import breaks
from .bounds import has_density
from .discrete import from_table, merged, table_of
from .distribution import Distribution
from .joint import JointLaw
from .moving import moves_atoms
from .nodes import SCALAR, Convolution, Map, Mixture, Node, children, mixture
from .symbolic import Given, Parametric, Rows, bind, columns_in, distinct_rows, for_rows
from .terms import Axis, Const, Term, apply, evaluate, value_of

Table: TypeAlias = tuple[dict[str, Floats], Floats]


def spend_cases(count: int) -> None:
    """Count the cases of an integral, each of which is a graph or a law of its own."""
    charge(1e-4 * count)
    retain(3000.0 * count, f"an integral over {count:,} points")


def _spend_points(count: int, columns: int) -> None:
    reserve(8.0 * count * (3 + 2 * columns), f"an integral over {count:,} points")
    charge(3e-8 * count * (1 + columns))


def product(tables: Sequence[Table]) -> Table:
    """The table of a sum of independent laws."""
    columns: dict[str, Floats] = {}
    weights = np.ones(1)
    for more, chances in tables:
        _spend_points(len(weights) * len(chances), len({*columns, *more}))
        old, new = np.divmod(np.arange(len(weights) * len(chances)), len(chances))
        columns = {axis: values[old] for axis, values in columns.items()}
        for axis, values in more.items():
            columns[axis] = added(columns.get(axis, 0.0), values[new])
        weights = weights[old] * chances[new]
    return columns, weights


def is_vectorized(template: Node) -> bool:
    """Whether all rows of a template can be integrated over at once."""
    if not template._has_columns:
        return True
    if isinstance(template, Map):
        return is_vectorized(template.operand)
    if isinstance(template, Convolution):
        return all(map(is_vectorized, template.parts))
    if isinstance(template, Parametric) and template.is_vectorized:
        return not hasattr(for_rows(template, 0), "pmf")
    return False


class Quadrature:
    """One level of quadrature. `used` says whether anything came out as an approximation."""

    def __init__(self, level: int, solve: Callable[[Node, int], Distribution]) -> None:
        self.level, self._solve = level, solve
        self.used = self.is_rough = False

    @property
    def integrand(self) -> Integrand | None:
        """The worst kind that has been integrated over so far."""
        return None if not self.used else "rough" if self.is_rough else "smooth"

    def condition_on_draws(self, node: Given) -> Node:
        """A mixture over a draw is a finite mixture over its values, or over quadrature points."""
        draws = dict(zip(node.variables, node.law_axes, strict=True))
        table, cuts = self.cut_table(node.law, breaks.subjects_of(node), draws)
        if cuts is not None and kept(("moves", node), lambda: moves_atoms(node.body, frozenset(draws))):
            # Each point of a rule would be an atom that the law does not have.
            self.is_rough = True
            if len(draws) == 1:
                if (smooth := self._swept(node, cuts)) is not None:
                    return smooth
                table = self.table(node.law, self.with_odd_cuts(cuts, table))
        try:
            return self._mixed(node, *table)
        except ModelError:
            # Quadrature points are not whole numbers, and the body may need them to be.
            if not isinstance(law := node.law, Distribution) or law.has_density():
                raise
            values, weights = law.atoms(float(law.quantile(1e-25)), float(law.upper_quantile(1e-25)))
            return self._mixed(node, {SCALAR: values}, weights)

    def _swept(self, node: Given, cuts: list[float]) -> Distribution | None:
        if node.axes != (SCALAR,) or not has_density(node.law):
            return None
        law = node.law if isinstance(node.law, Distribution) else self._solve(node.law, self.level)
        from .swept import swept

        return swept(node, law, cuts, self.level)

    def with_odd_cuts(self, cuts: Sequence[float], table: Table) -> list[float]:
        """One more in each stretch. It differs by level, so that a quantile cannot stay on a point that two share."""
        values, weights = merged(floats(table[0][SCALAR]), table[1])
        share, starts = 0.3 + 0.4 * (0.618034 * (self.level + 1) % 1), values.searchsorted(sorted(cuts))
        stretches = zip(np.split(values, starts), np.split(weights, starts), strict=True)
        odd = (np.interp(share * own.sum(), own.cumsum(), x) for x, own in stretches if len(x) > 1)
        return sorted([*cuts, *map(float, odd)])

    def cut_table(
        self, law: Node, subjects: set[Term], draws: dict[Term, str]
    ) -> tuple[Table, list[float] | None]:
        """The table of a law, cut where terms in its draws break; and those cuts, or None if the table is exact.

        With too many such places, the integral is rough.
        """
        cuts = breaks.straight_breaks(subjects, *draws) if len(draws) == 1 else set()
        first = sorted(cuts)[: breaks.MOST_CUTS]
        was_used, self.used = self.used, False
        try:
            columns, weights = table = self.table(law, first)
            is_exact = not self.used
        finally:
            self.used |= was_used
        if is_exact:
            return table, None
        switches = breaks.other_switches(subjects, frozenset(draws))
        points = {
            draw: np.broadcast_to(columns.get(axis, 0.0), weights.shape) for draw, axis in draws.items()
        }
        if len(draws) > 1:
            self.is_rough |= breaks.changes_among(switches, points)
            return table, []
        if isinstance(law, Distribution) and not children(law):
            switches += kept(
                ("leaps", law, frozenset(subjects)), lambda: breaks.leaps(subjects, next(iter(draws)), law)
            )
        more = breaks.curved_breaks(switches, *points.popitem()) if switches else set()
        if more is None or len(cuts | more) > breaks.MOST_CUTS:
            self.is_rough = True
        elif more - cuts:
            return self.table(law, sorted(cuts | more)), sorted(cuts | more)
        return table, first

    def _mixed(self, node: Given, columns: dict[str, Floats], weights: Floats) -> Node:
        spend_cases(len(weights))
        values = [np.broadcast_to(columns.get(axis, 0.0), weights.shape).tolist() for axis in node.law_axes]
        known = kept(("cases", node), dict[Any, Node])
        rows = list(zip(*values, strict=True))
        for row in rows:
            if row not in known:
                known[row] = bind(node.body, dict(zip(node.variables, map(Const, row), strict=True)))
        return mixture((known[row] for row in rows), weights)

    def table(self, law: Node, cuts: Sequence[float] = ()) -> Table:
        if (table := table_of(law)) is not None and (
            law.axes != (SCALAR,) or len(table[1]) <= quadrature.LISTED_WHOLE
        ):
            return table
        if isinstance(law, Distribution):
            self.used = True
            values, weights = law.points(self.level, cuts)
            return {SCALAR: values}, weights
        if isinstance(law, JointLaw) and (graph := law.graph()) is not None:
            return self.table(graph)
        if isinstance(law, Given):
            return self.table(self.condition_on_draws(law), cuts)
        if isinstance(law, Convolution):
            # A sum of one number is made short again after each part.
            is_long = law.axes == (SCALAR,) and len(law.parts) > 2
            parts = (Convolution(law.parts[:-1]), law.parts[-1]) if is_long else law.parts
            columns, weights = product([self.table(part) for part in parts])
            self.is_rough |= self.used and bool(cuts)
        elif isinstance(law, Mixture):
            tables = [self.table(part, cuts) for part in law.parts]
            columns = {
                a: np.concatenate([t[0].get(a, np.zeros(len(t[1]))) for t in tables]) for a in law.axes
            }
            weights = np.concatenate([w * table[1] for w, table in zip(law.weights, tables, strict=True)])
        elif isinstance(law, Map):
            subjects = {apply("lt", output, cut) for output in law.outputs.values() for cut in cuts}
            draws: dict[Term, str] = {Axis(axis): axis for axis in law.operand.axes}
            inner, weights = self.cut_table(law.operand, subjects | {*law.outputs.values()}, draws)[0]
            drawn: dict[Term, Any] = {Axis(axis): column for axis, column in inner.items()}
            columns = {a: np.broadcast_to(evaluate(t, drawn), weights.shape) for a, t in law.outputs.items()}
        elif law.axes == (SCALAR,):
            return self.table(self._solve(law, self.level), cuts)
        else:
            raise CannotCompute("a joint law that can only be sampled, or a joint sum, is conditioned on")
        if law.axes == (SCALAR,) and weights.min() >= 0:
            sorted_table = merged(floats(columns[SCALAR]), weights)
            values, weights = quadrature.compressed(
                *sorted_table,
                self.level,
                cuts,
                not self.used and len(sorted_table[0]) <= quadrature.LISTED_WHOLE,
            )
            self.used |= len(values) < len(sorted_table[0])
            columns = {SCALAR: values}
        return columns, weights

    def cloud(self, node: Rows) -> Node:
        """Rows with random amounts as one table: a few points of each row's law. Their sum smooths them out."""
        self.used = True
        weights = value_of(node.weights)
        columns, chances = self.row_outcomes(node.template, len(weights))
        shape = (len(chances), len(weights))
        flat = {axis: np.broadcast_to(values, shape).reshape(-1) for axis, values in columns.items()}
        return from_table(flat, np.outer(chances, weights).ravel())

    def row_outcomes(self, template: Node, size: int) -> Table:
        """By axis an array of points × rows, and the points' weights."""
        if isinstance(template, Parametric) and template._has_columns:
            columns, chances = self._row_quantiles(template, size)
        elif not template._has_columns:
            columns, chances = self.table(template)
            columns = {axis: values[:, None] for axis, values in columns.items()}
        elif isinstance(template, Map):
            inner, chances = self.row_outcomes(template.operand, size)
            _spend_points(len(chances) * size, 1)
            drawn: dict[Term, Any] = {Axis(axis): values for axis, values in inner.items()}
            columns = {
                a: evaluate(t, drawn) + np.zeros((len(chances), 1)) for a, t in template.outputs.items()
            }
        else:
            assert isinstance(template, Convolution)
            parts = [self.row_outcomes(part, size) for part in template.parts]
            _spend_points(math.prod(len(chances) for _, chances in parts) * size, 1)
            columns, chances = product(parts)
        return columns, chances

    def _row_quantiles(self, law: Parametric, size: int) -> Table:
        self.used = True
        below, above, chances = quadrature.normal_scores(self.level)
        felt = chances > 10.0 ** -(9 + 3 * self.level)
        below, above, chances = below[felt], above[felt], chances[felt]
        _spend_points(len(chances) * size, 0)

        def quantiles() -> Floats:
            retain(8.0 * len(chances) * size, f"an integral over {size:,} rows")
            first, kind = distinct_rows(columns_in(law)) or (np.arange(size), np.arange(size))
            values = np.empty((len(chances), len(first)))
            for cases, batch in law.batches(len(first), {}, first):
                if isinstance(batch, Distribution):
                    values[:, cases] = np.concatenate(
                        [
                            batch.quantile(below[below < 0.5, None]),
                            batch.upper_quantile(above[below >= 0.5, None]),
                        ]
                    )
                else:
                    values[:, cases] = evaluate(batch.outputs[SCALAR], {})  # type: ignore[attr-defined]
            return values[:, kind]

        return {SCALAR: kept(("quantiles", law, self.level), quantiles)}, chances / chances.sum()
