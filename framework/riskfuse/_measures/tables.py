"""Tables of figures: a summary of some variables, and their probabilities point by point."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError, at, require
from .._base.figure import Figure, Figures
from .._base.registry import registry
from .._graph.distribution import Distribution
from .._graph.level import Level
from .._graph.nodes import axis_names
from .._grid.joint_request import joint_request
from .._model.evaluation import all_of, evaluate
from .._model.expressions import Index, ListOf, Literal
from .._model.handles import Written
from .._model.results import FigureArray, percent_text
from .._model.unparse import source_of
from .._model.values import is_list, key_text
from .._model.variable import Variable
from .._planner.run import NotComputed

_POINTS, _MOST_ATOMS, _MOST_CELLS = 200, 5000, 10**6


def _variables(listed: Written) -> list[tuple[str, Variable]]:
    """Each under its source text, its key or its position."""
    expr = listed.expr
    if isinstance(expr, ListOf):
        items = [(item.text or source_of(item), item) for item in expr.items]
    elif isinstance(value := evaluate(expr, listed.across.scopes[0]), dict) or is_list(value):
        keys = value if isinstance(value, dict) else np.arange(1.0, len(value) + 1).tolist()
        items = [(key_text(key), Index(expr, Literal(key), span=expr.span)) for key in keys]
    else:
        items = [(source_of(expr), expr)]
    if not items:
        raise ModelError("this list has no variable", expr.span)
    found = all_of(partial(listed.across.variable, item, "an item of the list") for _, item in items)
    return list(zip((name for name, _ in items), found, strict=True))


def summary(variables: Written, *, levels: float | Sequence[float] = (0.99, 0.995)) -> Any:
    """A table with a row for each variable of a list or a map: `mean`, `sd`, and `VaR 99%` and `TVaR 99%` at each
    level."""
    measure, named = registry().law, _variables(variables)
    with at(variables.expr.span):
        require(len(dict(named)) == len(named), "the list has a variable twice")
    tails = {
        f"{name} {percent_text(Level.of(p).p)}": partial(measure(name), p=p)
        for p in ([levels] if isinstance(levels, float) else levels)
        for name in ("VaR", "TVaR")
    }
    columns: Any = {"mean": measure("mean"), "sd": measure("sd"), **tails}
    return {name: {title: partial(figure, x) for title, figure in columns.items()} for name, x in named}


def _spanning(law: Distribution) -> list[float]:
    if not law.has_density():
        low, high = law.support()
        low, high = (
            end if math.isfinite(end) else float(find(1e-9))
            for end, find in ((low, law.quantile), (high, law.upper_quantile))
        )
        for ends in (low, high), (float(law.quantile(1e-9)), float(law.upper_quantile(1e-9))):
            if ends[1] - ends[0] <= _MOST_ATOMS * (law.span() or math.inf):
                values, chances = law.atoms(*ends)
                if len(values) <= _MOST_ATOMS:
                    return [x for x, p in zip(values.tolist(), chances, strict=True) if p > law.doubt_at(x)]
    low, middle, high = law.quantile([1e-3, 0.9, 1 - 1e-4]).tolist()
    points = np.append(
        np.linspace(low, middle, _POINTS), middle + (high - middle) * np.linspace(0, 1, _POINTS // 2) ** 2
    )
    unit = 10.0 ** math.floor(math.log10((middle - low or high - low or 1.0) / _POINTS))
    return [float(f"{x:.12g}") for x in np.unique(np.round(points / unit)) * unit]


def _mass(law: Distribution, x: float) -> Figure:
    mass = law.at(x)
    return Figure(mass, law.doubt_at(x) + 1e-13 * mass if mass or not law.has_density() else 0.0)


def distribution(x: Variable, *, at: Floats | None = None) -> Any:
    """A table of the lists `x`, `pmf`, `cdf` and `sf`: the chances of being at, at most and above each point.
    Without `at`, the points are the law's atoms, or a few hundred that span it."""
    points: list[float] = [] if at is None else np.ravel(at).tolist()
    require(np.isfinite(points), "each point must be finite", np.array(points))

    def choose(law: Distribution) -> Figure:
        points[:] = _spanning(law)
        return Figure.exact(1.0)

    if at is None:
        x.ask(choose)
    return {
        "x": list(map(Figure.exact, points)),
        "pmf": [x.ask(partial(_mass, x=point)) for point in points],
        "cdf": [x.ask(lambda law, point=point: law.tail(point, upper=False)) for point in points],  # type: ignore[misc]
        "sf": [x.ask(lambda law, point=point: law.tail(point)) for point in points],  # type: ignore[misc]
    }


def joint_distribution(
    variables: Written, *, upto: float | Sequence[float], span: float | Sequence[float] | None = None
) -> Any:
    """Nested lists of the probabilities of the points from 0 to `upto`, with a level for each variable. Amounts on a
    lattice need no `span`. `upto` and `span` are one number, or one for each variable."""
    _, parts = zip(*_variables(variables), strict=True)
    first, axes = parts[0], axis_names(len(parts))
    require(first._given is None, "`joint_distribution` takes no `given`")

    def by_axis(name: str, amounts: float | Sequence[float] | None) -> dict[str, float]:
        each = [amounts] * len(axes) if isinstance(amounts, float) else amounts or ()
        require(amounts is None or len(each) == len(axes), f"`{name}` must have one number for each variable")
        return dict(zip(axes, each, strict=False))

    ends, spans = by_axis("upto", upto), by_axis("span", span)
    if first._run.asked is not None:
        raise NotComputed
    subject = first._subject.having({axis: part._terms for axis, part in zip(axes, parts, strict=True)})
    request = joint_request(subject, first._run.graph(subject, plain=True), first._run, ends, spans)
    require(
        math.prod(request.sizes) <= _MOST_CELLS, f"a report can hold at most {_MOST_CELLS:,} probabilities"
    )
    found = first._run.solve(request)
    assert isinstance(found, Figures)
    return FigureArray(found.restated(np.maximum(found.values, 0), found.errors), request.spans)
