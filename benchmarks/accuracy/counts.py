"""Random count laws: each is its text and its chances from 0 on, until they are negligible."""

import numpy as np
from scipy import special, stats

from .case import between, log_between, pick, short

N = np.arange(6000)


def trimmed(chances, negligible=1e-45):
    return chances[: np.flatnonzero(chances > negligible)[-1] + 1]


def _normalised(weights):
    return weights / weights.sum()


def poisson(rng):
    mean = log_between(rng, 0.05, 300) if rng.random() < 0.8 else log_between(rng, 1e-12, 0.05)
    return f"poisson({mean})", stats.poisson.pmf(N, mean)


def binomial(rng):
    n, p = int(log_between(rng, 1, 500)), pick(rng, [between(rng, 0.01, 0.99), 0.999, 1e-4])
    return f"binomial(n={n}, p={p})", stats.binom.pmf(N, n, p)


def negative_binomial(rng):
    size, prob = log_between(rng, 0.05, 40), between(rng, 0.1, 0.95)
    return f"negative_binomial(size={size}, prob={prob})", stats.nbinom.pmf(N, size, prob)


def geometric(rng):
    prob = between(rng, 0.08, 0.95)
    return f"geometric({prob})", prob * (1 - prob) ** N


def logarithmic(rng):
    p = between(rng, 0.05, 0.93)
    return f"logarithmic({p})", stats.logser.pmf(N, p)


def extended_negative_binomial(rng):
    k, p = int(rng.integers(1, 4)), between(rng, 0.1, 0.92)
    alpha = short(between(rng, 0.05, 0.95) - k, 6)
    weights = np.where(k <= N, np.exp(special.gammaln(N + alpha) - special.gammaln(N + 1)) * p**N, 0)
    return f"extended_negative_binomial(alpha={alpha}, k={k}, p={p})", _normalised(weights)


def extended_logarithmic(rng):
    k, p = int(rng.integers(2, 5)), between(rng, 0.1, 0.92)
    return f"extended_logarithmic(k={k}, p={p})", _normalised(np.where(k <= N, p**N / special.comb(N, k), 0))


def sundt(rng):
    a, b = [between(rng, 0, 0.4), between(rng, 0, 0.3)], [between(rng, 0, 5), between(rng, 0, 3)]
    weights = [0.0, 1.0]
    for n in range(1, 1500):
        weights.append((a[0] + b[0] / n) * weights[-1] + (a[1] + b[1] / n) * weights[-2])
    return f"sundt(a={a}, b={b})", _normalised(np.array(weights[1:]))


def zero_modified(rng):
    text, chances = pick(rng, [poisson, binomial, negative_binomial, logarithmic])(rng)
    p0 = pick(rng, [0, between(rng, 0.01, 0.95)])
    text = f"zero_modified({text}, p0={p0})" if p0 else f"zero_truncated({text})"
    return text, np.append(p0, (1 - p0) * _normalised(chances[1:]))


COUNTS = [poisson, poisson, poisson, binomial, binomial, negative_binomial, negative_binomial, geometric]
COUNTS += [logarithmic, extended_negative_binomial, extended_logarithmic, sundt, zero_modified, zero_modified]


def any_count(rng, longest=np.inf):
    while True:
        text, chances = pick(rng, COUNTS)(rng)
        if len(trimmed(chances)) <= longest:
            return text, trimmed(chances)
