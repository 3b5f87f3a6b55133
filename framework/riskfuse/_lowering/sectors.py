"""Recognising a long table whose rows each load on one member of a table of factors."""

import math

import numpy as np

from .._base.arrays import floats
from .._graph.distribution import Distribution
from .._graph.linear import linear
from .._graph.nodes import SCALAR, in_order
from .._graph.sectors import Sectors
from .._graph.terms import Apply, Column, Term, Var
from .._numerics.spans import EXACT_POINTS, common_span
from .sources import Draw, Events

_FEWEST_ROWS = 2000


def as_sectors(events: Events, amounts: dict[str, Term]) -> tuple[Sectors, list[Draw]] | None:
    """A group as one leaf, with the draws that it takes; None unless its amounts are columns that fit no lattice."""
    names = in_order(amounts)
    columns = tuple(column for name in names if isinstance(column := amounts[name], Column))
    if events.kind != "intensity" or names[:1] != (SCALAR,) or len(columns) < len(names):
        return None
    assert isinstance(events.frequency, Term)
    size = len(columns[0].values)
    if size < _FEWEST_ROWS or columns[0].extremes[0] < 0:
        return None
    form = linear(events.members * events.frequency)
    own = form.pop(None, 0.0)
    if len(form) != 1:
        return None
    ((pick, loading),) = form.items()
    if not (isinstance(pick, Apply) and pick.operation == "pick") or min(np.min(own), np.min(loading)) < 0:
        return None
    index, *options = pick.operands
    draws = [
        option.source for option in options if isinstance(option, Var) and _is_plain_factor(option.source)
    ]
    if not isinstance(index, Column) or len(draws) < len(options):
        return None
    own, loading = (np.broadcast_to(floats(rates), size) for rates in (own, loading))
    sectors = Sectors(names, columns, index, tuple(draw.law for draw in draws), own, loading)
    span = common_span(columns[0].values)
    is_too_long = span is None or (span > 0 and (sectors._cumulant(1, SCALAR) or 0) > 2 * EXACT_POINTS * span)
    return (sectors, draws) if is_too_long else None


def _is_plain_factor(source: object) -> bool:
    law = getattr(source, "law", None)
    return (
        isinstance(law, Distribution)
        and not law._free
        and law.defines("log_laplace")
        and law.support()[0] >= 0
        and math.isfinite(law.cumulant(3))
        and (law.time is not None or law.defines("power"))
    )
