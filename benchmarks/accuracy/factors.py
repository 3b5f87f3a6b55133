"""Models in which a factor drives intensities, default probabilities or the size of losses."""

import math

import numpy as np
from scipy import special, stats

from .case import Case, between, figures, log_between, pick, short
from .compounds import lattice_claim, summable_claim
from .counts import N, trimmed
from .series import Gammas, on_lattice


def normal_rule(step=0.02, reach=12.0):
    """The trapezoidal rule for a standard normal draw, which is exact to rounding for smooth integrands."""
    z = np.arange(-reach, reach, step)
    return z, step * stats.norm.pdf(z)


def at_scores(law, z):
    return np.where(z < 0, law.ppf(special.ndtr(z)), law.isf(special.ndtr(-z)))


def _factor(rng):
    """A factor's text, its values at the points of `normal_rule`, and their weights."""
    spread, a, b = between(rng, 0.1, 0.4), between(rng, 0.7, 5), between(rng, 0.7, 5)
    text, law = pick(
        rng,
        [
            (f"lognormal(mu=0, sigma={spread})", stats.lognorm(spread)),
            (f"gamma(mean=1, variance={spread})", stats.gamma(1 / spread, scale=spread)),
            (f"beta(a={a}, b={b})", stats.beta(a, b)),
            (f"uniform(low={spread}, high={a})", stats.uniform(spread, a - spread)),
            (f"weibull(shape=1 + {a}, scale=1)", stats.weibull_min(1 + a)),
        ],
    )
    z, weights = normal_rule()
    return text, at_scores(law, z), weights


def _claim(rng):
    return pick(rng, [summable_claim, lattice_claim])(rng)


def mixed_intensity(rng):
    (factor, values, weights), mean = _factor(rng), log_between(rng, 0.1, 30)
    formula, function = pick(
        rng,
        [
            ("f", lambda f: f),
            ("(0.3 + 0.7 * f)", lambda f: 0.3 + 0.7 * f),
            ("sqrt(f)", np.sqrt),
            ("exp(-f)", lambda f: np.exp(-f)),
            ("f^2 / (1 + f)", lambda f: f**2 / (1 + f)),
        ],
    )
    chances = trimmed(stats.poisson.pmf(N[:1500, None], mean * function(values)) @ weights, 1e-30)
    claim, total = _claim(rng)
    model = f"factor f ~ {factor}\ngroup g {{ intensity = {mean} * {formula}; loss = {claim} }}"
    return Case(model, figures(rng, total(chances)), "quadrature over the factor, series in the count")


def sectors(rng):
    """Gamma factors and a part of its own: the count is a Poisson plus negative binomials."""
    own = log_between(rng, 0.01, 20)
    chances, lines, loads = trimmed(stats.poisson.pmf(N, own)), [], [str(own)]
    for i in range(rng.integers(1, 5)):
        variance, load = log_between(rng, 1e-3, 2), log_between(rng, 0.05, 8)
        chances = trimmed(np.convolve(chances, stats.nbinom.pmf(N, 1 / variance, 1 / (1 + variance * load))))
        lines.append(f"factor f{i} ~ gamma(mean=1, variance={variance})")
        loads.append(f"{load} * f{i}")
    claim, total = _claim(rng)
    lines.append(f"group g {{ intensity = {' + '.join(loads)}; loss = {claim} }}")
    return Case("\n".join(lines), figures(rng, total(chances)), "series in the count")


def stable_factor(rng):
    """With κ the factor's cumulant function, the count has the generating function exp(κ(λ(z − 1)))."""
    alpha, sigma, tau = between(rng, 0.1, 0.9), log_between(rng, 0.3, 3), log_between(rng, 1, 10)
    mean, k = log_between(rng, 0.2, 8), N[1:1200]
    scale = sigma**alpha / math.cos(alpha * math.pi / 2)
    jumps = scale * (tau + mean) ** alpha * np.abs(special.binom(alpha, k)) * (mean / (tau + mean)) ** k
    chances = np.append(math.exp(-jumps.sum()), 0.0 * k)
    for n in k:
        chances[n] = (k[:n] * jumps[:n]) @ chances[n - 1 :: -1] / n
    claim, total = _claim(rng)
    model = (
        f"factor f ~ tempered_stable(alpha={alpha}, sigma={sigma}, tau={tau})\n"
        f"group g {{ intensity = {mean} * f; loss = {claim} }}"
    )
    return Case(model, figures(rng, total(trimmed(chances))), "power series of the generating function")


def inflation(rng):
    (factor, values, weights), mean = _factor(rng), log_between(rng, 0.3, 20)
    shape, both = log_between(rng, 0.4, 3), rng.random() < 0.3
    values, weights, n = np.maximum(values[::4], 1e-100), 4 * weights[::4], N[:160, None]
    terms = stats.poisson.pmf(n, mean * (values / (1 + values) if both else 1)) * weights
    kept = terms > 1e-24
    law = Gammas(terms[kept], (shape * n + 0 * values)[kept], (values + 0 * n)[kept])
    law.relative = 1e-9
    intensity = f"{mean} * f / (1 + f)" if both else mean
    claim = f"f * gamma(shape={shape}, scale=1)"
    model = f"factor f ~ {factor}\ngroup g {{ intensity = {intensity}; loss = {claim} }}"
    return Case(
        model, figures(rng, law, smallest_tail=1e-9), "quadrature over the factor, series in the count"
    )


def default_chance(q, rho, z):
    return special.ndtr((special.ndtri(q) - math.sqrt(rho) * z) / math.sqrt(1 - rho))


def gaussian_defaults(rng):
    members, q, rho = int(log_between(rng, 5, 1000)), log_between(rng, 1e-4, 0.2), between(rng, 0.02, 0.6)
    z, weights = normal_rule()
    chances = stats.binom.pmf(N[: members + 1, None], members, default_chance(q, rho, z)) @ weights
    claim, total = ("1", lambda c: on_lattice(c, 1, 1e-10)) if rng.random() < 0.5 else summable_claim(rng)
    model = (
        "factor z ~ normal(mean=0, sd=1)\n"
        f"group g {{ members = {members}; probability = gaussian_factor({q}, {rho}, z); loss = {claim} }}"
    )
    return Case(model, figures(rng, total(chances)), "quadrature over the factor")


def frailty_defaults(rng):
    members, q, shape = int(log_between(rng, 5, 300)), log_between(rng, 1e-3, 0.2), log_between(rng, 0.5, 8)
    z, weights = normal_rule()
    chance = -np.expm1(-math.expm1(-math.log1p(-q) / shape) * at_scores(stats.gamma(shape), z))
    chances = stats.binom.pmf(N[: members + 1, None], members, chance) @ weights
    amount = short(log_between(rng, 1, 1e4), 1)
    model = (
        f"factor f ~ gamma(shape={shape}, rate=1)\n"
        f"group g {{ members = {members}; probability = common_mixture({q}, f); loss = {amount} }}"
    )
    return Case(model, figures(rng, on_lattice(chances, amount, 1e-10)), "quadrature over the factor")


KINDS = [
    mixed_intensity,
    mixed_intensity,
    sectors,
    stable_factor,
    inflation,
    gaussian_defaults,
    frailty_defaults,
]
