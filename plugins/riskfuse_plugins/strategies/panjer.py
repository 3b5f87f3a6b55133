"""Panjer's recursion. No term is negative, so every probability is right relative to its own size."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit
from riskfuse.toolkit import Box, Lattice, Masses, padded, trimmed

from ..counts.binomial import Binomial

_EPSILON = float(np.finfo(float).eps)

_BYTES_PER_POINT = 100
_BYTES_PER_AMOUNT = 90
"""For the transforms of a claim and of as long a history."""
_FLOPS_PER_SHIFT = 50
_FLOPS_PER_LONG_SUM = 1.3e4
"""For each point of a convolution by transforms."""
_CONVOLUTIONS_PER_PASS, _SHORT_LATTICE = 4, 4096
"""Where the two cost the same, as measured. On a short lattice a convolution costs next to nothing."""
_PASSES = 3
"""A figure's window is longer than the bulk of its law, and a far tail runs on beyond it."""
_FLOPS = 2.5e10
"""In a nominal second."""
_GIL = 8
"""A recursion holds Python's lock so often that only one this many times as long as other tasks gains by a thread."""


@attrs.frozen
class Part:
    """A law's chances from 0, with their relative error; and on one axis, the chance of passing the last point."""

    chances: rf.Floats
    noise: float = _EPSILON
    beyond: float = 0.0
    beyond_noise: float = 0.0
    drift: float = 0.0
    """More relative error, from transforms: this much times the place. Places add, so a sum keeps the bound."""

    def drifted(self, start: int = 0) -> float:
        """The absolute error that the drift gives to the sum of the chances from a place on."""
        if not self.drift:
            return 0.0
        return self.drift * float(self.chances[start:] @ np.arange(start, len(self.chances), dtype=float))

    @property
    def log_of_zero(self) -> float:
        none = float(self.chances.flat[0])
        if none < 0.5 or self.chances.ndim > 1:
            return math.log(none) if none else -math.inf
        return math.log1p(-min(float(self.chances[1:].sum()) + self.beyond, 0.5))


def _spend(flops: float) -> None:
    toolkit.charge(3e-5 + flops / _FLOPS)


def _drift(noise: rf.Floats | None) -> float:
    """The least drift that covers a relative error at each place."""
    if noise is None or not noise.any():
        return 0.0
    return float((noise[1:] / np.arange(1, len(noise))).max())


def _convolved(first: rf.Floats, second: rf.Floats, shape: tuple[int, ...]) -> tuple[rf.Floats, float]:
    """A convolution, and the drift that it adds."""
    _spend(toolkit.convolution_work(first, second, shape))
    noise = np.zeros(min(len(first) + len(second), shape[0])) if len(shape) == 1 else None
    return toolkit.convolve(first, second, shape, noise), _drift(noise)


class Pass:
    """One evaluation of a graph up to a shape."""

    def __init__(self, grid: Lattice | Box, shape: tuple[int, ...], careful: bool) -> None:
        self._grid, self._shape, self._careful = grid, shape, careful
        self._nothing = Part(np.ones((1,) * len(shape)), 0.0)
        self._known: dict[rf.Node, Part] = {}
        self.lower_noise = 0.0
        """The absolute error of lower tails, from laws that know them only as one less the upper."""

    def of(self, node: rf.Node) -> Part:
        if node not in self._known:
            self._known[node] = self._of(node)
        return self._known[node]

    def _of_each(self, parts: Sequence[rf.Node]) -> list[Part]:
        """The recursions among them need nothing of each other once their claims are known."""
        passes: Any = [
            part
            for part in dict.fromkeys(parts)
            if isinstance(part, rf.Compound) and isinstance(part.count, rf.Count) and part not in self._known
            if part.count.panjer_class()
        ]
        if len(passes) > 1:
            tasks = [(part.count, self.of(part.summand)) for part in passes]
            *_, work, _ = sorted(
                toolkit.recursion_work(claim.chances, self._shape, 0.0) for _, claim in tasks
            )
            size = (
                (_BYTES_PER_POINT + _BYTES_PER_AMOUNT) * math.prod(self._shape) * (8 if self._careful else 1)
            )
            found = toolkit.side_by_side(self._compound, tasks, work / _FLOPS / _GIL, size)
            self._known.update(zip(passes, found, strict=True))
        return [self.of(part) for part in parts]

    def _of(self, node: rf.Node) -> Part:
        match node:
            case rf.Convolution(parts):
                return reduce(self._add, self._of_each(parts)) if parts else self._nothing
            case rf.Mixture(parts, weights):
                return self._mix(self._of_each(parts), weights)
            case rf.Compound(rf.Distribution() as count, summand):
                return self._compound(count, self.of(summand))
            case toolkit.Trials() if self._is_for_shifting(node):
                return self._by_shifting(node)
            case toolkit.Trials():
                _spend(1e6 * len(node.chances) + 20.0 * len(node.chances) * self._shape[0])
                return self.of(node.expanded())
        _spend(2e5 + 100.0 * self._shape[0])
        if isinstance(self._grid, Box):
            chances = self._grid.masses(node)
            return Part(chances, 4 * _EPSILON, max(1 - float(chances.sum()), 0.0))
        assert isinstance(node, rf.Distribution)
        if node.support()[0] < 0:
            raise rf.CannotCompute("the recursion starts at 0, and an amount here can be negative")
        chances, beyond = self._grid.masses(node)
        self.lower_noise += 4 * _EPSILON * (node.has_density() and not node.defines("cdf"))
        return Part(trimmed(chances), 4 * _EPSILON, beyond, 4 * _EPSILON * beyond)

    def _is_for_shifting(self, trials: toolkit.Trials) -> bool:
        is_exact = isinstance(self._grid, Lattice) and self._grid.kind == "exact"
        return is_exact and trials.amounts.min() >= 0 and trials.members.sum() <= 32 * len(trials.members)

    def _by_shifting(self, trials: toolkit.Trials) -> Part:
        """One member at a time, the least amounts first, so that the sum stays short for long."""
        assert isinstance(self._grid, Lattice)
        (size,), rows = self._shape, np.argsort(trials.amounts[:, 0])
        rows = np.repeat(rows, trials.members[rows].astype(np.intp))
        steps = np.minimum(np.rint(trials.amounts[rows, 0] / self._grid.span), size).astype(np.intp)
        lengths = np.minimum(1 + steps.cumsum(), size)
        _spend(_FLOPS_PER_SHIFT * float((lengths + 3000).sum()))
        chances, beyond, used = np.zeros(size), 0.0, 1
        chances[0] = 1
        for q, step, length in zip(
            trials.chances[rows].tolist(), steps.tolist(), lengths.tolist(), strict=True
        ):
            paid = q * chances[:used]
            chances[:used] *= 1 - q
            chances[step:length] += paid[: length - step]
            beyond, used = beyond + float(paid[length - step :].sum()), length
        noise = _EPSILON * (4 + len(steps))
        return Part(trimmed(chances), noise, beyond, noise * beyond)

    def _add(self, first: Part, second: Part) -> Part:
        chances, drift = _convolved(first.chances, second.chances, self._shape)
        chances = trimmed(chances)
        noise = first.noise + second.noise + 2 * _EPSILON
        if chances.ndim > 1:
            return Part(chances, noise)
        # The sum passes the end if the first does, or if the second covers what the first leaves.
        from_each = np.append(second.chances[::-1].cumsum()[::-1], 0.0)
        needed = np.minimum(self._shape[0] - np.arange(len(first.chances)), len(second.chances))
        beyond = first.beyond + float(first.chances @ (from_each[needed] + second.beyond))
        relative = noise + 1e-14 + (first.drift + second.drift) * self._shape[0]
        beyond_noise = first.beyond_noise + second.beyond_noise + relative * beyond
        return Part(chances, noise, beyond, beyond_noise, drift + max(first.drift, second.drift))

    def _mix(self, parts: Sequence[Part], weights: Sequence[float]) -> Part:
        shape = tuple(map(max, zip(*(part.chances.shape for part in parts), strict=True)))
        _spend(50.0 * len(parts) * math.prod(shape))
        pairs = list(zip(parts, weights, strict=True))
        chances = np.zeros(shape)
        for part, weight in pairs:
            chances[tuple(map(slice, part.chances.shape))] += weight * part.chances
        cancelling = sum(map(abs, weights)) ** 4
        noise = (max(part.noise for part in parts) + 2 * _EPSILON) * cancelling
        beyond = sum(weight * part.beyond for part, weight in pairs)
        beyond_noise = sum(abs(weight) * part.beyond_noise for part, weight in pairs)
        return Part(chances, noise, beyond, beyond_noise, max(part.drift for part in parts) * cancelling)

    def _power(self, part: Part, times: int) -> Part:
        """Repeated squaring. De Pril's recursion does the same in one pass, and can lose every digit doing so."""
        total = self._nothing
        while times:
            total = self._add(total, part) if times & 1 else total
            times >>= 1
            part = self._add(part, part) if times else part
        return total

    def _compound(self, count: rf.Distribution, claim: Part) -> Part:
        low, high = count.support()
        if low == high:
            return self._power(claim, int(low))
        amounts = np.flatnonzero(claim.chances)
        if isinstance(count, Binomial):
            return self._binomial(count, claim, amounts)
        if isinstance(count, rf.Count) and (count.panjer_class() or count.derivative()):
            if claim.chances.ndim == 1:
                return self._with_tail(count, claim, count.panjer_class())
            return self._recursion(count, claim, self._shape, count.panjer_class())
        return self._series(count, claim, amounts)

    def _binomial(self, count: Binomial, claim: Part, amounts: np.ndarray) -> Part:
        n, p = count.n, count.p
        paid = amounts[amounts > 0]
        # Up to (n + 1) times the least amount, no term of the recursion is negative.
        if claim.chances.ndim == 1 and paid.size and p < 0.5 and (n + 1) * paid[0] >= 8 * self._shape[0]:
            return self._with_tail(count, claim, rf.PanjerClass(-p / (1 - p), (n + 1) * p / (1 - p)))
        if len(amounts) == 1 and claim.chances.max() == 1:
            return self._series(count, claim, amounts)
        return self._power(self._mix([self._nothing, claim], [1 - p, p]), int(n))

    def _recursion(
        self, count: rf.Count, claim: Part, shape: tuple[int, ...], kind: rf.PanjerClass | None
    ) -> Part:
        """The chances up to a shape, with nothing yet about what lies beyond."""
        log_start = float(count.log_laplace(np.array([complex(-claim.log_of_zero)]))[0].real)
        if kind is not None:
            _spend(toolkit.recursion_work(claim.chances, shape, kind.a))
            added = None
            if len(shape) == 1:
                needed = _BYTES_PER_POINT * shape[0] + _BYTES_PER_AMOUNT * len(claim.chances)
                toolkit.reserve(needed, f"a recursion over {shape[0]:,} points")
                added = np.zeros(shape)
            chances = toolkit.recursion(
                kind.a, kind.b, kind.source, claim.chances, lambda _: log_start, shape, added
            )
            expected = float(count.cumulant(1)) if kind.a < 1 else math.inf
            events = min(expected * -math.expm1(claim.log_of_zero), sum(shape)) if claim.log_of_zero else 0.0
            growth = (
                8
                + math.sqrt(sum(shape))
                + 1 / (1 - kind.a * claim.chances.flat[0])
                + min(abs(log_start), 1e300) * math.isfinite(log_start)
            )
            noise = _EPSILON * growth + claim.noise * (1 + math.sqrt(events) + events / 8)
            if claim.drift and events:
                # The start may come from the sum of the claim's chances.
                noise += events * claim.drifted() / -math.expm1(claim.log_of_zero)
            return Part(np.maximum(chances, 0), noise, drift=claim.drift + _drift(added))
        # x·g(x) = c · Σ u·f(u)·h(x − u), where h belongs to the count of one order less; x is the sum of the axes.
        scale, lower = count.derivative() or (0.0, count)
        if isinstance(lower, Binomial) or not (lower.panjer_class() or lower.derivative()):
            inner = Pass(self._grid, shape, False)._compound(lower, claim)
        else:
            inner = self._recursion(lower, claim, shape, lower.panjer_class())
        weighted = claim.chances * sum(np.indices(claim.chances.shape, sparse=True))
        chances, drift = _convolved(weighted, inner.chances, shape)
        chances = padded(chances, shape) * scale
        chances /= np.maximum(sum(np.indices(shape, sparse=True)), 1)
        chances.flat[0] = math.exp(log_start)
        return Part(
            chances, inner.noise + claim.noise + 8 * _EPSILON, drift=drift + max(inner.drift, claim.drift)
        )

    def _with_tail(self, count: rf.Count, claim: Part, kind: rf.PanjerClass | None) -> Part:
        (size,) = self._shape
        part = self._recursion(count, claim, self._shape, kind)
        found = attrs.evolve(
            part,
            chances=trimmed(part.chances),
            beyond=max(1 - float(part.chances.sum()), 0.0),
            beyond_noise=part.noise + part.drifted() + 4 * _EPSILON,
        )
        if not self._careful or found.beyond > 1e11 * found.beyond_noise or claim.beyond >= 1:
            return found
        # One less the sum has cancelled. Either a claim passes the end by itself, or the recursion, run on with
        # the other claims, finds the mass.
        escaped = -math.expm1(
            float(count.log_laplace(np.array([complex(-math.log1p(-claim.beyond))]))[0].real)
        )
        inherited = (
            claim.beyond_noise
            * min(float(count.cumulant(1)), escaped / claim.beyond * 4 if claim.beyond else math.inf)
            if claim.beyond_noise
            else 0.0
        )
        for times in (2, 4, 8):
            try:
                part = self._recursion(count, claim, (times * size,), kind)
            except toolkit.OverBudget:
                break
            further = part.chances
            beyond = escaped + float(further[size:].sum())
            earlier, last = (
                float(half.sum()) for half in np.split(further[-2 * max(times * size // 8, 1) :], 2)
            )
            reach = len(claim.chances) * 4 > times * size and claim.chances[size // 4 :].any()
            rest = (
                last * last / (earlier - last) if earlier > 2 * last and not reach else 8 * (earlier + last)
            )
            error = rest + inherited + part.noise * beyond + part.drifted(size) + 1e-305
            if error < found.beyond_noise and abs(beyond - found.beyond) <= found.beyond_noise:
                found = attrs.evolve(found, beyond=beyond, beyond_noise=error)
            if rest <= 1e-13 * beyond:
                break
        return found

    def _series(self, count: rf.Distribution, claim: Part, amounts: np.ndarray) -> Part:
        """Σ P(N = n) · f^{*n}, by Horner's rule in a power of f, which takes two square roots as many convolutions."""
        most = float(count.support()[1])
        if claim.chances.flat[0] == 0:
            least = int(np.sum(np.nonzero(claim.chances), axis=0).min()) if amounts.size else sum(self._shape)
            most = min(most, sum(self._shape) // least)
        if most > 64:
            most = min(most, float(count.upper_quantile(1e-290)))
        unit = len(amounts) == 1 and claim.chances.max() == 1
        _spend(0.0 if unit else 100.0 * most * math.prod(self._shape))
        numbers, weights = count.atoms(0.0, most)
        rest = float(count.above(most))
        if unit and claim.chances.ndim == 1 and amounts[0]:
            inside = numbers * amounts[0] < self._shape[0]
            chances = np.bincount((numbers[inside] * amounts[0]).astype(np.intp), weights[inside], 1)
            beyond = rest + float(weights[~inside].sum())
            return Part(chances.astype(float), 1e-14, beyond, 1e-13 * beyond)
        dense = np.bincount(numbers.astype(np.intp), weights, 1)
        stride = math.isqrt(len(dense)) + 1
        powers = [self._nothing]
        while len(powers) <= stride:
            powers.append(self._add(powers[-1], claim))
        total, mass = Part(np.zeros_like(self._nothing.chances), 0.0, 1.0), rest
        for start in reversed(range(0, len(dense), stride)):
            block = dense[start : start + stride].tolist()
            if (whole := mass + sum(block)) > 0:
                shares = [weight / whole for weight in (mass, *block)]
                total, mass = (
                    self._mix([self._add(total, powers[stride]), *powers[: len(block)]], shares),
                    whole,
                )
        return attrs.evolve(total, noise=total.noise + 1e-14)


class Engine:
    stage: toolkit.Stage = "recursion"
    kind: toolkit.Kind = "linear"
    shifts = real_counts = False

    def masses(self, graph: rf.Node, lattice: Lattice, careful: bool) -> Masses:
        size = lattice.start + lattice.size
        toolkit.reserve(_BYTES_PER_POINT * size, f"a recursion over {size:,} points")
        part = (work := Pass(lattice, (size,), careful)).of(graph)
        chances = np.append(np.zeros(-lattice.start), padded(part.chances, (size,)))
        noise = part.noise * np.abs(chances)
        if part.drift:
            noise += part.drift * np.arange(lattice.start, size) * np.abs(chances)
        if lattice.kind != "exact":
            noise += 4 * _EPSILON * np.abs(chances) * math.sqrt(size)
            noise[0] += work.lower_noise
        return Masses.summed(chances, noise, part.beyond, part.beyond_noise)

    def joint_masses(self, graph: rf.Node, box: Box, careful: bool) -> tuple[rf.Floats, rf.Floats]:
        part = Pass(box, box.sizes, False).of(graph)
        chances = padded(part.chances, box.sizes)
        return chances, part.noise * np.abs(chances)


class Panjer(toolkit.GridStrategy):
    """Panjer's recursion, blocked for BLAS, and Sundt's for joint laws: relative accuracy however far out."""

    name = "panjer"

    def seconds(self, survey: toolkit.Survey) -> float:
        if not survey.is_discrete:
            # The linear lattice needs some thousands of points where the cubic one needs hundreds.
            return 0.3 + 3e-4 * survey.nodes
        if survey.lattice is None:
            return 2e-3 + 2e-5 * survey.nodes
        span, points = survey.lattice
        if points > toolkit.EXACT_POINTS:
            return 3.0
        return (
            2e-3
            + sum(_flops(node, span, points) for node in toolkit.walk(survey.resolved or survey.fused))
            / _FLOPS
        )

    def gains_by_passes(self, survey: toolkit.Survey) -> bool:
        """One more pass, over clusters that reach every point, stands for all the convolutions of a sum. On several
        axes it costs far more than they do."""
        if len(survey.core.axes) > 1 or (survey.lattice and survey.lattice[1] < _SHORT_LATTICE):
            return False
        sums = (node.parts for node in toolkit.walk(survey.fused) if isinstance(node, rf.Convolution))
        return max(map(len, sums), default=0) > _CONVOLUTIONS_PER_PASS

    def is_exact(self, survey: toolkit.Survey) -> bool:
        return survey.is_discrete

    def engine(self, settings: rf.Settings) -> Engine:
        return Engine()


def _times_over(count: rf.Node, claim: rf.Node, span: float, points: float) -> float:
    """The power to which a claim is raised by repeated squaring; 0 if the count has a recursion."""
    low, high = toolkit.support(count)
    is_recursive = isinstance(count, Binomial) and count.p < 0.5
    if is_recursive and (high + 1) * toolkit.support(claim)[0] >= 8 * points * span:
        return 0.0
    return high if low == high or isinstance(count, Binomial) else 0.0


def _flops(node: rf.Node, span: float, points: float) -> float:
    """About what one node of a fused graph takes on a lattice."""

    def width(part: rf.Node) -> float:
        return min(toolkit.support(part)[1] / span + 1, points)

    match node:
        case rf.Compound(count, rf.Node() as summand) if (
            times := _times_over(count, summand, span, points)
        ) > 1:
            length = min(times * width(summand), points)
            return 1e5 + 1.5 * math.log2(times) * (3e5 + length * min(length / 2, _FLOPS_PER_LONG_SUM))
        case rf.Compound(_, rf.Node() as summand):
            claim = np.empty(math.ceil(max(width(summand), 1)))
            return 5e5 + _PASSES * toolkit.recursion_work(claim, (math.ceil(points),), 0.0)
        case rf.Convolution(parts):
            return points * sum(min(width(part) / 2, _PASSES * _FLOPS_PER_LONG_SUM) for part in parts[1:])
        case toolkit.Trials():
            return _FLOPS_PER_SHIFT * len(node.chances) * (points / 2 + 3000)
    return 2e5 + 100 * points


STRATEGY = Panjer()
