"""What draws and a group's fields must come to."""

import itertools
from typing import Any

import numpy as np

from .._base.budget import OverBudget
from .._base.errors import CannotCompute, ModelError, require
from .._base.workspace import Workspace
from .._graph.bounds import has_density, interval, support
from .._graph.nodes import Node, axis_names, on_axes
from .._graph.signatures import kind_of
from .._graph.symbolic import Parametric
from .._graph.terms import Const, Term, value_of
from .._graph.terms import evaluate as evaluate_term
from .._lowering.sources import Draw, draws_in, outcomes, range_of, with_ancestors
from .values import as_term, is_number, numeric

_PROBES = 2000


def law_for(value: Any, dimension: int) -> Node:
    """A value as the law after `~`."""
    law = numeric(value)
    if not isinstance(law, Node):
        hint = "to name a value use `=`; for a new draw with a variable's law write law(…)"
        raise ModelError(f"`~` draws from a law, and this is {kind_of(law)}", hint=hint)
    if (
        max(len(law.axes), 1) != dimension
        and not set(law.axes) <= set(axis_names(dimension))
        or (dimension > 1 and not law.axes)
    ):
        parts = max(len(law.axes), 1)
        drawn = f"{dimension} names are" if dimension > 1 else "1 name is"
        raise ModelError(f"this law has {parts} component{'s' * (parts > 1)}, and {drawn} drawn")
    if law.axes != axis_names(dimension) and len(law.axes) == dimension:
        law = on_axes(law, axis_names(dimension))
    require_factors(law._free, "a law", ("factor", "risk", "event"))
    return law


def require_factors(symbols: frozenset[Any], what: str, kinds: tuple[str, ...] = ("factor", "risk")) -> None:
    for symbol in symbols:
        if not isinstance(symbol.source, Draw):
            raise ModelError(
                f"{what} cannot depend on the outcome of `{symbol}`",
                hint="let both depend on a factor instead",
            )
    for draw in with_ancestors(draws_in(symbols)):
        if draw.kind not in kinds:
            raise ModelError(
                f"{what} cannot use `{draw.names[0].partition(':')[2]}`, which is drawn for each event",
                hint="draw it as a factor",
            )


def frequency_for(kind: str, value: Any) -> Term | Node:
    value = numeric(value)
    if kind == "count" and isinstance(value, Node):
        require(
            len(value.axes) <= 1,
            "a count must be one number",
            hint="draw a joint count as factors, and write `count = NAME`",
        )
        require_factors(value._free, "a count")
        instance = (
            value.typical({s: range_of(s) for s in value._free}) if isinstance(value, Parametric) else value
        )
        if instance is not None:
            require(
                support(instance)[0] >= 0 or bool(instance._free),
                "a count must be 0 or more",
                support(instance)[0],
            )
            require(
                not has_density(instance),
                "a count must be a whole number",
                hint="for a Poisson number of events with a random mean, use a factor and `intensity`",
            )
        return value
    subject = as_term(value, f"the {kind}")
    require_factors(subject.symbols, f"the {kind}")
    known = value_of(subject)
    if known is not None and kind == "count":
        require(
            known == np.round(known),
            "a count must be a whole number",
            known,
            "for a Poisson number with this mean, use `intensity`",
        )
    _require_range(subject, kind, 1.0 if kind == "probability" else np.finfo(float).max)
    return subject


def _require_range(subject: Term, what: str, most: float) -> None:
    limits = "from 0 to 1" if most == 1 else "0 or more, and finite"
    hint = "write a rate in per cent with %, or divide by 100" if most == 1 else ""
    if (known := value_of(subject)) is not None:
        require((known >= 0) & (known <= most), f"the {what} must be {limits}", known, hint)
        return
    for by_row in (False, True):
        low, high = interval(subject, range_of, by_row)
        if not (doubtful := np.atleast_1d((low < 0) | ((high > 1) & (most == 1)))).any():
            return
    if (found := _witness(subject, np.flatnonzero(doubtful)[:200], most)) is not None:
        row, value, where = found
        error = ModelError(
            f"the {what} must be {limits}, and it is {value:.4g} where {where}",
            hint=f"bound it, as in {'min(…, 1)' if value > 1 else 'max(…, 0)'}, or use another factor",
        )
        error.row = row if subject.has_columns else None
        raise error


def _witness(subject: Term, rows: Any, most: float) -> tuple[int, float, str] | None:
    """Bounds can be loose, so a fault is reported only with outcomes of the factors that show it."""
    symbols, space = list(subject.symbols), Workspace()
    try:
        with space.entered(), space.budget.allowing(0.3):
            from .._sampling.models import ModelSampler, Periods

            drawn = Periods(ModelSampler(np.random.default_rng(0)), _PROBES, [subject]).cases.drawn
    except (CannotCompute, OverBudget):
        return None
    values = {symbol: np.array(drawn[symbol]) for symbol in symbols}
    for number, (symbol, side) in enumerate(itertools.product(symbols[:64], (0, 1))):
        end, spread = range_of(symbol)[side], float(np.ptp(drawn[symbol])) or 1.0
        extreme = (
            end
            if np.isfinite(end)
            else (drawn[symbol].max() if side else drawn[symbol].min()) + (2 * side - 1) * 1e3 * spread
        )
        if symbol.source.parents == [] and len(symbol.source.names) == 1:  # type: ignore[attr-defined]
            values[symbol][-1 - number] = extreme
    results = evaluate_term(subject, {symbol: column[:, None] for symbol, column in values.items()}, rows)
    wrong = (results < -1e-12) | ((results > 1 + 1e-12) & (most == 1))
    if not wrong.any():
        return None
    case, column = np.unravel_index(np.argmax(wrong), wrong.shape)
    where = ", ".join(sorted(f"{symbol} = {values[symbol][case]:.4g}" for symbol in symbols)[:4])
    return int(rows[column]), float(results[case, column]), where


def members_for(value: Any) -> Term:
    subject = as_term(value, "`members`")
    require(
        not subject.symbols, "`members` cannot be random", hint="use `count` for a random number of events"
    )
    known = value_of(subject)
    require(
        (known >= 0) & (known == np.round(known)) & (known <= 2**53),
        "`members` must be a whole number, 0 or more",
        known,
    )
    return subject


def loss_for(value: Any) -> Term:
    value = numeric(value)
    if isinstance(value, Node):
        require(
            len(value.axes) <= 1,
            "a loss must be one number, and this law is joint",
            hint="draw its parts, as in `a, b ~ LAW`, or write sum(…)",
        )
        value = outcomes(value)[0]
    subject = Const(float(value)) if is_number(value) else value
    if not isinstance(subject, Term):
        raise ModelError(f"a loss must be a number, an outcome or a law, not {kind_of(value)}")
    require_factors(subject.symbols, "a loss", ("factor", "risk", "event", "unnamed"))
    if (known := value_of(subject)) is not None:
        require(np.isfinite(known), "a loss must be finite", known)
    return subject
