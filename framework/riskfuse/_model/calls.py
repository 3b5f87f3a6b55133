"""Calls: of the language's functions, and of the laws, families and measures that plugins offer."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any

import attrs
import numpy as np

from .._base.errors import ModelError, at, suggestion
from .._base.figure import as_figure
from .._base.registry import registry
from .._graph.nodes import Node
from .._graph.signatures import Signature, kind_of, signature_of
from .._graph.symbolic import columns_in, distinct_rows, for_rows
from .._graph.terms import Column, Term
from .across import Across, term_for
from .arguments import ROWS_TRIED, arguments_of, bare, built
from .arithmetic import bounded
from .choices import chosen, where
from .covers import cover_of
from .evaluation import all_of, evaluate, evaluate_all, refuse_split_numbers
from .expressions import Argument, Attribute, Call, Expr, Index, Literal, Operation, expression
from .fits import fit
from .functions import FUNCTIONS, GATHERING
from .handles import HANDLES
from .results import FigureArray, Labelled, percent_text, require_figures
from .scope import Reported, Scope
from .slips import unknown_parameters
from .values import is_list, is_number, numeric, plain
from .variable import Event, Variable

_OTHER_WORDS = {
    "var": "write `variance` for the variance, or `VaR` for the value at risk",
    "read": 'write `table NAME = read("file")`',
    "std": "did you mean `sd`?",
    "quantile": "did you mean `VaR`?",
}


_MOST_FAULTS = 1000
"""Far more than are shown. Each further one would cost a search for its hint."""


def checked_call(expr: Call, scope: Scope) -> Any:
    refuse_split_numbers([argument.value for argument in expr.arguments])
    known = any(expr.function in names for names in (registry().functions, FUNCTIONS, GATHERING, SPECIAL))
    if len(scope.worlds.outline.faults) > _MOST_FAULTS:
        raise Reported
    faults = unknown_parameters(expr)
    if known and not faults:
        return call(expr, scope)

    def refuse() -> None:
        if faults:
            raise ModelError.of(faults)
        with at(expr.span):
            call(expr, scope)

    # The call fails, and its arguments may have faults of their own.
    return all_of([refuse, *(partial(evaluate, argument.value, scope) for argument in expr.arguments)])


def call(expr: Call, scope: Scope) -> Any:
    name = expr.function
    if name in GATHERING:
        if named := [argument for argument in expr.arguments if argument.name]:
            raise ModelError(f"`{name}` has no parameter `{named[0].name}`", named[0].span)
        return GATHERING[name](*evaluate_all((argument.value for argument in expr.arguments), scope))
    if name in FUNCTIONS and name not in registry().functions:
        signature = signature_of(FUNCTIONS[name])
        written = arguments_of(expr, signature)
        values = dict(zip(written, evaluate_all(written.values(), scope), strict=True))
        if name == "reinstatement_premium" and "premium" not in written:
            values["premium"] = _pure_premium(written["cover"], values["cover"], scope)
        return signature.call({k: v if signature.kinds[k] is Any else bare(v) for k, v in values.items()})
    if name in SPECIAL and name not in registry().functions:
        described, evaluated = SPECIAL[name]
        return evaluated(arguments_of(expr, signature_of(described)), scope)
    entry = registry().functions.get(name)
    if entry is None:
        known = [
            *registry().functions,
            *FUNCTIONS,
            *GATHERING,
            *SPECIAL,
            *scope.worlds.outline.defines.by_name,
        ]
        hint = _OTHER_WORDS.get(name) or "; ".join([suggestion(name, known), *registry().broken])
        if name in scope.worlds.outline.names:
            hint = f"`{name}` is the model's own name; use it without brackets"
        raise ModelError(
            "`var` could mean two things" if name == "var" else f"unknown law or function `{name}`", hint=hint
        )
    return _measure(expr, scope) if entry.kind == "measure" else _law(expr, signature_of(entry.target), scope)


def _law(expr: Call, signature: Signature, scope: Scope) -> Any:
    written = arguments_of(expr, signature)
    arguments = special_arguments(written, signature, scope, None)
    rest = {key: value for key, value in written.items() if key not in arguments}
    for key, value in zip(rest, evaluate_all(rest.values(), scope), strict=True):
        arguments[key] = bare(numeric(value) if signature.kinds.get(key) is not str else value)
    if any(signature.takes(key, Term) for key in written) or len(rest) < len(written):
        result = signature.call(arguments)
        return bounded(result) if isinstance(result, Node) else result
    return built(signature, arguments, expr.span, scope)


def special_arguments(
    written: dict[str, Expr], signature: Signature, scope: Scope, given: Expr | None
) -> dict[str, Any]:
    """The arguments that a plugin wants in every state of the world, or unevaluated."""
    kinds = {
        key: kind for key in written for kind in (Variable, Event, *HANDLES) if signature.takes(key, kind)
    }
    if not kinds:
        return {}
    for key, kind in kinds.items():
        if kind in HANDLES and isinstance(inner := written[key], Call) and given is None:
            given = next((argument.value for argument in inner.arguments if argument.name == "given"), None)
    is_measured = signature.kinds.get("return") is not Term
    as_laws = is_measured and (HANDLES.keys().isdisjoint(kinds.values()) or "variables" in kinds)
    across = Across.of([written[key] for key in kinds], scope, given, as_laws)

    def argument(key: str) -> Any:
        if kinds[key] in HANDLES:
            with at(written[key].span):
                return HANDLES[kinds[key]](written[key], across, scope)
        variable = across.variable(
            written[key],
            f"`{key}`" if len(kinds) > 1 or key != "x" else "what is measured",
            kinds[key],
            is_measured,
        )
        return (
            variable
            if is_measured
            else attrs.evolve(variable, outcome=term_for(evaluate(written[key], scope), key))
        )

    return dict(zip(kinds, all_of(lambda key=key: argument(key) for key in kinds), strict=True))


def plain_arguments(written: Mapping[str, Expr], scope: Scope) -> dict[str, Any]:
    """A measure's levels and the like, which are the same in every scenario."""
    for expr in written.values():
        scope.worlds.require_fixed(expr, scope, "a measure's level or term")
    return dict(zip(written, map(bare, evaluate_all(written.values(), scope)), strict=True))


def _row_by_row(expr: Call, scope: Scope) -> Term | None:
    """A measure of a law that differs by row, computed once for each kind of row; None if nothing differs."""
    values = [bare(value) for value in evaluate_all((argument.value for argument in expr.arguments), scope)]
    columns = [
        c
        for v in values
        for c in (columns_in(v) if isinstance(v, Node) else [v.values] if isinstance(v, Column) else ())
    ]
    if not columns or any(isinstance(value, Term) and value.symbols for value in values):
        return None
    kinds = distinct_rows(columns, ROWS_TRIED)
    if kinds is None:
        raise ModelError(
            f"a measure can be taken for at most {ROWS_TRIED:,} different rows",
            hint="put the figure in a column",
        )

    def figure(row: int) -> float:
        own = (
            for_rows(v, row) if isinstance(v, Node) else float(v.values[row]) if isinstance(v, Column) else v
            for v in values
        )
        arguments = tuple(
            attrs.evolve(a, value=expression(v)) for a, v in zip(expr.arguments, own, strict=True)
        )
        found = _measure(attrs.evolve(expr, arguments=arguments), attrs.evolve(scope, row=None))
        if not is_number(found):
            raise ModelError(f"a measure for each row must give one number, not {kind_of(found)}")
        return float(found)

    return Column(np.array([figure(row) for row in kinds[0]])[kinds[1]])


def _listed_events(expr: Call, written: dict[str, Expr], signature: Signature, scope: Scope) -> list[Expr]:
    """P(x > [a, b]) as one call for each threshold."""
    event = next((value for key, value in written.items() if signature.takes(key, Event)), None)
    if event is None or not isinstance(events := evaluate(event, scope), list):
        return []

    def item(argument: Argument, position: int) -> Argument:
        chosen = Index(event, Literal(float(position)), span=event.span)
        return attrs.evolve(argument, value=chosen) if argument.value is event else argument

    return [
        attrs.evolve(expr, arguments=tuple(item(a, i + 1) for a in expr.arguments))
        for i in range(len(events))
    ]


def _pure_premium(cover: Expr, value: Any, scope: Scope) -> Any:
    """One number for all scenarios, as it is set before any is known."""
    if not any(cover_of(value).prices):
        return 0.0
    with scope.worlds.run.for_model() if scope.worlds.run.asked is None else nullcontext():
        found = evaluate(
            Attribute(Call("treaty", (Argument(None, cover),), span=cover.span), "premium"), scope
        )
    # It only scales a small part of a result, so an error far below the tolerance is not worth following.
    return found.value if found.meets(scope.worlds.run.settings.tolerance / 50) else found


def _measure(expr: Call, scope: Scope) -> Any:
    signature, run = signature_of(registry().law(expr.function)), scope.worlds.run
    written = arguments_of(expr, signature, beside=("given",))
    given = written.pop("given") if "given" in written and "given" not in signature.defaults else None
    if scope.row is not None and given is None and (column := _row_by_row(expr, scope)) is not None:
        return column
    if events := _listed_events(expr, written, signature, scope):
        event = next(value for key, value in written.items() if signature.takes(key, Event))
        sides = event.operands if isinstance(event, Operation) else ()
        return _labelled(
            evaluate_all(events, scope), {str(at): plain(evaluate(x, scope)) for at, x in enumerate(sides)}
        )
    special = {
        key for key in written if any(signature.takes(key, kind) for kind in (Variable, Event, *HANDLES))
    }
    variables, others = all_of(
        [
            lambda: special_arguments(written, signature, scope, given),
            lambda: plain_arguments(
                {key: value for key, value in written.items() if key not in special}, scope
            ),
        ]
    )
    label = scope.local.get("#report") or f"`{expr.function}`" + (
        f" at line {expr.span.line}" if expr.span else ""
    )

    def compute() -> Any:
        return require_figures(signature.call(variables | others), expr.function, scope.wanted.get(id(expr)))

    # A figure that goes into the model passes its error on to all others, so it is computed with digits to spare.
    with run.for_model() if scope.worlds.depth else nullcontext():
        result = run.measure(label, compute)
    return result.nested() if isinstance(result, FigureArray) else _labelled(result, others)


def _labelled(result: Any, arguments: Mapping[str, Any]) -> Any:
    """A list of figures, under the numbers of the one argument that is a list as long."""
    if not isinstance(result, list):
        return result
    lists = {key: each for key, each in arguments.items() if is_list(each) and len(each) == len(result)}
    if len(lists) != 1 or not all(map(is_number, (only := lists.popitem())[1])):
        return result
    return Labelled(
        result, (percent_text(x) if only[0] == "p" else f"{as_figure(x).value:.12g}" for x in only[1])
    )


def _law_of(x: Any) -> Any:
    """The law of a variable, as a recipe for new and independent draws."""
    return x.law()


def _written_law(written: Mapping[str, Expr], scope: Scope) -> Any:
    return _law_of(
        Across.of([written["x"]], scope).variable(written["x"], "`law`'s argument", is_measured=False)
    )


def _written_fit(written: Mapping[str, Expr], scope: Scope) -> Any:
    from .open_laws import written_fit

    return written_fit(written, scope)


SPECIAL: dict[str, tuple[Callable[..., Any], Callable[[Mapping[str, Expr], Scope], Any]]] = {
    "law": (_law_of, _written_law),
    "where": (where, chosen),
    "fit": (fit, _written_fit),
}
"""The functions that evaluate their own arguments: one that has the parameters and the meaning, and what does it."""
