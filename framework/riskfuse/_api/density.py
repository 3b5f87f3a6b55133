"""The density of any law, as the slope of its distribution function just to the right of a point.

Steps of many sizes are tried. A long one has little noise, and is trusted as far as all shorter ones agree with
it (Lepski's rule). So an atom, a jump or the end of the law nearby only shortens the step.
"""

import math

import numpy as np

from .._base.arrays import Floats, floats
from .._base.figure import Figure
from .._graph.discrete import Discrete
from .._graph.distribution import Distribution
from .._sampling.sample import Sample, wilson

_ROUNDING = 2e-13
"""The relative error of a computed tail."""
_NEGLIGIBLE = 1e-8
_HALVINGS, _MOST_STEPS = 24, 100
_FEWEST_DRAWS = 1000
"""A list of fewer values is a law of its own, and not a part of a sample."""
_SIGNIFICANT = 1.75
"""Of the many steps that are compared, one would often be outside its 95% interval by chance."""


def density(law: Distribution, x: float) -> Figure:
    low, high = law.support()
    draws = _draws_behind(law)
    if not math.isfinite(x) or not (draws or (law.has_density() and low <= x < high)):
        return Figure.exact(0.0)
    above = law.tail(x)
    # The law changes over the distance in which its tail halves.
    reach = float(law.upper_quantile(above.value / 2)) - x if above.value > 0 else 0.0
    if not 0 < reach < math.inf:
        return Figure(0.0, above.error / (abs(x) or 1.0))
    if draws:
        return _of_sample(law, x, reach, draws)
    figure = _of_formula(law, x, reach, above.value < 0.5)
    # No relative tolerance could be met where the density vanishes, as it does in a gap or at the start of a law.
    return Figure.exact(0.0) if figure.value <= figure.error < _NEGLIGIBLE * above.value / reach else figure


def _draws_behind(law: Distribution) -> int:
    if isinstance(law, Sample):
        return law.size
    return len(law.values) if isinstance(law, Discrete) and len(law.values) >= _FEWEST_DRAWS else 0


def _steps(x: float, longest: float, shortest: float) -> Floats:
    """Powers of two, which are the same on every grid, and long enough to show beside x."""
    first = math.floor(math.log2(max(longest, abs(x) * 2.0**-34)))
    last = math.floor(math.log2(max(shortest, abs(x) * 2.0**-40, 1e-300)))
    return floats(2.0 ** np.arange(first, first - min(max(first - last, 6), _MOST_STEPS), -1))


def _of_formula(law: Distribution, x: float, reach: float, upper: bool) -> Figure:
    steps = _steps(x, reach / 16, min(reach, abs(x) or reach) * 2.0**-_HALVINGS)
    points = np.append(x, x + steps)
    # The smaller tail has the more digits.
    heights = -law.above(points) if upper else law.at_most(points)
    slopes = (heights[1:] - heights[0]) / steps
    floor = 0.0 if upper or law.defines("cdf") else 1e-16
    noise = (_ROUNDING * np.abs(heights[1:]) + floor) / steps + 4e-16 * abs(x) * np.abs(slopes) / steps
    if x == law.support()[0] and (power := _power_of_step(slopes[slopes > 1e6 * noise])):
        return Figure.exact(0.0 if power > 0 else math.inf)
    for order in 1, 2:
        slopes, noise = _extrapolated(slopes, order), (2**order * noise[1:] + noise[:-1]) / (2**order - 1)
    value, error = _most_trusted(slopes, noise, 1.0)
    doubt = float(law.doubt(np.asarray(x)))
    return Figure(
        max(value, 0.0), error + doubt * max(1 / reach, abs(value) / max(abs(heights[0]), doubt, 1e-300))
    )


def _of_sample(law: Distribution, x: float, reach: float, draws: int) -> Figure:
    steps = _steps(x, reach, reach * 2.0**-12)
    masses = law.above(x) - law.above(x + steps)
    # 2 · slope(h / 2) − slope(h) weighs the nearer half of the step by 3 / h, and the farther by −1 / h.
    near, far = wilson(masses[1:], draws), wilson(np.maximum(masses[:-1] - masses[1:], 0), draws)
    value, error = _most_trusted(
        _extrapolated(masses / steps, 1), np.hypot(3 * near, far) / steps[:-1], _SIGNIFICANT
    )
    return Figure(max(value, 0.0), error)


def _power_of_step(slopes: Floats) -> float:
    """The a, if the last slopes go as step^a, as a gamma law's do at 0; otherwise 0."""
    powers = np.log2(slopes[:-1] / slopes[1:])[-8:]
    is_steady = len(powers) == 8 and abs(powers[-1]) > 1e-3 and np.ptp(powers) < 1e-2 * abs(powers[-1])
    return float(powers[-1]) if is_steady else 0.0


def _extrapolated(slopes: Floats, order: int) -> Floats:
    """Richardson's rule: without the term in step^order."""
    return slopes[1:] + (slopes[1:] - slopes[:-1]) / (2.0**order - 1)


def _most_trusted(slopes: Floats, noise: Floats, significant: float) -> tuple[float, float]:
    """A slope's error is its gap to the next, their noise, and all that it is off any shorter one beyond that one's."""
    gaps = np.abs(slopes[:, None] - slopes)
    unexplained = np.triu(gaps - significant * noise, 1).max(axis=1)[:-1]
    errors = noise[1:] + np.maximum(np.diag(gaps, 1), 2 * unexplained)
    best = int(np.argmin(noise[1:] + 2 * unexplained))
    return float(slopes[best + 1]), float(errors[best])
