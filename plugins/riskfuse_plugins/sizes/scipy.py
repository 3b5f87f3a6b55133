"""The laws of scipy.stats, by name."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ._density_tail import DensityTail, Halves
from ._parameters import require_finite, require_positive

_TAIL = 1e-3
"""Below this probability, SciPy's tails are checked against the density."""


@contextmanager
def _quiet(size: float = 1) -> Iterator[None]:
    """A call of SciPy's. It warns of overflow far out in tails, where its results are checked instead."""
    toolkit.charge(3e-4 + 3e-7 * size)
    with toolkit.quietly():
        yield


def _families() -> dict[str, Any]:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


def _hint(name: str, known: Iterable[str], otherwise: str) -> str:
    close = difflib.get_close_matches(name.lower()[:80], list(known), n=1)
    return f"did you mean `{close[0]}`?" if close else otherwise


@attrs.frozen(cache_hash=True)
class _Named(rf.Distribution):
    name: str
    parameters: tuple[tuple[str, float], ...]

    @cached_property
    def _law(self) -> Any:
        with _quiet():
            return _families()[self.name](**dict(self.parameters))

    @cached_property
    def _ends(self) -> tuple[float, float]:
        with _quiet():
            low, high = self._law.support()
        return float(low), float(high)


@attrs.frozen(cache_hash=True)
class ScipyContinuous(_Named, rf.Continuous):
    """A continuous law of SciPy.

    Its moments are integrals of its tails: where one diverges, SciPy gives inf, nan or even a number.
    """

    def support(self) -> tuple[float, float]:
        return self._ends

    def sf(self, x: rf.Floats) -> Any:
        return self._tail(x, 1)

    def cdf(self, x: rf.Floats) -> Any:
        return self._tail(x, -1)

    def log_pdf(self, x: rf.Floats) -> Any:
        with _quiet(np.size(x)):
            return self._law.logpdf(x)

    def isf(self, q: rf.Floats) -> Any:
        if self._halves:
            return super().isf(q)
        return self._checked_inverse(q, self._law.isf, self.above, super().isf)

    def ppf(self, p: rf.Floats) -> Any:
        if self._halves:
            return super().ppf(p)
        return self._checked_inverse(p, self._law.ppf, self.at_most, super().ppf)

    def sample(self, random: "np.random.Generator", size: int) -> Any:
        with _quiet():
            return self._law.rvs(size=size, random_state=random)

    def doubt(self, x: rf.Floats) -> rf.Floats:
        return np.where(x < self._ends[1], 0.0 if self._halves else self._verdict(1)[1], 0.0)

    @cached_property
    def _halves(self) -> Halves | None:
        """SciPy searches for the quantiles of some laws one at a time, and often integrates for each step."""
        from scipy.stats import rv_continuous

        if type(self._law.dist)._ppf is not rv_continuous._ppf:
            return None
        with _quiet():
            return Halves.of(self._law.logpdf, self._ends, self._law.ppf([0.25, 0.5, 0.75]))

    def _own_tail(self, x: Any, side: int) -> Any:
        with _quiet(np.size(x)):
            return np.array(self._law.sf(x) if side > 0 else self._law.cdf(x), dtype=float)

    def _tail(self, x: rf.Floats, side: int) -> Any:
        if self._halves:
            with _quiet(4 * x.size):
                return self._halves.tail(x, side)
        values = self._own_tail(x, side)
        if not (values >= _TAIL).all() and (mended := self._verdict(side)[0]) is not None:
            far = side * x > mended.start
            with _quiet():
                values[far] = mended(side * x[far])
        if (lost := np.isnan(values)).any():
            # Some formulas end in inf / inf, far out on either side.
            other = self._verdict(-side)[0]
            with _quiet():
                if other is not None and (lost := lost & (-side * x > other.start)).any():
                    values[lost] = 1 - other(-side * x[lost])
        return values

    @cached_property
    def _verdicts(self) -> dict[int, tuple[DensityTail | None, float]]:
        return {}

    def _verdict(self, side: int) -> tuple[DensityTail | None, float]:
        """What replaces SciPy's upper (1) or lower (−1) tail, if anything, and the error that is left."""
        if side not in self._verdicts:
            with _quiet():
                self._verdicts[side] = self._examined(side)
        return self._verdicts[side]

    def _examined(self, side: int) -> tuple[DensityTail | None, float]:
        if math.isfinite(self._ends[side > 0]):
            return None, 2e-16
        start, inner = side * (self._law.isf if side > 0 else self._law.ppf)([_TAIL, 10 * _TAIL])
        if not 0 < start - inner < math.inf:
            return None, 2e-16
        tail = DensityTail(lambda x: self._law.logpdf(side * x), start, (start - inner) / 4)
        own = self._own_tail(side * tail.knots, side)
        gaps = np.abs(own - tail.at_knots)
        # The density underflows before the tail does, so the last stretch of its integral falls short.
        if (gaps <= 1e-11 * own + 1e14 * tail.at_knots[tail.at_knots > 0].min(initial=1e-30)).all():
            return None, 0.0
        return (tail, 0.0) if gaps[0] <= 1e-9 * own[0] else (None, float(gaps[0]))

    def _checked_inverse(self, level: rf.Floats, guess: Any, chance: Any, search: Any) -> Any:
        with _quiet(4 * level.size):
            try:
                x = np.array(guess(level), dtype=float)
            except (ArithmeticError, ValueError, RuntimeError):
                return search(level)
        wrong = ~(np.abs(chance(np.nan_to_num(x)) - level) <= 1e-12 * level)
        if wrong.any():
            x[wrong] = search(level[wrong])
        return x


@attrs.frozen(cache_hash=True)
class ScipyCount(_Named, rf.Count):
    """A discrete law X of SciPy given X ≥ 0, or with `sign` −1, the law of −X given X < 0."""

    sign: int = 1

    @cached_property
    def share(self) -> float:
        """The probability of the side of 0 that this law covers."""
        with _quiet():
            return float(self._law.sf(-1) if self.sign > 0 else self._law.cdf(-1))

    def support(self) -> tuple[float, float]:
        low, high = self._ends
        return (max(low, 0.0), high) if self.sign > 0 else (max(-high, 1.0), -low)

    def pmf(self, k: rf.Floats) -> Any:
        with _quiet():
            return self._law.pmf(self.sign * k) / self.share

    def moment_error(self) -> float:
        return 1e-10


def _discrete(law: _Named) -> rf.Node:
    settings = dict(law.parameters)
    if (shift := settings.pop("loc", 0.0)) % 1:
        return _discrete(_Named(law.name, tuple(settings.items()))) + shift
    above, below = (ScipyCount(law.name, law.parameters, sign) for sign in (1, -1))
    if below.share == 0 or above.share == 0:
        return above if above.share else -below
    return rf.Mixture([above, -below], [above.share, below.share])


def scipy(name: str, **parameters: float) -> rf.Node:
    """The continuous or discrete law of that name in scipy.stats, with SciPy's parameters, all named:
    `scipy("fisk", c=3, scale=2)`.
    """
    families = _families()
    if name not in families:
        hint = _hint(name, families, 'give the name of a distribution, such as "fisk"')
        raise rf.ModelError(f"scipy.stats has no distribution `{name}`", hint=hint)
    continuous = hasattr(families[name], "pdf")
    shapes = (families[name].shapes or "").replace(",", " ").split()
    known = [*shapes, "loc", "scale"] if continuous else [*shapes, "loc"]
    takes = f"it takes {', '.join(known)}"
    for key in parameters:
        if key not in known:
            raise rf.ModelError(f"SciPy's `{name}` has no parameter `{key}`", hint=_hint(key, known, takes))
    missing = [key for key in shapes if key not in parameters]
    rf.require(not missing, f"SciPy's `{name}` needs {', '.join(missing)}", hint=takes)
    require_finite(loc=parameters.get("loc", 0.0))
    require_positive(scale=parameters.get("scale", 1.0))
    law = _Named(name, tuple((key, float(parameters[key])) for key in known if key in parameters))
    try:
        valid = law._ends[0] <= law._ends[1]
    except (TypeError, ValueError, IndexError):
        valid = False
    shown = ", ".join(f"{key}={value:g}" for key, value in law.parameters)
    rf.require(
        valid, f"SciPy's `{name}` does not allow {shown}", hint=f"see the ranges in scipy.stats.{name}"
    )
    # An infinite shape can be a limit of the support; anywhere else it leaves no law.
    if not name.startswith("trunc"):
        require_finite(**parameters)
    return ScipyContinuous(name, law.parameters) if continuous else _discrete(law)
