"""The language's functions of fitted laws."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError, Span, require
from .._base.figure import Figure
from .._graph.nodes import Node
from .._graph.signatures import kind_of, signature_of
from .._graph.symbolic import distinct_rows, frozen
from .._graph.terms import Column
from .._lowering.sources import Draw
from .scope import Scope

if TYPE_CHECKING:
    from .._fitting.open_law import OpenLaw

_MOST_ROWS = 5000


def fit(
    law: Any,
    data: Floats | None = None,
    *,
    above: float | Floats | None = None,
    capped: float | Floats | None = None,
    weights: Floats | None = None,
    exposure: float | Floats | None = None,
    quantiles: Mapping[float, Any] | None = None,
    uncertain: bool = False,
) -> Any:
    """`law`, with the parameters that are left out estimated from `data` by maximum likelihood. Values were recorded
    only `above` a threshold, and are `capped` at a limit. `quantiles`, a map by level, may stand for the data.
    If it is `uncertain`, the parameters are drawn once a period."""
    from .._fitting.fits import Fit, solved_once
    from .._fitting.likelihood import maximum
    from .._fitting.matching import matched
    from .._fitting.observations import Observations

    require((data is None) != (quantiles is None), "`fit` needs either data or `quantiles`")
    if data is not None:
        seen = Observations.of(data, above, capped, weights, exposure)
        return [Fit(solved_once((law.key, seen.digest()), partial(maximum, law, seen)), seen)], None
    assert quantiles is not None
    is_bare = all(option is None for option in (above, capped, weights, exposure)) and not uncertain
    require(is_bare, "with `quantiles`, `fit` takes no other option")
    for amount in quantiles.values():
        require(isinstance(amount, float | Column), f"a quantile must be a number, not {kind_of(amount)}")
    columns = [each.values for each in quantiles.values() if isinstance(each, Column)]
    if (kinds := distinct_rows(columns, _MOST_ROWS) if columns else ([0], None)) is None:
        raise ModelError(f"`fit` can match the quantiles of at most {_MOST_ROWS:,} different rows")
    fits: list[Fit] = []
    for row in kinds[0]:
        own = {p: float(x.values[row]) if isinstance(x, Column) else x for p, x in quantiles.items()}
        try:
            near = fits[-1].solution if fits else None
            fits.append(Fit(solved_once((law.key, frozen(own)), partial(matched, law, own, near))))
        except ModelError as error:
            error.row = int(row) if columns else None
            raise
    return fits, kinds[1]


def fitted_law(
    law: "OpenLaw", options: Mapping[str, Any], scope: Scope, span: Span | None, make: Callable[..., Node]
) -> Node:
    try:
        fits, kind_of_row = signature_of(fit).call({"law": law, **options})
    except ModelError as error:
        # A place among the data is no row of the table at hand.
        error.row = getattr(error, "row", None) if "quantiles" in options else None
        raise
    require(len(fits) > 0, "there are no rows to fit")
    first, owner = fits[0], (scope.worlds.unfinished or [scope.local.get("#report", "").strip("`")])[-1]
    values = first.solution.values.tolist()
    if kind_of_row is not None:
        values = map(Column, np.array([each.solution.values for each in fits])[kind_of_row].T)
    elif options.get("uncertain"):
        from .._fitting.scores import Score

        # A `define` may make several fits at one place.
        place = f"{f'{span.line}.{span.column}' if span else len(scope.worlds.fits)}.{first.mark}"
        values = first.drawn(
            [Draw((f"{owner}@{place}.{name}",), Score(), "factor", span).variables[0] for name in first.names]
        )
    built: Node = first.solution.family.law.build(dict(zip(first.names, values, strict=True)), make)
    if kind_of_row is None:
        built._memo["fit"] = first
        scope.worlds.fits.setdefault((owner, (span, first.mark)), first)
    return built


def _fit_of(law: Any) -> Any:
    if not isinstance(law, Node) or "fit" not in law._memo:
        raise ModelError(
            "this needs a law just as `fit` gave it", hint="name it first: `severity size = fit(…)`"
        )
    return law._memo["fit"]


def estimates(law: Any) -> dict[str, Figure]:
    """A fitted law's parameters, by name."""
    return _fit_of(law).estimates()  # type: ignore[no-any-return]


def standard_errors(law: Any) -> dict[str, Figure]:
    """Those of a fitted law's parameters, from the observed information."""
    return _fit_of(law).standard_errors()  # type: ignore[no-any-return]


def goodness_of_fit(law: Any) -> dict[str, Figure]:
    """A fitted law's `log_likelihood`, `aic` and `bic`; for sizes of which none is capped, also Kolmogorov and
    Smirnov's distance `ks`, and Anderson and Darling's `ad`."""
    return _fit_of(law).goodness()  # type: ignore[no-any-return]
