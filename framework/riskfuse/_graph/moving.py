"""Atoms that move with a draw, as a loan's loss does when a factor sets its recovery rate."""

from typing import Any, TypeAlias

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import MixedRows, ModelError
from .._base.workspace import charge
from .._numerics.rounding import added, same
from .bounds import has_density
from .count import Count
from .discrete import Discrete, merged, table_of
from .distribution import Distribution
from .nodes import SCALAR, ZERO, Compound, Convolution, Map, Mixture, Node, children
from .operations import EVENTS
from .symbolic import Given, Parametric, Rows, RowSum, for_rows
from .terms import Apply, Axis, Const, Term, evaluate, substitute, subterms, value_of

Outcomes: TypeAlias = tuple[dict[str, Floats], Floats]
"""By axis the amounts, and the chances: each has a row for each outcome, and a column for each value of the draw."""

MOST_OUTCOMES = 600
"""With more, each atom is so small that a plain rule does as well."""
_NEGLECTED = 1e-19


def _varies(subject: Term, draws: frozenset[Term]) -> bool:
    """Whether a term changes with these draws other than by steps."""
    if not isinstance(subject, Apply):
        return subject in draws
    is_step = subject.operation in EVENTS or subject.operation in ("floor", "ceil", "round")
    return not is_step and any(_varies(operand, draws) for operand in subject.operands)


def moves_atoms(node: Node, draws: frozenset[Term]) -> bool:
    """Whether the law given some draws may have an atom whose place depends on them."""
    if not node._free & draws:
        return False
    match node:
        case Map(_, operand):
            outputs = [t for t in node.outputs.values() if _varies(t, draws | set(map(Axis, operand.axes)))]
            own = any(_moves_an_atom(t, operand, draws) for t in outputs if _varies(t, draws))
            return own or (bool(outputs) and moves_atoms(operand, draws))
        case Compound(count):
            drifts = any(table_of(law) is not None for law in node.summands.values())
            return any(moves_atoms(law, draws) for law in node.summands.values()) or (
                drifts and moves_atoms(count, draws)
            )
        case Given(_, law, body):
            return moves_atoms(body, draws | set(node.variables) if moves_atoms(law, draws) else draws)
        case Parametric():
            instance = node.typical({})
            if not isinstance(instance, Distribution) or not instance.keeps_values:
                return instance is None or _has_atoms(instance, beside_zero=True)
    return any(moves_atoms(child, draws) for child in children(node))


def _has_atoms(law: Node, beside_zero: bool = False) -> bool:
    if isinstance(law, Parametric):
        return (instance := law.typical({})) is None or _has_atoms(instance, beside_zero)
    if isinstance(law, Distribution):
        return law.defines("atoms")
    if isinstance(law, Map) and any(map(_has_flats, law.outputs.values())):
        return True
    if isinstance(law, Compound):
        return not beside_zero or any(_has_atoms(each, True) for each in law.summands.values())
    return (
        law == ZERO or any(_has_atoms(child, beside_zero) for child in children(law)) or not has_density(law)
    )


def _has_flats(subject: Term) -> bool:
    return any(
        isinstance(part, Apply) and part.operation in ("min", "max", *EVENTS) for part in subterms(subject)
    )


def _moves_an_atom(subject: Term, operand: Node, draws: frozenset[Term]) -> bool:
    if _has_atoms(operand, beside_zero=True):
        return True
    axes = [symbol for symbol in subject.symbols if isinstance(symbol, Axis)]
    # A continuous amount makes atoms where it is cut off, which is at its ends.
    ends = (0.0, 1e150, -1e150) if _has_flats(subject) else (0.0,) * _has_atoms(operand)
    for end in ends:
        cut = substitute(subject, dict.fromkeys(axes, Const(end)))
        first, second = (floats(evaluate(cut, dict.fromkeys(cut.symbols, z))) for z in (0.613, 1.387))
        if np.any(~same(first, second) & (np.abs(first) < 1e50)):
            return True
    return False


class _Unlisted(Exception):
    pass


class _Lister:
    def __init__(self, drawn: dict[Term, Floats], weights: Floats, neglected: float = _NEGLECTED) -> None:
        self._drawn, self._weights, self._neglected = drawn, weights, neglected
        # Outcomes are told apart by their sums with this. With any pattern in it, an odd function would sum to 0.
        self._probe = weights * (1 + np.sin(np.arange(len(weights), dtype=float) ** 2) / 2)

    def _tidied(self, amounts: dict[str, Any], chances: Any) -> Outcomes:
        """Equal outcomes as one, less those that next to never happen."""
        chances = np.broadcast_to(chances, (len(chances), len(self._weights)))
        charge(1e-4 + 4e-8 * chances.size)
        felt = np.flatnonzero(chances @ self._weights > self._neglected)
        amounts = {axis: np.broadcast_to(each, chances.shape)[felt] for axis, each in amounts.items()}
        keys = sum(
            (np.pi**n * each @ self._probe for n, each in enumerate(amounts.values())), np.zeros(len(felt))
        )
        order = np.argsort(keys)
        starts = np.flatnonzero(np.append(True, ~same(keys[order][1:], keys[order][:-1])))
        if len(starts) > MOST_OUTCOMES or not np.isfinite(keys).all():
            raise _Unlisted
        return {a: each[order[starts]] for a, each in amounts.items()}, np.add.reduceat(
            chances[felt[order]], starts
        )

    def _sum(self, first: Outcomes, second: Outcomes) -> Outcomes:
        if len(first[1]) * len(second[1]) > 8 * MOST_OUTCOMES:
            raise _Unlisted
        old, new = np.divmod(np.arange(len(first[1]) * len(second[1])), len(second[1]))
        amounts = {axis: each[old] for axis, each in first[0].items()}
        amounts |= {axis: added(amounts.get(axis, 0.0), each[new]) for axis, each in second[0].items()}
        return self._tidied(amounts, first[1][old] * second[1][new])

    def _mix(self, parts: list[Outcomes], weights: Any) -> Outcomes:
        if sum(len(chances) for _, chances in parts) > 8 * MOST_OUTCOMES:
            raise _Unlisted
        axes = {axis for amounts, _ in parts for axis in amounts}
        amounts = {
            a: np.concatenate([each.get(a, 0 * chances) for each, chances in parts]) for a in sorted(axes)
        }
        return self._tidied(
            amounts, np.concatenate([w * part[1] for part, w in zip(parts, weights, strict=True)])
        )

    def of(self, node: Node) -> Outcomes:
        if (table := table_of(node)) is not None and len(table[1]) <= MOST_OUTCOMES:
            return self._tidied({axis: each[:, None] for axis, each in table[0].items()}, table[1][:, None])
        match node:
            case Count():
                return self._counted(node)
            case Parametric() if node.is_vectorized:
                return self._counted(node.build(self._drawn))
            case Map(_, operand):
                inner, chances = self.of(operand)
                known: dict[Term, Floats] = {Axis(axis): each for axis, each in inner.items()}
                known |= self._drawn
                return self._tidied({axis: evaluate(t, known) for axis, t in node.outputs.items()}, chances)
            case Mixture(parts, weights) if not node.signed:
                return self._mix(list(map(self.of, parts)), weights)
            case Convolution(parts):
                total = self.of(ZERO)
                for part in parts:
                    total = self._sum(total, self.of(part))
                return total
            case RowSum(template, size) if size <= 64:
                return self.of(Convolution([for_rows(template, row) for row in range(size)]))
            case Rows(template, rates) if not rates.symbols and len(shares := value_of(rates)) <= 64:
                return self._mix(
                    [self.of(for_rows(template, row)) for row in range(len(shares))], shares / shares.sum()
                )
            case Compound(Map(_, operand) as time, Compound(Count() as count, Node() as summand)) if (
                operand == ZERO and count.vectorized and count.time
            ):
                times = floats(evaluate(time.outputs[SCALAR], self._drawn))
                return self._repeated(self._counted(count.power(np.maximum(times, 1e-300))), summand)  # type: ignore[arg-type]
            case Compound(count, Node() as summand):
                return self._repeated(self.of(count), summand)
        raise _Unlisted

    def _counted(self, law: Node | None) -> Outcomes:
        if not isinstance(law, Count):
            raise _Unlisted
        (low, high), size = law.support(), 16
        while (size := 2 * size) <= 2 * MOST_OUTCOMES:
            k = np.arange(float(min(size, np.max(high) + 1)))[:, None]
            charge(2e-7 * len(k) * len(self._weights))
            chances = np.where((k >= low) & (k <= high), law.pmf(k + 0 * self._weights), 0.0)
            if len(k) < size or (
                chances[-1] @ self._weights < self._neglected and chances.sum(0) @ self._weights > 0.999
            ):
                return self._tidied({SCALAR: k}, chances)
        raise _Unlisted

    def _repeated(self, counts: Outcomes, summand: Node) -> Outcomes:
        numbers, one = counts[0].get(SCALAR, 0 * counts[1]), self.of(summand)
        if len(one[1]) == 1:
            return self._tidied({axis: numbers * each for axis, each in one[0].items()}, counts[1])
        if np.ptp(numbers, axis=1).any() or np.any(numbers % 1) or numbers.max() > MOST_OUTCOMES:
            raise _Unlisted
        powers = [self.of(ZERO)]
        while len(powers) <= numbers.max():
            powers.append(self._sum(powers[-1], one))
        return self._mix([powers[int(number)] for number in numbers[:, 0]], counts[1])


def outcomes_by_draw(body: Node, draw: Term, values: Floats, weights: Floats) -> tuple[Floats, Floats] | None:
    """The amounts and chances of a scalar law for these values of its draw; None unless it has few outcomes."""
    try:
        amounts, chances = _Lister({draw: values}, weights).of(body)
    except (_Unlisted, MixedRows, ModelError):
        return None
    return (amounts[SCALAR], chances) if amounts else None


def listed_whole(node: Node) -> Discrete | None:
    """A scalar law as a table, if it has few outcomes."""
    try:
        amounts, chances = _Lister({}, np.ones(1), neglected=0.0).of(node)
    except (_Unlisted, MixedRows, ModelError):
        return None
    return Discrete(*merged(amounts[SCALAR][:, 0], chances[:, 0]))
