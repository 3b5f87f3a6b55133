"""The ties of a model given that a draw, or a member of a join, takes a value at which it has a density."""

from typing import NamedTuple

import attrs
import numpy as np

from .._graph.discrete import point
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw, marginal
from .._graph.linear import in_terms_of, linear
from .._graph.nodes import SCALAR, Convolution, Node, axis_names, on_axes
from .._graph.quantiles import scores_of
from .._graph.terms import Term, Var
from .._optimizer.points import as_distribution
from .joined import lower_tied
from .sources import Draw
from .ties import Pairing, Redraw, Ties, felt_by, inside, outermost

_MEMBER = Var("the member")


class Pin(NamedTuple):
    """The new ties; and the law, the value and the multiple of what was given a value."""

    ties: Ties
    law: Distribution
    value: float
    slope: float


def pinned(ties: Ties, side: Term, value: float) -> Pin | None:
    """Given side == value; None if that is no single draw or member, or its copula is not known given one."""
    for tie in outermost(ties):
        for position, member in enumerate(tie.members if isinstance(tie, Pairing) else ()):
            if found := _solved(in_terms_of(side, member, _MEMBER), value, _MEMBER):
                return _of_member(ties, tie, position, *found)  # type: ignore[arg-type]
    variable = next(iter(side.symbols), None)
    if (
        isinstance(variable, Var)
        and isinstance(variable.source, Draw)
        and (found := _solved(side, value, variable))
    ):
        return _of_draw(ties, variable, *found)
    return None


def _solved(side: Term, value: float, variable: Term) -> tuple[float, float] | None:
    form = linear(side)
    value -= form.pop(None, 0.0)
    return (value / form[variable], form[variable]) if form.keys() == {variable} else None


def _is_dense(law: Distribution, value: float) -> bool:
    return law.has_density() and not law.at(value) and value not in law.support()


def _is_inside(law: Distribution, value: float) -> bool:
    return bool(law.support()[0] < value < law.support()[1])


def _of_draw(ties: Ties, variable: Var, value: float, slope: float) -> Pin | None:
    draw: Draw = variable.source
    if draw.parents or any(isinstance(tie, Pairing) and draw in tie.sources for tie in ties):
        return None
    own = next((tie for tie in ties if isinstance(tie, Redraw) and variable in tie.variables), None)
    tie = own or Redraw(draw.variables, draw.law)
    position, others = (
        tie.variables.index(variable),
        tuple(each for each in tie.variables if each != variable),
    )
    law = as_distribution(tie.among((position,)).law)
    if not _is_dense(law, value) and (others or not law.has_density() or law.at(value)):
        return None
    new = [Redraw((variable,), point(value), False)]
    if others and _is_inside(law, value):
        if (rest := _others_given(tie.law, position, value)) is None:
            return None
        new.append(Redraw(others, rest, False))
    return Pin((*new, *(each for each in ties if each is not own)), law, value, slope)


def _of_member(ties: Ties, tie: Pairing, position: int, value: float, slope: float) -> Pin | None:
    member = tie.members[position]
    graph = lower_tied({SCALAR: member}, felt_by([member], inside(tie.blocks[position], ties)))
    if graph is None or tie.given is not None or not _is_dense(law := as_distribution(graph), value):
        return None
    score = float(np.clip(scores_of(law, np.array([value]))[0], -8, 8))
    if (rest := _others_given(tie.scores, position, score)) is None:
        return None
    axes = list(axis_names(len(tie.members)))
    given = Convolution([on_axes(point(score), [axes.pop(position)]), on_axes(rest, axes)])
    return Pin(
        tuple(attrs.evolve(tie, given=given) if each is tie else each for each in ties), law, value, slope
    )


def _others_given(law: Node, position: int, value: float) -> Node | None:
    if isinstance(law, Convolution) and all(len(part.axes) == 1 for part in law.parts):
        return marginal(law, len(law.axes), [at for at in range(len(law.axes)) if at != position])
    return law.given(position, value) if isinstance(law, JointLaw) else None
