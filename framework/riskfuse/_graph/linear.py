"""The linear structure of terms."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from .._base.workspace import ieee
from .._numerics.rounding import added
from .terms import Apply, Axis, Column, Const, Term, Var, apply, substitute, subterms, term, value_of

Form: TypeAlias = dict[Term | None, Any]
"""A coefficient, which may be a column, for each symbol or nonlinear part; the constant is under None."""


def linear(subject: Term) -> Form:
    if isinstance(subject, Const | Column):
        return {None: value_of(subject)}
    if isinstance(subject, Apply):
        operands = subject.operands
        if subject.operation == "add":
            total: Form = {}
            for operand in operands:
                for part, weight in linear(operand).items():
                    total[part] = added(total[part], weight) if part in total else weight
            return {part: weight for part, weight in total.items() if np.ndim(weight) or weight}
        if subject.operation == "mul":
            known = [operand for operand in operands if isinstance(operand, Const | Column)]
            if len(known) == len(operands) - 1:
                (rest,) = (operand for operand in operands if not isinstance(operand, Const | Column))
                return _scaled(linear(rest), value_of(apply("mul", *known)))
        if subject.operation == "div" and isinstance(operands[1], Const | Column):
            with ieee():
                return {
                    part: weight / np.float64(value_of(operands[1]))
                    for part, weight in linear(operands[0]).items()
                }
    return {subject: 1.0}


def _scaled(form: Form, factor: Any) -> Form:
    return {
        part: weight * factor if np.ndim(weight) or weight != 1 else factor for part, weight in form.items()
    }


def assembled(form: Mapping[Term | None, Any]) -> Term:
    parts = [term(weight) if part is None else term(weight) * part for part, weight in form.items()]
    return apply("add", 0.0, *parts)


def is_affine(form: Form) -> bool:
    return not any(isinstance(part, Apply) for part in form)


def split(subject: Term, variable: Term) -> tuple[Term, Term] | None:
    """a and b, both free of the variable, with subject = a · variable + b; None if there are none."""
    if variable not in subject.symbols:
        return Const(0.0), subject
    if not isinstance(subject, Apply):
        return Const(1.0), Const(0.0)
    operation, operands = subject.operation, subject.operands
    touched = [index for index, operand in enumerate(operands) if variable in operand.symbols]
    if not (
        operation == "add"
        or (operation == "mul" and len(touched) == 1)
        or (operation, touched) == ("div", [0])
    ):
        return None
    pairs = [split(operand, variable) for operand in operands]
    if None in pairs:
        return None
    if operation == "add":
        slopes, rests = zip(*filter(None, pairs), strict=True)
        return apply("add", *slopes), apply("add", *rests)
    index = touched[0]
    slope, rest = (
        apply(operation, *operands[:index], part, *operands[index + 1 :]) if part != Const(0.0) else part
        for part in pairs[index] or ()
    )
    return slope, rest


def shell(outputs: Mapping[str, Term]) -> tuple[dict[str, Term], dict[str, Term]]:
    """Terms as functions of as few linear forms of their symbols as are evident.

    Returns the outputs in terms of new axes, and the form that each new axis stands for.
    """
    forms: dict[frozenset[Any], tuple[Axis, Term, float]] = {}

    def axis_for(form: Form) -> Term:
        lead = form[min(form, key=lambda symbol: str(symbol))]
        key = frozenset((symbol, float(f"{weight / lead:.14g}")) for symbol, weight in form.items())
        if key not in forms:
            # A form of losses keeps its sign, so that its axis stays positive.
            scale = lead if len(form) == 1 else -1.0 if max(form.values()) < 0 else 1.0
            scaled = {symbol: weight / scale for symbol, weight in form.items()}
            forms[key] = Axis(f"x{len(forms) + 1}"), assembled(scaled), lead / scale
        axis, _, stored = forms[key]
        return axis * (lead / stored)  # type: ignore[no-any-return]

    @cache
    def peeled(subject: Term) -> Term:
        if isinstance(subject, Apply) and subject.operation in ("lt", "le", "eq"):
            left, right = subject.operands
            if left.symbols and right.symbols:
                return apply(subject.operation, peeled(left - right), 0.0)
        form = linear(subject)
        plain: Form = {part: weight for part, weight in form.items() if isinstance(part, Axis | Var)}
        curved = [
            weight * apply(part.operation, *map(peeled, part.operands))
            for part, weight in form.items()
            if isinstance(part, Apply)
        ]
        return apply("add", *([axis_for(plain)] if plain else []), *curved, form.get(None, 0.0))

    peeled_outputs = {name: peeled(output) for name, output in outputs.items()}
    return peeled_outputs, {axis.name: form for axis, form, _ in forms.values()}


def gateway(
    subjects: Iterable[Term], symbols: frozenset[Term], allowed: Callable[[Term], bool]
) -> Term | None:
    """The smallest allowed subterm through which alone these symbols reach the subjects."""
    subjects = [subject for subject in subjects if subject.symbols & symbols]
    if not subjects:
        return None
    candidates = {part for part in subterms(subjects[0]) if part.symbols == symbols and allowed(part)}
    for candidate in sorted(candidates, key=lambda part: part.size)[:8]:
        if not any(substitute(subject, {candidate: Var("")}).symbols & symbols for subject in subjects):
            return candidate
    return None


def in_terms_of(subject: Term, whole: Term, stand_in: Term) -> Term:
    """A term with each multiple of `whole` that it holds replaced by that multiple of a stand-in."""
    wanted = linear(whole)
    shift = wanted.pop(None, 0.0)

    @cache
    def replaced(part: Term) -> Term:
        if not wanted or part.symbols.isdisjoint(whole.symbols):
            return part
        form = linear(part)
        ratios = [form.get(piece, 0.0) / weight for piece, weight in wanted.items()]
        ratio = ratios[0] if np.allclose(ratios, ratios[0], rtol=1e-14, atol=0) else 0.0
        rest = [
            weight * apply(piece.operation, *map(replaced, piece.operands))
            if isinstance(piece, Apply)
            else assembled({piece: weight})
            for piece, weight in form.items()
            if not (ratio and piece in wanted)
        ]
        return apply("add", 0.0, ratio * (stand_in - shift), *rest)

    return replaced(subject)
