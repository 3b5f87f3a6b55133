"""Maximum likelihood, from starting values of its own."""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import ModelError, require
from .._base.registry import registry
from .._graph.count import Count
from .climbing import Peak, climbed, peak_near, starts_among, widths_at
from .observations import Observations, log_density
from .open_law import Family, OpenLaw

_FOR_STARTS, _FOR_CLIMBING = 200, 4000
_MOST_WHOLE = 1e3
"""Times the greatest value."""
_WIDEST = 30.0
"""A logarithm with a larger standard error stands on a slope that has only grown too flat to follow."""
_WAYS = {
    "real": ("falls", "rises"),
    "positive": ("falls towards 0", "grows without end"),
    "chance": ("falls towards 0", "nears 1"),
}


class Solution(NamedTuple):
    """`errors` are those of the arithmetic. `covariance` is that of the estimates, if they come from data."""

    family: Family
    values: Floats
    errors: Floats
    covariance: Floats | None = None
    log_likelihood: float = math.nan


def guesses_for(least: float, middle: float, most: float, spread: float) -> tuple[list[float], list[float]]:
    """Values for a parameter that is a place among the data, and for any other."""
    size, pad = abs(middle) or spread, (most - least or spread) / 10
    places = [middle, least - pad, most + pad, 0.9 * least]
    return places, [
        spread,
        1 / size,
        math.log(size),
        spread**2,
        spread / size,
        (size / spread) ** 2,
        size / spread**2,
    ]


def options_in(family: Family) -> list[list[float]]:
    """For each coordinate, the guesses that its parameter can be."""
    points = floats([family.point([guess] * len(family.domains)) for guess in family.guesses])
    return [column[np.isfinite(column)].tolist() for column in points.T]


def maximum(law: OpenLaw, data: Observations) -> Solution:
    require(len(data.values) > 0, "there are no values to fit")
    middle = float(data.quantile(0.5)) or float(data.values @ data.weights / data.size)
    places, others = guesses_for(data.values[0], middle, data.values[-1], data.spread)
    family = Family.of(
        law, [*places, *others, *([] if data.exposure is None else [data.values.sum() / data.exposure.sum()])]
    )
    _require_fitting(family, data)
    if family.whole is not None:
        return _over_whole_numbers(family, family.whole, data)
    searches = [_Search(family, data, pinned, places) for pinned in _pinnings(family, data)]
    for search in searches:
        if (found := search.solution()) is not None:
            return found
    raise searches[-1].fault()


def _over_whole_numbers(family: Family, at: int, data: Observations) -> Solution:
    """The likelihood at its highest for each value of one parameter, which is taken to rise and then fall."""
    name, faults = family.law.names[at], []

    @cache
    def given(number: float) -> Solution | None:
        try:
            return maximum(family.law.fixing(name, number), data)
        except ModelError as error:
            faults.append(error)
            return None

    def height(number: float) -> float:
        return -math.inf if (found := given(number)) is None else found.log_likelihood

    best, step = max(math.ceil(data.values[-1]) + 1.0, math.floor(data.values[0]) * 1.0, key=height), 1.0
    if height(best) == -math.inf:
        raise faults[0]
    while (better := max(best, best - step, best + step, key=height)) != best or step > 1:
        best, step = better, 2 * step if better != best else step / 2
        if best > _MOST_WHOLE * (abs(data.values[-1]) + 1):
            raise _no_maximum(family, [f"`{name}` grows without end"])
    # The curvature, and how the others move with it, come from the neighbours that are possible.
    found: Any = given(best)
    beside: Any = [(step, other) for step in (-1, 1) if (other := given(best + step))] or [(1, found)]
    falls = np.mean([found.log_likelihood - other.log_likelihood for _, other in beside])
    slopes = np.insert(
        np.mean([step * (other.values - found.values) for step, other in beside], axis=0), at, 1.0
    )
    covariance = np.insert(np.insert(found.covariance, at, 0.0, 0), at, 0.0, 1) + np.outer(slopes, slopes) / (
        2 * falls or 1.0
    )
    return Solution(
        family,
        np.insert(found.values, at, best),
        np.insert(found.errors, at, 0.0),
        covariance,
        found.log_likelihood,
    )


def _no_maximum(family: Family, ways: list[str]) -> ModelError:
    problem = f"the likelihood of `{family.law.name}` has no maximum: it keeps rising as {' and '.join(ways)}"
    return ModelError(problem, hint="choose another law, or give one of the parameters")


def _require_fitting(family: Family, data: Observations) -> None:
    count, known = len(family.domains), data.weights[~data.is_capped]
    if max(known.sum(), len(known)) < max(count + (count > 1), 1):
        raise ModelError(
            f"too few values to estimate {count} parameter{'s' * (count != 1)}: {known.sum():g}"
            + " below the cap" * bool(data.is_capped.any())
        )
    if isinstance(family.example, Count):
        require(
            data.is_capped | (data.values == np.round(data.values)),
            "each count must be a whole number",
            data.values,
        )
        hint = "for counts of 1 or more, write above=0"
        require(data.values > data.above, "each count must be above its threshold", data.values, hint)
    if data.exposure is not None:
        kinds = registry().law("poisson")(1.0), registry().law("negative_binomial")(size=1.0, mean=1.0)
        require(
            type(family.example) in map(type, kinds), "`exposure` is for `poisson` and `negative_binomial`"
        )


def _pinnings(family: Family, data: Observations) -> Iterator[dict[int, float]]:
    """An end of the support is often best at the last value, where the likelihood has no slope to follow."""
    for count in range(len(family.ends), -1, -1):
        for chosen in itertools.combinations(family.ends, count):
            yield {at: float(data.values[-family.ends[at]]) for at in chosen}


class _Search:
    def __init__(
        self, family: Family, data: Observations, pinned: Mapping[int, float], places: list[float]
    ) -> None:
        self._family, self._data, self._pinned, self._places = family, data, pinned, places
        self._free = [at for at in range(len(family.domains)) if at not in pinned]
        self._start: Floats | None = None
        self._reached = np.zeros(len(self._free))

    def _values(self, point: Floats) -> Floats:
        whole = np.zeros(len(self._family.domains))
        whole[self._free] = point
        values = self._family.values(whole)
        values[list(self._pinned)] = list(self._pinned.values())
        return values

    def _height(self, data: Observations, is_lenient: bool, point: Floats) -> float:
        return data.log_likelihood(self._family.at(self._values(point)), is_lenient)

    def _steps(self, start: Floats) -> Floats:
        domains = (self._family.domains[at] for at in self._free)
        return floats(
            [
                self._data.spread / 3 if domain == "real" and t in self._places else 0.3
                for domain, t in zip(domains, start, strict=True)
            ]
        )

    def _peak(self) -> Peak | None:
        data, exact = self._data, partial(self._height, self._data, False)
        if not self._free:
            self._start = self._reached
            return (
                Peak(self._start, top, np.zeros((0, 0)), self._start)
                if (top := exact(self._start)) > -math.inf
                else None
            )
        few, options = partial(self._height, data.thinned(_FOR_STARTS), True), options_in(self._family)
        if not (starts := starts_among(few, [options[at] for at in self._free])):
            return None
        tops = [(climbed(few, start, self._steps(start)), start) for start in starts]
        self._reached, self._start = max(tops, key=lambda each: few(each[0]))
        steps = self._steps(self._start)
        # A few of the values may lead to where all of them would not.
        for part, origin in (
            (data.thinned(_FOR_CLIMBING), self._reached),
            (data.thinned(3 * _FOR_CLIMBING), self._start),
        ):
            height = partial(self._height, part, True)
            for _ in range(2):
                origin = climbed(height, origin, steps)
            self._reached = origin
            basis = np.diag(widths_at(height, origin, steps))
            if part is not data and (first := peak_near(height, origin, basis, 0.1, 0.1)):
                origin, basis = first.point, floats(np.linalg.cholesky(first.covariance))
            # A density with a corner has no curvature but that over a wide range.
            # And a ridge that bends has none but that over a narrow one.
            close = 2e-5 * max(math.sqrt(data.size) / 10, 1)
            narrow = [] if self._has_corner(origin) else [(0.02, close), (1e-3, 10 * close)]
            for step, enough in (*narrow, (1.0, 0.7), (0.5, 0.7)):
                if (peak := peak_near(exact, origin, basis, step, enough)) and self._is_inside(peak):
                    return peak
        return None

    def _has_corner(self, point: Floats) -> bool:
        """Whether a parameter is the place of one."""
        law = self._family.at(values := self._values(point))
        return law is not None and bool(np.isin(values[self._free], law.kinks()).any())

    def _is_inside(self, peak: Peak) -> bool:
        widths = zip(self._free, np.sqrt(peak.covariance.diagonal()), strict=True)
        return all(width < _WIDEST for at, width in widths if self._family.domains[at] != "real")

    def solution(self) -> Solution | None:
        if (peak := self._peak()) is None:
            return None
        family, data, values = self._family, self._data, self._values(peak.point)
        covariance, errors, slopes = (
            np.zeros((len(values),) * 2),
            np.zeros(len(values)),
            family.slopes(values)[self._free],
        )
        covariance[np.ix_(self._free, self._free)] = peak.covariance * np.outer(slopes, slopes)
        errors[self._free] = peak.errors * slopes
        for at, edge in self._pinned.items():
            law = family.at(values)
            assert law is not None
            # The last value lies about this far inside the true end.
            gap = 1 / (data.size * float(np.exp(log_density(law, floats([edge]), data))[0]))
            outward = values + (np.arange(len(values)) == at) * min(gap, data.spread) * (
                0.01 if family.ends[at] else -0.01
            )
            if not (0 < gap < math.inf and data.log_likelihood(family.at(outward)) < peak.height - 1e-3):
                return None
            covariance[at, at] = gap**2
        return Solution(family, values, errors, covariance, peak.height)

    def fault(self) -> ModelError:
        family, name = self._family, self._family.law.name
        law = family.example if self._start is None else family.at(self._values(self._reached))
        if law is not None and len(left := self._data.impossible(law)):
            problem = f"`{name}` cannot give the value {left[0]:,.12g}" + f", nor {len(left) - 1:,} more" * (
                len(left) > 1
            )
            return ModelError(problem, hint="correct it, leave it out with `if`, or choose another law")
        if self._start is None:
            return ModelError(f"`{name}` gives no chance to values above the threshold")
        moves = (self._reached - self._start) / self._steps(self._start)
        ways = [
            f"`{family.law.names[at]}` {_WAYS[family.domains[at]][int(move > 0)]}"
            for at, move in zip(self._free, moves, strict=True)
            if abs(move) >= min(np.abs(moves).max() / 2, 10)
        ]
        if (
            not family.ends
            and family.example.has_density()
            and self._data.values[0] == family.example.support()[0]
        ):
            problem = f"the likelihood of `{name}` has no maximum: {self._data.values[0]:g} is at the end of its range"
            return ModelError(problem, hint="leave such values out with `if`, or choose another law")
        return _no_maximum(family, ways)
