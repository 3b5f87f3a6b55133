"""Rules that keep large tables whole, for the strategies that can take them so."""

from functools import cache
from typing import Any

import numpy as np

from .._base.arrays import floats
from .._base.errors import require
from .._base.registry import registry
from .._base.workspace import kept
from .._graph.book import Book
from .._graph.bounds import support
from .._graph.discrete import table_of
from .._graph.distribution import Distribution
from .._graph.linear import linear
from .._graph.mapped import Mapped
from .._graph.nodes import SCALAR, ZERO, Compound, Map, Node, X, children
from .._graph.portfolio import DRAW, Portfolio
from .._graph.quadrature import is_vectorized
from .._graph.sectors import Sectors
from .._graph.symbolic import Given, Parametric, RowSum, columns_in, distinct_rows
from .._graph.terms import Apply, Column, Const, Term, substitute, term, value_of
from .._numerics.spans import EXACT_POINTS
from .rules import Rule, rule

_FEW_FIXED, _FEW_FIXED_IN_INTEGRAL = 2000, 350
_FEW_WITH_PARTS = 3
_FEW_RANDOM = 16
_FEW_RANDOM_ALONE = 200
_FEW_VALUES = 32


@rule(on=Sectors, stage="normal")
def split_sectors(node: Sectors) -> Node:
    """Rows that load on a table of factors are the sum over the factors R of Compound(R, CP(λ, X))."""
    return node.expanded()


RULES = (split_sectors,)


@cache
def book_rules(with_parts: bool = False) -> tuple[Rule, Rule]:
    """The rules that make books. Equal portfolios of one run become one, and so share their work.

    Only `with_parts` may a book have more axes than x.
    """

    def book(node: RowSum, draw: Term, law: Node) -> Node | None:
        if node.axes[:1] != (SCALAR,) or (len(node.axes) > 1 and not with_parts):
            return None
        if (found := kept(("portfolio", node, law), lambda: _portfolio(node, draw, law))) is None:
            return None
        (portfolio, others), table = found, table_of(law)
        alone = table is not None and len(table[1]) <= _FEW_VALUES
        return Book(kept(portfolio, lambda: portfolio), draw, alone, others)

    def keep_rows_together(node: Given) -> Node | None:
        """Many rows whose chances are a function of one draw are one leaf at each of its values."""
        if len(node.names) > 1 or node.law._free:
            return None
        (draw,) = node.variables

        def gathered(part: Node) -> Node:
            if draw not in part._free or (isinstance(part, Given) and draw in part.variables):
                return part
            if isinstance(part, RowSum):
                return (book(part, draw, node.law) if len(part._free) == 1 else None) or part
            return part._rebuilt(gathered)

        return Given(node.names, node.law, body) if (body := gathered(node.body)) is not node.body else None

    def keep_rows_whole(node: RowSum) -> Node | None:
        """Many rows with fixed chances are one leaf."""
        return None if node._free else book(node, Const(0.0), ZERO)

    return Rule(keep_rows_together, Given, "normal"), Rule(keep_rows_whole, RowSum, "normal")


def _portfolio(
    node: RowSum, draw: Term, law: Node
) -> tuple[Portfolio, tuple[tuple[str, Column], ...]] | None:
    """The rows and their scales on other axes, if they are trials whose losses are multiples of one draw each."""
    template, size = node.template, node.size
    if (
        not isinstance(template, Compound)
        or (trial := _trial(template.count)) is None
        or template.summand._free
    ):
        return None
    has_parts = len(node.axes) > 1
    if (
        size <= (_FEW_WITH_PARTS if has_parts else _FEW_RANDOM)
        or (found := _multiples(template.summand)) is None
    ):
        return None
    few = _FEW_FIXED_IN_INTEGRAL if node._free and found[1] is None else _FEW_FIXED
    if found[1] is None and size <= few and not (has_parts and node._free):
        return None
    scales = {axis: np.broadcast_to(floats(scale), size) for axis, scale in found[0].items()}
    scale, unit = scales.pop(SCALAR), found[1]
    if scale.min() < 0 or any(other[scale == 0].any() for other in scales.values()):
        return None
    chance, members = substitute(trial[0], {draw: DRAW}), np.broadcast_to(floats(trial[1]), size)
    if (known := value_of(chance)) is not None:
        require((known >= 0) & (known <= 1), "a probability must be from 0 to 1", known)
    portfolio = Portfolio(chance, _middle(law), unit, members, scale)
    if unit is not None and not (
        portfolio.unit_range[0].min() >= 0 and np.isfinite(portfolio.unit_moment(3)).all()
    ):
        return None
    if not portfolio.blocks or not _is_large(portfolio, template, known, few):
        return None
    return portfolio, tuple((axis, Column(values)) for axis, values in scales.items())


def _middle(law: Node) -> float:
    """The median of a factor that is a leaf; of any other, some value that it may take."""
    if isinstance(law, Distribution) and not _is_computed(law):
        return float(law.quantile(0.5))
    return float(np.clip(0.0, *support(law)))


def _is_large(portfolio: Portfolio, template: Node, chances: Any, few_fixed: int) -> bool:
    """Whether a book does better than a node for each kind of row, or one for each value of the factor."""
    if chances is not None and portfolio.span:
        # Without an integral, a sum that fits its own lattice is owed to rounding.
        mean = (portfolio.members * chances) @ (portfolio.scale * portfolio.unit_moment(1))
        if mean < 2 * EXACT_POINTS * portfolio.span:
            return False
    size, has_parts = len(portfolio.scale), len(template.axes) > 1
    is_short = bool(portfolio.span and portfolio.most <= EXACT_POINTS / 8 * portfolio.span)
    if not portfolio.has_density and size <= few_fixed and not is_short:
        # The values of a sum of few rows are listed one by one.
        return size > _FEW_RANDOM_ALONE and portfolio.unit is not None
    if portfolio.unit is None or (has_parts and chances is None):
        return True
    few = _FEW_RANDOM if chances is None or has_parts else _FEW_RANDOM_ALONE
    return template._has_columns and distinct_rows(columns_in(template), few) is None


def _trial(count: Node) -> tuple[Term, Any] | None:
    """The chance and the members, if a count is binomial."""
    if isinstance(count, Parametric) and count.builder is registry().law("binomial"):
        arguments = {key: term(value) for key, value in count.arguments}
        return None if arguments["n"].symbols else (arguments["p"], value_of(arguments["n"]))
    return (Const(count.p), count.n) if hasattr(count, "n") and hasattr(count, "p") else None


def _multiples(event: Node) -> tuple[dict[str, Any], Distribution | Parametric | None] | None:
    """The scale on each axis and the law that they scale, if every amount of an event is a multiple of one draw."""
    outputs, law = (event.outputs, event.operand) if isinstance(event, Map) else ({SCALAR: X}, event)
    forms = {axis: linear(output) for axis, output in outputs.items()}
    parts = {part for form in forms.values() for part in form}
    if len(parts) != 1 or not all(forms.values()):
        return None
    part = parts.pop()
    scales = {axis: form[part] for axis, form in forms.items()}
    if part is None:
        return (scales, None) if law == ZERO else None
    if isinstance(law, Parametric):
        return (scales, law) if part == X and law.axes == (SCALAR,) and is_vectorized(law) else None
    if not isinstance(law, Distribution) or law._has_columns or part.has_columns or _is_computed(law):
        return None
    if not law.has_density() and table_of(law) is None:
        return None
    return scales, Mapped(law, part) if isinstance(part, Apply) else law


def _is_computed(law: Node) -> bool:
    """Whether a law stands for a sum, whose own error a book could not state."""
    return any(not isinstance(child, Distribution) or _is_computed(child) for child in children(law))
