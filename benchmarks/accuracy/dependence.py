"""Dependent risks: copulas by a one-dimensional integral, the other families by their structure."""

import math

import numpy as np
from scipy import special, stats

from . import sizes
from .case import Case, between, figures, log_between, pick
from .compounds import lattice_claim, summable_claim
from .counts import N, trimmed
from .reference import Known, Reference, integral, known, weighted
from .series import Gammas, Normals, add_lattice


def _copula(rng):
    """A family's name, its parameters, and P(V > v | U = u). All of these are exchangeable."""
    theta, rho, df = log_between(rng, 0.3, 6), between(rng, -0.8, 0.9), between(rng, 3, 12)
    signed = theta * pick(rng, [-1, 1])

    def clayton(u, v):
        return -np.expm1(-(1 + 1 / theta) * np.log1p(u**theta * np.expm1(-theta * np.log(v))))

    def frank(u, v):
        above = np.exp(-signed * v) * np.expm1(-signed * (1 - v))
        return above / (above + np.exp(-signed * u) * np.expm1(-signed * v))

    def gumbel(u, v):
        growth = np.log1p((np.log(v) / np.log(u)) ** (1 + theta)) / (1 + theta)
        return -np.expm1(np.log(u) * np.expm1(growth) - theta * growth)

    def gaussian_copula(u, v):
        return special.ndtr((rho * special.ndtri(u) - special.ndtri(v)) / math.sqrt(1 - rho**2))

    def t_copula(u, v):
        a, b = special.stdtrit(df, np.maximum(u, 1e-30)), special.stdtrit(df, np.maximum(v, 1e-30))
        return special.stdtr(df + 1, (rho * a - b) / np.sqrt((df + a * a) * (1 - rho**2) / (df + 1)))

    def fgm(u, v):
        return (1 - v) * (1 - rho * v * (1 - 2 * u))

    return pick(
        rng,
        [
            ("clayton", f"theta={theta}", clayton),
            ("frank", f"theta={signed}", frank),
            ("gumbel", f"theta=1 + {theta}", gumbel),
            ("gaussian_copula", f"correlation={rho}", gaussian_copula),
            ("t_copula", f"correlation={rho}, df={df}", t_copula),
            ("fgm", f"theta={rho}", fgm),
            ("sarmanov", f'kernel="fgm", alpha={{[1, 2]: {rho}}}', fgm),
        ],
    )


class Coupled(Reference):
    def __init__(self, one, other, beyond):
        self.one, self.other, self.beyond = one.frozen, other.frozen, beyond
        self.centre, self.spread = one.centre + other.centre, one.spread + other.spread
        self.mean = one.mean + other.mean

    def both_above(self, x, y):
        v = self.other.cdf(y)
        value, accuracy = integral(lambda u: self.beyond(u, v), [self.one.cdf(x), 1])
        return Known(value, accuracy + 1e-15)

    def sf(self, x):
        if x <= 0:
            return Known(1.0, 0.0)
        parts = [self.both_above(x / 2, x / 2)]
        for small, large in (self.one, self.other), (self.other, self.one):

            def beyond(u, small=small, large=large):
                return self.beyond(u, large.cdf(x - np.minimum(small.ppf(u), x / 2)))

            parts.append(integral(beyond, [0, small.cdf(x / 2)]))
        return weighted([1, 1, 1], parts)


def _two_sizes(rng):
    choices = [sizes.gamma, sizes.exponential, sizes.lognormal, sizes.weibull, sizes.lomax]
    return (sizes.any_size(rng, choices, log_between(rng, 1, 30)) for _ in range(2))


def copula(rng):
    (one, other), (name, parameters, beyond) = _two_sizes(rng), _copula(rng)
    law = Coupled(one, other, beyond)
    x, y = (float(f"{size.frozen.isf(log_between(rng, 1e-3, 0.5)):.4g}") for size in (one, other))
    answers = figures(rng, law, smallest_tail=1e-6) | {f"P(x > {x} and y > {y})": law.both_above(x, y)}
    model = f"risk x, y ~ {name}([{one.text}, {other.text}], {parameters})"
    return Case(model, answers, "integral of the conditional copula")


def comonotonic(rng):
    parts, answers = [sizes.any_size(rng) for _ in range(2)], {}
    for level, tail in ("90%", 0.1), pick(rng, [("99.5%", 0.005), ("1 - 1e-9", 1e-9)]):
        quantiles = [part.quantile(tail) for part in parts]
        answers[f"VaR(total, {level})"] = weighted([1, 1], quantiles)
        answers[f"TVaR(total, {level})"] = weighted([1, 1], [p.tvar(tail, p.quantile(tail)) for p in parts])
    return Case(f"risk x, y ~ comonotonic([{parts[0].text}, {parts[1].text}])", answers, "sums of quantiles")


class Opposed(Reference):
    """−a · log(U) − b · log(1 − U), which is convex in U and least at a / (a + b)."""

    def __init__(self, a, b):
        self.a, self.b, self.mean = a, b, a + b
        self.centre, self.spread, self.variance = (
            a + b,
            a + b,
            a * a + b * b + 2 * a * b * (1 - math.pi**2 / 6),
        )

    def sf(self, x):
        chance = 0.0
        for a, b in (self.a, self.b), (self.b, self.a):
            low, high = -700.0, math.log(a / (a + b))
            for _ in range(70):
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if -a * middle - b * math.log1p(-math.exp(middle)) > x else (low, middle)
                )
            chance += math.exp(low)
        return known(chance, 1e-12)


def countermonotonic(rng):
    a, b = log_between(rng, 1, 30), log_between(rng, 1, 30)
    model = f"risk x, y ~ countermonotonic([exponential(mean={a}), exponential(mean={b})])"
    return Case(model, figures(rng, Opposed(a, b)), "the two roots in the uniform draw")


def _gamma_sum(shapes, scales):
    """Independent gammas: each is a negative binomial mixture of gammas with the least scale."""
    chances = np.ones(1)
    for shape, scale in zip(shapes, scales, strict=True):
        chances = trimmed(np.convolve(chances, trimmed(stats.nbinom.pmf(N, shape, min(scales) / scale))))
    return Gammas(chances, sum(shapes) + np.arange(len(chances)), min(scales))


def shared_gamma(rng):
    shapes, rates = [between(rng, 0.6, 6) for _ in range(2)], [between(rng, 0.3, 2) for _ in range(2)]
    common = between(rng, 0.05, 0.55)
    law = _gamma_sum(
        [common, *(s - common for s in shapes)], [sum(1 / r for r in rates), *(1 / r for r in rates)]
    )
    model = f"risk x, y ~ crmm_gamma(shapes={shapes}, rates={rates}, common={common})"
    return Case(model, figures(rng, law), "gamma series")


def shared_shock(rng):
    """The first shock counts twice; what is left of the survivor is exponential again."""
    a, b, common = between(rng, 0.5, 2), between(rng, 0.5, 2), between(rng, 0.05, 0.45)
    first = a + b - common
    cases = [_gamma_sum([1], [2 / first]), *(_gamma_sum([1, 1], [2 / first, 1 / rate]) for rate in (b, a))]
    chances = np.array([common, a - common, b - common]) / first
    terms = [
        [chance * case.weights, case.shapes, case.scales] for chance, case in zip(chances, cases, strict=True)
    ]
    x, y = between(rng, 0.1, 5), between(rng, 0.1, 5)
    both = known(math.exp(-(a - common) * x - (b - common) * y - common * max(x, y)))
    answers = figures(rng, Gammas(*np.hstack(terms))) | {f"P(x > {x} and y > {y})": both}
    return Case(f"risk x, y ~ marshall_olkin(rates={[a, b]}, common={common})", answers, "gamma series")


def joint_normal(rng):
    root, means = rng.integers(-9, 10, (3, 4)), rng.integers(-50, 200, 3)
    covariance = root @ root.T
    law = Normals(np.ones(1), np.array([means.sum()]), np.array([covariance.sum()]))
    model = f"risk x, y, z ~ multivariate_normal(means={means.tolist()}, covariance={covariance.tolist()})"
    return Case(model, figures(rng, law), "closed form")


def joint_counts(rng):
    a, b, common = log_between(rng, 0.5, 20), log_between(rng, 0.5, 20), between(rng, 0.05, 0.45)
    p = [between(rng, 0.05, 0.45), between(rng, 0.05, 0.45)]
    teicher = add_lattice(
        stats.poisson.pmf(N[:300], a + b - 2 * common), 2 * N[:40], stats.poisson.pmf(N[:40], common)
    )
    counts, chances = pick(
        rng,
        [
            (f"teicher(means={[a, b]}, common={common})", teicher),
            (f"negative_multinomial(alpha={a}, p={p})", stats.nbinom.pmf(N, a, 1 - sum(p))),
            (f"multivariate_logarithmic({p})", stats.logser.pmf(N, sum(p))),
        ],
    )
    claim, total = pick(rng, [summable_claim, lattice_claim])(rng)
    groups = (f"group of_{count} {{ count = {count}; loss = {claim} }}" for count in "mn")
    model = "\n".join([f"factor m, n ~ {counts}", *groups])
    return Case(model, figures(rng, total(trimmed(chances))), "series in the summed count")


def two_annual_limits(rng):
    """Two gamma lines that share a gamma factor. Given the counts they are independent."""
    means, variance = [log_between(rng, 0.5, 6) for _ in range(2)], between(rng, 0.1, 0.6)
    shape, n = between(rng, 0.7, 3), N[:220]
    x, y = (between(rng, 1.2 * mean * shape, 3 * mean * shape) for mean in means)
    both = n[:, None] + n
    chances = stats.nbinom.pmf(both, 1 / variance, 1 / (1 + variance * sum(means)))
    chances *= stats.binom.pmf(n[:, None], both, means[0] / sum(means))
    over_x, over_y = (np.append(0, special.gammaincc(shape * n[1:], d)) for d in (x, y))
    excess_x, excess_y = (
        shape * n * special.gammaincc(shape * n + 1, d) - d * over for d, over in ((x, over_x), (y, over_y))
    )
    model = f"factor f ~ gamma(mean=1, variance={variance})\n" + "\n".join(
        f"group {name} {{ intensity = {mean} * f; loss = gamma(shape={shape}, scale=1) }}"
        for name, mean in zip("ab", means, strict=True)
    )
    ceded = f"max(a - {x}, 0) + max(b - {y}, 0)"
    answers = {
        f"P(a > {x} and b > {y})": over_x @ chances @ over_y,
        f"P({ceded} > 0)": 1 - (1 - over_x) @ chances @ (1 - over_y),
        f"mean({ceded})": np.sum(chances * (excess_x[:, None] + excess_y)),
        f"mean(a, given=b > {y})": shape * n @ chances @ over_y / np.sum(chances @ over_y),
    }
    return Case(model, {figure: known(value, 1e-10) for figure, value in answers.items()}, "double series")


KINDS = [copula, copula, copula, comonotonic, countermonotonic, shared_gamma, shared_shock, joint_normal]
KINDS += [joint_counts, two_annual_limits]
