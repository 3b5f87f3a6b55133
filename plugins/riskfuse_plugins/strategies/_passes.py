"""A graph on a lattice by recursions and convolutions, with the noise of each step."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit
from riskfuse.toolkit import Box, Lattice, padded, trimmed

from ..counts.binomial import Binomial

EPSILON = float(np.finfo(float).eps)

BYTES_PER_POINT = 100
_BYTES_PER_AMOUNT = 90
"""For the transforms of a claim and of as long a history."""
FLOPS_PER_SHIFT = 50
FLOPS = 2.5e10
"""In a nominal second."""
_GIL = 8
"""A recursion holds Python's lock so often that only one this many times as long as other tasks gains by a thread."""


@attrs.frozen
class Part:
    """A law's chances from 0, with their relative error; and on one axis, the chance of passing the last point."""

    chances: rf.Floats
    noise: float = EPSILON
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
    toolkit.charge(3e-5 + flops / FLOPS)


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
                (BYTES_PER_POINT + _BYTES_PER_AMOUNT) * math.prod(self._shape) * (8 if self._careful else 1)
            )
            found = toolkit.side_by_side(self._compound, tasks, work / FLOPS / _GIL, size)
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
            return Part(chances, 4 * EPSILON, max(1 - float(chances.sum()), 0.0))
        assert isinstance(node, rf.Distribution)
        if node.support()[0] < 0:
            raise rf.CannotCompute("the recursion starts at 0, and an amount here can be negative")
        chances, beyond = self._grid.masses(node)
        self.lower_noise += 4 * EPSILON * (node.has_density() and not node.defines("cdf"))
        return Part(trimmed(chances), 4 * EPSILON, beyond, 4 * EPSILON * beyond)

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
        _spend(FLOPS_PER_SHIFT * float((lengths + 3000).sum()))
        chances, beyond, used = np.zeros(size), 0.0, 1
        chances[0] = 1
        for q, step, length in zip(
            trials.chances[rows].tolist(), steps.tolist(), lengths.tolist(), strict=True
        ):
            paid = q * chances[:used]
            chances[:used] *= 1 - q
            chances[step:length] += paid[: length - step]
            beyond, used = beyond + float(paid[length - step :].sum()), length
        noise = EPSILON * (4 + len(steps))
        return Part(trimmed(chances), noise, beyond, noise * beyond)

    def _add(self, first: Part, second: Part) -> Part:
        chances, drift = _convolved(first.chances, second.chances, self._shape)
        chances = trimmed(chances)
        noise = first.noise + second.noise + 2 * EPSILON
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
        noise = (max(part.noise for part in parts) + 2 * EPSILON) * cancelling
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
                needed = BYTES_PER_POINT * shape[0] + _BYTES_PER_AMOUNT * len(claim.chances)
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
            noise = EPSILON * growth + claim.noise * (1 + math.sqrt(events) + events / 8)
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
            chances, inner.noise + claim.noise + 8 * EPSILON, drift=drift + max(inner.drift, claim.drift)
        )

    def _with_tail(self, count: rf.Count, claim: Part, kind: rf.PanjerClass | None) -> Part:
        (size,) = self._shape
        part = self._recursion(count, claim, self._shape, kind)
        found = attrs.evolve(
            part,
            chances=trimmed(part.chances),
            beyond=max(1 - float(part.chances.sum()), 0.0),
            beyond_noise=part.noise + part.drifted() + 4 * EPSILON,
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
