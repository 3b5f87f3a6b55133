"""Values that were recorded only above a threshold, or known only up to a cap, and their likelihood."""

import hashlib
import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .._base.arrays import Bools, Floats, floats
from .._base.errors import FaultyLaw, ModelError, require
from .._base.records import record
from .._base.registry import registry
from .._graph.count import Count
from .._graph.distribution import Distribution
from .._numerics.rounding import same

_LEAST_TAIL, _LEAST_LOG = 1e-290, -1e4
_IMPOSSIBLE = -1e5
"""While the maximum is sought: the log-likelihood of a value that a law cannot give."""


@record(eq=False, slots=False)
class Observations:
    """Rising values. One that `is_capped` is its cap, and is known only to be at least that."""

    values: Floats
    weights: Floats
    above: Floats
    is_capped: Bools
    exposure: Floats | None

    @classmethod
    def of(cls, values: Floats, above: Any, capped: Any, weights: Any, exposure: Any) -> "Observations":
        require(values.ndim == 1, "the data must be a list of numbers")

        def column(name: str, given: Any, default: float) -> Floats:
            found = floats(default if given is None else given)
            problem = f"`{name}` must be one number, or a list of {len(values):,} like the data"
            require(found.shape in ((), values.shape), problem, found.size)
            return np.broadcast_to(found, values.shape)

        lows, caps = column("above", above, -math.inf), column("capped", capped, math.inf)
        times, sizes = column("weights", weights, 1.0), column("exposure", exposure, 1.0)
        for holds, problem, shown in (
            (np.isfinite(values), "is no finite number", None),
            (~np.isnan(lows) & ~np.isnan(caps), "has a threshold or a cap that is no number", None),
            ((values >= lows) | same(values, lows), "is below its threshold", lows),
            ((times >= 0) & (times < math.inf), "must have a weight of 0 or more, not", times),
            (
                (sizes > 0) & (sizes < math.inf) | (sizes == 0) & (values == 0),
                "must have an exposure above 0, not",
                sizes,
            ),
        ):
            if not holds.all():
                at = int(holds.argmin())
                more = f" (and so for {others:,} more)" if (others := np.count_nonzero(~holds) - 1) else ""
                problem += "" if shown is None else f" {shown[at]:,.12g}"
                raise ModelError(
                    f"value {at + 1:,} of the data, {values[at]:,.12g}, {problem}{more}",
                    hint="correct it, or leave it out with `if`",
                )
        is_capped = (values >= caps) | same(values, caps)
        values = np.maximum(np.where(is_capped, caps, values), lows)
        order = np.argsort(values)
        order = order[(times[order] > 0) & (sizes[order] > 0)]
        return cls(
            values[order],
            times[order],
            lows[order],
            is_capped[order],
            None if exposure is None else sizes[order],
        )

    @cached_property
    def size(self) -> float:
        return float(self.weights.sum())

    def digest(self) -> bytes:
        return self._digest

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha1(usedforsecurity=False)
        for column in attrs.astuple(self, recurse=False):
            digest.update(b"-" if column is None else column.tobytes())
        return digest.digest()

    def thinned(self, most: int) -> "Observations":
        """At most so many, evenly spread, with both ends."""
        if len(self.values) <= most:
            return self
        even = self.weights.cumsum().searchsorted((np.arange(most) + 0.5) * self.size / most)
        rows, counts = np.unique(np.r_[0, even, len(self.values) - 1], return_counts=True)
        weights = counts * self.size / most
        weights[[0, -1]] = np.maximum(weights[[0, -1]] - self.size / most, self.weights[[0, -1]])
        exposure = None if self.exposure is None else self.exposure[rows]
        return Observations(self.values[rows], weights, self.above[rows], self.is_capped[rows], exposure)

    def quantile(self, levels: Any) -> Floats:
        return floats(
            self.values.take(self.weights.cumsum().searchsorted(floats(levels) * self.size), mode="clip")
        )

    @cached_property
    def spread(self) -> float:
        low, high = self.quantile([0.25, 0.75])
        return float(high - low or np.ptp(self.values) or abs(self.values[0]) or 1.0)

    @cached_property
    def _parts(self) -> list[tuple[Floats, Floats, Floats | None]]:
        """The values, the caps and the thresholds, each with weights and exposures."""

        def part(places: Floats, chosen: Bools) -> tuple[Floats, Floats, Floats | None]:
            if self.exposure is not None:
                return places[chosen], self.weights[chosen], self.exposure[chosen]
            distinct = np.unique(places[chosen])
            return (
                distinct,
                floats(
                    np.bincount(distinct.searchsorted(places[chosen]), self.weights[chosen], len(distinct))
                ),
                None,
            )

        return [
            part(self.values, ~self.is_capped),
            part(self.values, self.is_capped),
            part(self.above, self.above > -math.inf),
        ]

    def log_likelihood(self, law: Distribution | None, is_lenient: bool = False) -> float:
        try:
            return -math.inf if law is None else self._log_likelihood(law, is_lenient)
        except (FaultyLaw, ModelError):
            return -math.inf  # A law may check its parameters late, or not at all.

    def _log_likelihood(self, law: Distribution, is_lenient: bool) -> float:
        (values, times, sizes), (caps, at_caps, sizes_at_caps), (lows, at_lows, sizes_at_lows) = self._parts
        seen = self._log_tails(exposed(law, sizes_at_lows), lows) if len(lows) else lows
        if not np.all(seen > _LEAST_LOG):
            return -math.inf
        at_least = np.log(_at_least(capped := exposed(law, sizes_at_caps), caps))
        if np.any(lost := at_least < math.log(_LEAST_TAIL)) and not isinstance(law, Count):
            at_least[lost] = self._log_tails(capped, caps[lost])
        logs, total = (log_density(exposed(law, sizes), values, self), at_least), -float(at_lows @ seen)
        for own, weights in zip(logs, (times, at_caps), strict=True):
            total += float(
                (weights * (np.where(np.isfinite(own), own, _IMPOSSIBLE) if is_lenient else own)).sum()
            )
        return total if math.isfinite(total) else -math.inf

    def _log_tails(self, law: Distribution, x: Floats) -> Floats:
        """Where a tail is too small for a float, it is the integral of a density that falls about exponentially.

        Any other counts as 0: the search would make use of the error.
        """
        logs = np.log(law.above(x))
        far = np.flatnonzero((logs < math.log(_LEAST_TAIL)) & (x < law.support()[1]))
        if far.size and law.defines("log_pdf") and not isinstance(law, Count):
            own, step = law.log_pdf(x := x[far]), 1e-6 * (np.abs(x) + self.spread)
            scales = step / (own - law.log_pdf(x + step))
            rough, fine = (
                weights @ np.exp(law.log_pdf(x + scales * nodes[:, None]) - own + nodes[:, None])
                for nodes, weights in map(np.polynomial.laguerre.laggauss, (4, 8))
            )
            logs[far] = np.where(np.abs(rough - fine) < 1e-7 * fine, own + np.log(scales * fine), -np.inf)
        return floats(logs)

    def impossible(self, law: Distribution) -> Floats:
        values, _, sizes = self._parts[0]
        return values[~np.isfinite(log_density(exposed(law, sizes), values, self))]

    def tails(self, law: Distribution) -> tuple[Floats, Floats]:
        """The chances of at most each value, and of more, given that it was recorded."""
        seen = law.above(self.above)
        more = np.exp(self._log_tails(law, self.values) - self._log_tails(law, self.above))
        less = (law.at_most(self.values) - law.at_most(self.above)) / seen
        return np.clip(np.where(seen > 0.5, less, 1 - more), 0, 1), np.clip(more, 0, 1)


def exposed(law: Any, exposure: Floats | None) -> Any:
    if exposure is None or not len(exposure):
        return law
    mean, size = exposure * law.cumulant(1), getattr(law, "size", None)
    return (
        registry().law("poisson")(mean)
        if size is None
        else registry().law("negative_binomial")(size=size, mean=mean)
    )


def _at_least(law: Distribution, x: Floats) -> Floats:
    if not len(x):
        return x
    return law.above(np.ceil(x) - 1) if isinstance(law, Count) else law.above(x) + _masses(law, x)


def _masses(law: Distribution, x: Floats) -> Any:
    if not law.defines("atoms") or not len((found := law.atoms(x.min(), x.max()))[0]):
        return 0.0
    at = found[0].searchsorted(x - 1e-13 * np.abs(x))
    return np.where(same(found[0].take(at, mode="clip"), x), found[1].take(at, mode="clip"), 0.0)


def log_density(law: Distribution, x: Floats, data: Observations) -> Floats:
    """At an atom, the logarithm of its probability."""
    low, high = law.support()
    inside = (x >= low) & (x <= high)
    x = x if inside.all() else np.clip(x, low, high)
    if isinstance(law, Count):
        logs = np.log(masses := law.pmf(x))
        if law.defines("log_pdf") and np.any(masses < _LEAST_TAIL):
            logs = np.where(masses < _LEAST_TAIL, law.log_pdf(x), logs)
    else:
        logs = law.log_pdf(x) if law.defines("log_pdf") or law.defines("pdf") else _from_tails(law, x, data)
        if np.any(masses := _masses(law, x)):
            logs = np.where(masses > 0, np.log(masses), logs)
    return floats(logs if inside.all() else np.where(inside, logs, -np.inf))


def _from_tails(law: Distribution, x: Floats, data: Observations) -> Floats:
    """By differences of the logarithm of the smaller tail, which is nearly straight however small the tail is."""
    low, high = law.support()
    scale = np.maximum(data.spread, np.abs(x - data.values[len(data.values) // 2]))
    x = np.where(x <= low, x + 1e-6 * scale, np.where(x >= high, x - 1e-6 * scale, x))
    near = np.minimum(x - low, high - x)
    for kink in law.kinks():
        near = np.minimum(near, np.maximum(np.abs(x - kink), 1e-6 * scale))
    step, upper = np.minimum(near / 50, scale / 500), law.above(x)
    found = np.empty(len(x))
    for side, tail in ((upper <= 0.5, law.above), (upper > 0.5, law.at_most)):
        if side.any():
            at, h = x[side], step[side]
            far_left, left, middle, right, far_right = (np.log(tail(at + k * h)) for k in range(-2, 3))
            found[side] = middle + np.log(np.abs(8 * (right - left) - (far_right - far_left)) / (12 * h))
    return found
