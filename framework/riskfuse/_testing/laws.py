"""Checks of a law: its probabilities make sense, and each formula that it adds agrees with them."""

import math

import numpy as np

from .._base.arrays import Floats, floats
from .._graph.count import Count
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.nodes import SCALAR, Node, as_node, children
from .bare import bare
from .families import check_family
from .sameness import ACCURACY, DRAWS, laplace, mean_of, noise
from .verdicts import about, expect, expect_close

_LEVELS = np.array([1e-6, 1e-3, 0.03, 0.2, 0.5])
_ROUNDING = 1e-9
_FIRST_COUNTS = 200


def check_law(law: Node) -> None:
    """Check a law with given parameters, or each law in a graph, against its own `sf` or `pmf`.

    Moments, quantiles, the sampler, transforms and every other optional formula must agree with those to
    about six digits; draws, to within their noise.
    """
    law = as_node(law)
    if isinstance(law, JointLaw):
        check_family(law)
    elif isinstance(law, Distribution):
        with about(repr(law)):
            expect(type(law).__hash__ is not None, "it cannot be hashed; make the class with @attrs.frozen")
            _probabilities(law)
            for check in (_quantiles, _moments, _sampler, _transform, _relatives):
                check(law)
            if isinstance(law, Count):
                _recursions(law)
                _related_counts(law)
    else:
        for child in dict.fromkeys(children(law)):
            check_law(child)


def _source(law: Distribution) -> str:
    return "its pmf" if isinstance(law, Count) else "its sf"


def _landmarks(law: Distribution) -> Floats:
    return np.unique([bare(law).quantile(_LEVELS), bare(law).upper_quantile(_LEVELS)])


def _rates(law: Distribution) -> Floats:
    """Arguments at which the Laplace transform is neither near 0 nor near 1."""
    size = np.abs(bare(law).quantile([0.1, 0.9])).max() or np.abs(_landmarks(law)).max() or 1.0
    return floats([0.1, 0.5, 2.0]) / float(size)


def _probabilities(law: Distribution) -> None:
    low, high = law.support()
    expect(low <= high, f"its support runs from {low} down to {high}")
    if isinstance(law, Count):
        total = mean_of(np.ones_like, law)
        expect(abs(total - 1) <= _ROUNDING, f"its pmf adds up to {total:.12g}")
    marks = _landmarks(law)
    expect(np.isfinite(marks), "its sf does not fall from 1 to 0")
    x = np.unique(np.linspace(marks[:-1], marks[1:], 50)) if len(marks) > 1 else marks
    if not isinstance(law, Count):
        reach = np.geomspace(1e-12, 1e12, 200)
        x = np.unique(np.concatenate([x, reach, -reach]))
    above, at_most = law.above(x), law.at_most(x)
    if (rises := np.diff(above) > _ROUNDING * above[1:] + 1e-300).any():
        at = np.argmax(rises)
        expect(
            False, f"sf rises from {above[at]:.9g} at {x[at]:.9g} to {above[at + 1]:.9g} at {x[at + 1]:.9g}"
        )
    if isinstance(law, Count):
        right = bare(law).above(x)
        expect_close("sf({})", x, above, right, ACCURACY * right + 1e-15, "its pmf")
    elif law.defines("atoms"):
        values, masses = (each[:_FIRST_COUNTS] for each in law.atoms(marks[0], marks[-1]))
        jumps = law.above(values - 1e-10 * np.abs(values) - 1e-200) - law.above(values)
        expect_close("the atom at {}", values, masses, jumps, ACCURACY, "the jump of its sf")
    elif math.isfinite(low):
        start = float(np.ravel(law.sf(floats([low + 1e-300])))[0])
        expect(not start < 1 - ACCURACY, f"sf starts at {start:.9g}: an atom must be listed by `atoms`")
    expect_close("cdf({})", x, at_most, 1 - above, _ROUNDING + 2 * law.doubt(x), "1 − sf")


def _quantiles(law: Distribution) -> None:
    # Levels at which no ordinary lattice law has a tie.
    levels = np.append(_LEVELS, 0.9) * 0.987654321
    for name, given, right in (
        ("isf", law.upper_quantile(levels), bare(law).upper_quantile(levels)),
        ("ppf", law.quantile(levels), bare(law).quantile(levels)),
    ):
        slack = ACCURACY * (np.abs(right) + abs(right[-1] - right[-2]) / 1000)
        expect_close(f"{name}({{}})", levels, given, right, slack, _source(law))


def _moments(law: Distribution) -> None:
    plain = bare(law)
    for order in (1, 2, 3):
        size = plain.excess(0.0, order).value + plain.shortfall(0.0, order).value
        for name in sorted(("moment", "cumulant"), key=law.defines, reverse=True):
            given, right = float(getattr(law, name)(order)), float(getattr(plain, name)(order))
            if math.isnan(right) and not math.isfinite(given):
                continue
            scale = size if name == "moment" or order == 1 else abs(right) + plain.cumulant(2) ** (order / 2)
            slack = (ACCURACY + 10 * plain.moment_error()) * scale
            expect_close(f"{name}({{}})", order, given, right, slack, _source(law))
    for name in filter(law.defines, ("excess", "shortfall")):
        for x in plain.quantile([0.2, 0.99]).tolist():
            for order in (1, 2):
                stated, wanted = getattr(law, name)(x, order), getattr(plain, name)(x, order)
                slack = ACCURACY * wanted.value + stated.error + wanted.error + 1e-15 * abs(x) ** order
                expect_close(f"{name}({{}}, {order})", x, stated.value, wanted.value, slack, _source(law))


def _sampler(law: Distribution) -> None:
    draws = floats(law.sample(np.random.default_rng(0), DRAWS))
    expect(draws.shape == (DRAWS,), f"sample gives the shape {draws.shape} when asked for {DRAWS} draws")
    low, high = law.support()
    expect((draws >= low) & (draws <= high), "sample gives nan, or a value outside the support")
    expect(not isinstance(law, Count) or draws == np.floor(draws), "sample gives a number that is not whole")
    first, second = (law.sample(np.random.default_rng(1), 20) for _ in range(2))
    expect(first == second, "sample must draw from the generator that it is given, and no other")
    x = _landmarks(law)
    x = x + 1e-12 * np.abs(x)
    right = law.above(x)
    shares = (draws[:, None] > x).mean(axis=0)
    expect_close("the share of sample's draws above {}", x, shares, right, noise(right), _source(law))


def _transform(law: Distribution) -> None:
    rates = _rates(law)
    if law.defines("points"):
        given, right = laplace(law, {SCALAR: rates}), laplace(bare(law), {SCALAR: rates})
        expect_close("E[exp(−{} X)] over `points`", rates, given, right, ACCURACY * right, _source(law))
    if not law.defines("log_laplace"):
        return
    s = np.append(rates, rates[1] * (1 + 0.5j))
    wanted = mean_of(lambda x: np.exp(-np.outer(s, x)), law)
    found = np.exp(law.log_laplace(s))
    expect_close("exp(log_laplace({}))", s, found, wanted, ACCURACY * np.abs(wanted), _source(law))
    mean, variance = float(law.cumulant(1)), float(law.cumulant(2))
    if mean > 0 and math.isfinite(variance):
        tiny = np.array([1e-13 * mean / (variance + mean * mean)], dtype=complex)
        slope = -mean * tiny
        expect_close(
            "log_laplace({})", tiny.real, law.log_laplace(tiny), slope, 1e-5 * abs(slope), "−mean · s"
        )


def _expect_transform(name: str, node: Node, rates: Floats, right: Floats, source: str) -> None:
    given = laplace(node, {SCALAR: rates})
    expect_close(f"E[exp(−{{}} X)] of {name}", rates, given, right, 10 * ACCURACY * right, source)


def _relatives(law: Distribution) -> None:
    rates = _rates(law)
    own = laplace(law, {SCALAR: rates})
    for times in (0.7, 2.0):
        if (power := law.power(times)) is not None:
            name = f"power({times:g})" + f", with time = {law.time!r}," * (not law.defines("power"))
            _expect_transform(name, power, rates, own**times, "that power of the law's own")
    if (count := law.mixed_poisson(rate := float(rates[2]))) is not None:
        s = floats([0.1, 0.5, 2.0])
        right = laplace(law, {SCALAR: -rate * np.expm1(-s)})
        _expect_transform(f"mixed_poisson({rate:.9g})", count, s, right, "mixing over the law")
    if (step := law.size_bias_step()) is not None and 0 < (mean := law.cumulant(1)) < math.inf:
        biased = mean_of(lambda x: x * np.exp(-np.outer(rates, x)), law) / mean
        _expect_transform("size_bias_step()", step, rates, biased / own, "weighting the law by x")


def _recursions(law: Count) -> None:
    n = np.unique(np.append(np.arange(1.0, _FIRST_COUNTS), _landmarks(law) + 1))

    def chances(count: Count, values: Floats) -> Floats:
        inside = np.clip(values, *count.support())
        return np.where(inside == values, count._masses(inside), 0.0)

    now, before = chances(law, n), chances(law, n - 1)
    slack = _ROUNDING * (now + before) + 1e-250
    if (panjer := law.panjer_class()) is not None:
        expect(panjer.a + panjer.b >= 0, "panjer_class must be None where a + b is below 0")
        given = (panjer.a + panjer.b / n) * before + panjer.source * (n == 1)
        expect_close("P(N = {}) by panjer_class", n, given, now, slack, "its pmf")
    if (derivative := law.derivative()) is not None:
        given = derivative[0] * chances(derivative[1], n - 1) / n
        expect_close("P(N = {}) by derivative", n, given, now, slack, "its pmf")


def _related_counts(law: Count) -> None:
    rates = _rates(law)
    if law.defines("log_pgf"):
        change, right = np.expm1(-rates), laplace(law, {SCALAR: rates})
        given = np.exp(law.log_pgf(change + 0j))
        expect_close("exp(log_pgf({}))", change, given, right, 10 * ACCURACY * right, "its pmf")
    if (thinned := law.thinned(0.3)) is not None:
        right = laplace(law, {SCALAR: -np.log1p(0.3 * np.expm1(-rates))})
        _expect_transform("thinned(0.3)", thinned, rates, right, "thinning its pmf")
    if (form := law.poisson_form()) is not None:
        given, right = (
            np.exp(form[0] * (laplace(form[1], {SCALAR: rates}) - 1)),
            laplace(law, {SCALAR: rates}),
        )
        expect_close("E[exp(−{} N)] by poisson_form", rates, given, right, 10 * ACCURACY * right, "its pmf")
