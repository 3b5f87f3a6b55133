"""A sum of a few fixed amounts on a short lattice: given the factors, its whole law is computed, and nothing drawn."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._base.arrays import Floats, floats
from .._base.records import record
from .._base.workspace import charge
from .._graph.linear import linear, shell
from .._graph.nodes import SCALAR
from .._graph.terms import Axis, Term, evaluate
from .._lowering.sources import Events
from .._numerics.spans import common_span, multiples
from .._sampling.models import Periods
from .pieces import Piece
from .tables import chances_of

_MOST_WORK, _BLOCK = 60_000, 2**14
"""Rows times frequencies: of one point, and of all that are worked on at once."""
_NOISE = 1e-15


@record(eq=False)
class LatticeSum:
    """The subject is `function` of the sum of the pieces, whose rows have these steps of the span."""

    function: Term
    pieces: Sequence[tuple[Piece, Floats]]
    span: float
    points: int
    """The sum is below so many steps."""

    @classmethod
    def of(cls, outputs: Mapping[str, Term], pieces: Mapping[Events, Piece]) -> "LatticeSum | None":
        outer, forms = shell(outputs)
        if len(outputs) > 1 or len(forms) != 1:
            return None
        form, amounts = linear(forms["x1"]), []
        for piece in pieces.values():
            if piece.small or piece.fixed is None or piece.events.kind != "probability":
                return None
            amounts.append(piece.fixed * form.pop(piece.events.total(""), 0.0))
        if (
            form
            or not amounts
            or (every := np.concatenate(amounts)).min() < 0
            or not (span := common_span(every))
        ):
            return None
        steps = [(piece, np.rint(own / span)) for piece, own in zip(pieces.values(), amounts, strict=True)]
        found = cls(
            outer[SCALAR], steps, span, int(min(sum(own @ p.members[:, 0] for p, own in steps), 1e9)) + 1
        )
        return found if found.work <= _MOST_WORK else None

    @property
    def work(self) -> float:
        return float(
            sum(np.sum(1 + np.log2(piece.members + 1e-9).clip(0)) for piece, _ in self.pieces)
            * self.points
            / 2
        )

    def law(self, periods: Periods, weights: Floats) -> tuple[Floats, Floats]:
        """The subject's values, and the sum over the periods of weight times chance."""
        charge(3e-9 * self.work * len(weights))
        size, mixed = len(weights), np.zeros(self.points // 2 + 1, complex)
        angles = -2j * np.pi / self.points * np.arange(len(mixed))
        rows = [
            (chances, np.expm1(angles * step), int(members))
            for piece, steps in self.pieces
            for chances, step, members in zip(
                np.broadcast_to(
                    chances_of(piece.events, piece.rows, piece.factors(periods)), (len(steps), size)
                ),
                steps,
                piece.members[:, 0],
                strict=True,
            )
        ]
        for places in np.array_split(np.arange(size), min(1 + size * len(mixed) // _BLOCK, size)):
            product = np.ones((len(places), len(mixed)), complex)
            for chances, change, members in rows:
                power = np.outer(chances[places], change) + 1
                while members:
                    if members % 2:
                        product *= power
                    if members := members // 2:
                        power *= power
            mixed += weights[places] @ product
        masses = np.fft.irfft(mixed, self.points)
        seen = np.flatnonzero(masses > _NOISE * weights.sum())
        values = evaluate(self.function, {Axis("x1"): multiples(floats(seen), self.span)})
        return np.broadcast_to(values, len(seen)), masses[seen]
