"""A function of a law of one number, read straight off that law."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import EPSILON, Floats, floats
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import ieee
from .._numerics import quadrature, tails
from .._numerics.rounding import SAME, just_above, just_below, same
from .._numerics.tails import short_of, strictly_between
from .discrete import merged
from .distribution import Distribution
from .nodes import X
from .pieces import Piece, Pieces, curved_pieces, straight_pieces
from .quantiles import scores_of
from .terms import Term


@record(cache_hash=True)
class Mapped(Distribution):
    """The law of f(X)."""

    base: Distribution
    function: Term

    @cached_property
    def shape(self) -> Pieces:
        low, high = map(float, self.base.support())
        straight = straight_pieces(self.function, X, low, high)
        if straight is None:
            return curved_pieces(self.function, X, low, high, self._probes())
        *others, last = straight.pieces
        if low < high < math.inf and same(float(straight(high)), last.end):
            # Nothing happens at the upper end, so it need not be looked at: for a sum it may be very far out.
            return attrs.evolve(straight, pieces=(*others, attrs.evolve(last, right=math.inf)))
        return straight

    def _probes(self) -> Floats:
        """Far out the function may overflow to no number, which is no fault where there is no mass."""
        probes = tails.probes(self.base)
        lacking = np.flatnonzero(np.isnan(Pieces(self.function, X, ())(probes)))
        outer = np.minimum(self.base.above(probes[lacking]), self.base.at_most(probes[lacking]))
        return np.delete(probes, lacking[outer < 1e-100])

    @cached_property
    def _corners(self) -> list[tuple[float, float]]:
        """The breaks that may carry an atom, with the function's value there."""
        if not self.base.defines("atoms"):
            return []
        edges = floats([edge for piece in self.shape.pieces for edge in (piece.left, piece.right)])
        edges = np.unique(edges[np.isfinite(edges)])
        # Two that differ by rounding would each count the same atom.
        points = edges[np.append(True, ~same(edges[1:], edges[:-1]))[: len(edges)]].tolist()
        return [(point, float(self.shape(point))) for point in points]

    @cached_property
    def _fixed(self) -> tuple[Floats, Floats]:
        """The atoms that flat pieces and breaks make."""
        pairs = [
            (p.start, float(strictly_between(self.base, p.left, p.right)))
            for p in self.shape.pieces
            if p.is_flat
        ]
        pairs += [(value, self.base.at(point)) for point, value in self._corners]
        values, masses = floats(pairs).reshape(-1, 2).T
        return merged(values[masses > 0], masses[masses > 0])

    @cached_property
    def _sloped(self) -> list[Piece]:
        return [piece for piece in self.shape.pieces if not piece.is_flat]

    @cached_property
    def _is_rising(self) -> bool:
        values = [value for piece in self.shape.pieces for value in (piece.start, piece.end)]
        with np.errstate(invalid="ignore"):
            steady = all(a <= b or same(a, b) for a, b in zip(values[:-1], values[1:], strict=True))
        around = {
            piece.left: (values[max(2 * i - 1, 0)], piece.start) for i, piece in enumerate(self.shape.pieces)
        }
        return steady and all(
            just_below(around[x][0]) <= y <= just_above(around[x][1])
            or (x == self.shape.pieces[0].left and y <= values[0])
            for x, y in self._corners
            if x in around
        )

    def support(self) -> tuple[float, float]:
        ends = [value for piece in self.shape.pieces for value in (piece.start, piece.end)]
        ends += [value for _, value in self._corners if math.isfinite(value)]
        return min(ends), max(ends)

    def has_density(self) -> bool:
        return bool(self._sloped) and self.base.has_density()

    def defines(self, formula: str) -> bool:
        if formula == "atoms":
            return self.base.defines("atoms") or len(self._sloped) < len(self.shape.pieces)
        return formula not in ("log_laplace", "moment", "cumulant") and super().defines(formula)

    def sf(self, x: Floats) -> Floats:
        return self._side(x, above=True)

    def cdf(self, x: Floats) -> Floats:
        return self._side(x, above=False)

    def _checked(self, values: Floats, x: Floats) -> Floats:
        # The pieces of a computed law add up to 1 only within its error.
        return super()._checked(np.clip(values, 0, 1), x)

    def _side(self, y: Floats, above: bool) -> Floats:
        if self._is_straight and not self.base.defines("atoms"):
            x = self.shape.inverse(self._sloped[0], y)
            return self.base.above(x) if above == self._sloped[0].rises else self.base.at_most(x)
        values, masses = self._fixed
        total = ((values > just_above(y)[..., None]) == above) @ masses
        for piece in self._sloped:
            x = self._where(piece, y)
            # An atom where the piece meets y belongs to the side that is not above.
            if piece.rises == above:
                start = x if above else np.maximum(short_of(self.base, x), piece.left)
                total = total + strictly_between(self.base, start, piece.right)
            else:
                past = (
                    x * (1 + 4 * SAME * np.sign(x)) + 1e-300 * (x == 0) if self.base.defines("atoms") else x
                )
                total = total + strictly_between(
                    self.base, piece.left, x if above else np.minimum(past, piece.right)
                )
        return floats(total)

    def _where(self, piece: Piece, y: Floats) -> Floats:
        """The inverse. A shift can bring a point just short of an atom within rounding of it, so it is moved back."""
        x = self.shape.inverse(piece, y)
        if y.size > 1 or not piece.slope or not self.base.defines("atoms"):
            return x
        if piece.left < (at := x.item()) < piece.right and abs(piece.slope * at) > 1.2 * abs(y.item()):
            # Atoms that are too many to list are in the base's doubt.
            with suppress(CannotCompute):
                near = self.base.atoms(just_below(at), just_above(at))[0][:1]
                if np.any(self.shape(near) > just_above(y)):
                    moved = near[0] - math.copysign(5 * SAME * at, piece.slope)
                    return np.full(y.shape, np.clip(moved, piece.left, piece.right))
        return x

    def _value(self, x: Floats) -> Floats:
        """The function, but exactly the atom on a flat piece, where x + max(d − x, 0) would round."""
        values = self.shape(x)
        for piece in self.shape.pieces:
            if piece.is_flat:
                values = np.where(
                    (x > just_above(piece.left)) & (x < just_below(piece.right)), piece.start, values
                )
        return values

    def isf(self, q: Floats) -> Floats:
        return self._value(self.base.upper_quantile(q)) if self._is_rising else super().isf(q)

    def ppf(self, p: Floats) -> Floats:
        return self._value(self.base.quantile(p)) if self._is_rising else super().ppf(p)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        found = [self._fixed]
        for piece in self._sloped if self.base.defines("atoms") else ():
            start, end = sorted(self.shape.inverse(piece, np.array([low, high])).tolist())
            if start < piece.right and end > piece.left:
                values, masses = self.base.atoms(just_below(start), just_above(end))
                inside = (values > just_above(piece.left)) & (values < just_below(piece.right))
                found.append((self.shape(values[inside]), masses[inside]))
        values, masses = (np.concatenate(column) for column in zip(*found, strict=True))
        wanted = (values >= just_below(low)) & (values <= just_above(high))
        return merged(values[wanted], masses[wanted])

    def span(self) -> float | None:
        step, (first, *others) = self.base.span(), self.shape.pieces
        scaled = step is not None and not others and first.slope and first.intercept == 0
        return abs(first.slope * step) if scaled else None  # type: ignore[operator]

    def kinks(self) -> Sequence[float]:
        ends = [value for piece in self._sloped for value in (piece.start, piece.end)]
        return [value for value in (*ends, *self.shape(floats(self.base.kinks()))) if math.isfinite(value)]

    def landmarks(self) -> Floats:
        with ieee():
            return np.append(self.shape(tails.landmarks(self.base)), self.kinks())

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        return self.shape(self.base.sample(random, size))

    def doubt(self, x: Floats) -> Floats:
        total = np.zeros(np.shape(x))
        pieces = self.shape.pieces
        for piece in self._sloped:
            least, most = sorted((piece.start, piece.end))
            # What passes the top of a piece is the next one's doubt, if there is one.
            is_outermost = piece is pieces[-1 if piece.rises else 0]
            crossed = (just_above(x) >= least) & (x <= just_above(most) if is_outermost else x < most)
            if np.any(crossed):
                total = total + crossed * self.base.doubt(self.shape.inverse(piece, x))
        for before, after in zip(pieces[:-1], pieces[1:], strict=True):
            if np.any(jumps := (before.end > x) != (after.start > x)):
                total = total + jumps * (
                    self.base.doubt(floats(after.left)) + self._doubt_of_root(after.left)
                )
        for point, value in self._corners:
            sides = [p.end if p.right == point else p.start for p in pieces if point in (p.left, p.right)]
            if np.any(alone := np.all([(value > x) != (side > x) for side in sides], axis=0)):
                first = point == pieces[0].left
                total = total + alone * (
                    self.base.doubt(floats(point)) if first else self.base.doubt_at(point)
                )
        return total

    def _doubt_of_root(self, x: float) -> float:
        """A curved function switches where it passes a value by more than counts as equal. A far tail feels that."""
        if not self.base.has_density() or straight_pieces(self.function, X, *map(float, self.base.support())):
            return 0.0
        tail = min(float(self.base.above(x)), float(self.base.at_most(x)))
        return 3 * SAME * tail * (1 - math.log(tail or 1))

    def doubt_at(self, x: float) -> float:
        flat = [piece for piece in self.shape.pieces if piece.is_flat and same(piece.start, x)]
        edges = [edge for piece in flat for edge in (piece.left, piece.right) if math.isfinite(edge)]
        points = [point for point, value in self._corners if same(value, x)]
        points += [
            float(self.shape.inverse(p, floats(x)))
            for p in self._sloped
            if min(p.start, p.end) < x < max(p.start, p.end)
        ]
        return float(self.base.doubt(floats(edges)).sum()) + sum(map(self.base.doubt_at, points))

    @cached_property
    def _is_straight(self) -> bool:
        first, *others = self.shape.pieces
        if others or not first.slope:
            return False
        return all(same(y, first.slope * x + first.intercept) for x, y in self._corners)

    @cached_property
    def _is_mostly_0(self) -> bool:
        """As a high layer is. Its variance then loses nothing by coming from moments about 0, which cost far less."""
        return self.support()[0] == 0 and self._fixed[1][self._fixed[0] == 0].sum() > 0.75

    def estimate(self, order: int) -> Figure:
        if not self._is_straight or not math.isfinite(value := self.cumulant(order)):
            return super().estimate(order)
        error = abs(self.shape.pieces[0].slope or 0) ** order * self.base.estimate(order).error
        return Figure(value, error + 4 * EPSILON * abs(value))

    def cumulant(self, order: int) -> Any:
        first = self.shape.pieces[0]
        if order == 2 and self._is_mostly_0:
            second = self._numeric_moment(2, 0.0)
            return second - self.cumulant(1) ** 2 if second < math.inf else second
        if not self._is_straight or first.slope is None:
            return super().cumulant(order)
        value = first.slope**order * self.base.cumulant(order) + (first.intercept if order == 1 else 0)
        self._memo["moment_error"] = self.base.moment_error()
        return abs(value) if order == 2 else value

    def excess(self, threshold: float, order: int = 1) -> Figure:
        if any(piece.slope is None for piece in self._sloped):
            return self._over_scores(threshold, order) or super().excess(threshold, order)
        values, masses = self._fixed
        heights = np.maximum(values - threshold, 0) ** order
        total = Figure(heights @ masses, self._doubt_of_jumps(threshold, order))
        for piece in self._sloped:
            if max(piece.start, piece.end) > threshold:
                total += self._excess_on(piece, threshold, order)
        return total

    def _over_scores(self, threshold: float, order: int) -> Figure | None:
        """A partial moment with no search for inverses, if the base is a function of a normal score and the integrand
        has died away by the last score that floats can hold."""
        if not self.base.defines("at_score"):
            return None

        def integrand(scores: Floats) -> Floats:
            heights = np.maximum(self.shape(self.base.at_score(scores)) - threshold, 0)
            return floats(np.exp(order * np.log(heights) - scores * scores / 2) / math.sqrt(2 * math.pi))

        cuts = [piece.left for piece in self.shape.pieces]
        cuts += [float(self.shape.inverse(piece, floats([threshold]))[0]) for piece in self._sloped]
        edges = np.unique(
            [*np.arange(-37.0, 37.5, 0.5), *np.clip(scores_of(self.base, floats(cuts)), -37, 37)]
        )
        with ieee():
            heights = integrand(np.linspace(-37, 37, 1184))
            if not (0 < heights.max() < 1e300 and max(heights[0], heights[-1]) < 1e-20 * heights.max()):
                return None
            value = float(quadrature.integrals(integrand, edges, 1e-17 * heights.max()).sum())
        return Figure(value, 1e-11 * value) if math.isfinite(value) else None

    def _doubt_of_jumps(self, threshold: float, order: int) -> float:
        """Where the function is continuous, what one piece wrongly gains at a break the next loses."""

        def height(value: float) -> float:
            return float(max(value - threshold, 0) ** order)

        pieces, total = self.shape.pieces, 0.0
        for before, after in zip(pieces[:-1], pieces[1:], strict=True):
            if not same(height(before.end), height(after.start)):
                total += abs(height(before.end) - height(after.start)) * float(
                    self.base.doubt(floats(after.left))
                )
        for point, value in self._corners:
            sides = [p.end if p.right == point else p.start for p in pieces if point in (p.left, p.right)]
            if gap := min(abs(height(value) - height(side)) for side in sides):
                total += gap * self.base.doubt_at(point)
        return total

    def _excess_on(self, piece: Piece, threshold: float, order: int) -> Figure:
        """E[(f(X) − threshold)₊^order] on a linear piece, expanded about the piece's lower end."""
        start = float(self.shape.inverse(piece, floats(threshold)))
        is_cut = piece.left < start < piece.right
        height = 0.0 if is_cut else max(0.0, min(piece.start, piece.end) - threshold)
        low, high = (start, piece.right) if piece.rises else (piece.left, start)
        total = Figure.exact(0.0)
        for power in range(0 if height else 1, order + 1):
            part = tails.partial_moment(self.base, low, high, power, downwards=not piece.rises)
            total += part * (
                math.comb(order, power) * height ** (order - power) * abs(piece.slope or 0) ** power
            )
        return total

    def shortfall(self, threshold: float, order: int = 1) -> Figure:
        if threshold <= self.support()[0] and not self.base.defines("doubt"):
            return Figure.exact(0.0)
        return Mapped(self.base, -self.function).excess(-threshold, order)
