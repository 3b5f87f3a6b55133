"""Laws built from other laws or from a group, and the forms of a law that no other kind draws."""

import math

import numpy as np
from scipy import special, stats

from . import sizes
from .books import book_case, default_chances
from .case import Case, between, figures, log_between, pick, short
from .compounds import lattice_claim, summable_claim
from .counts import N, any_count, trimmed
from .reference import Reference, derived, integral, known
from .series import Gammas, Points, add_lattice, compound_lattice, on_lattice


def _any_claim(rng):
    return pick(rng, [summable_claim, lattice_claim])(rng)


def nested_compound(rng):
    """A count of clusters, each with a count of claims."""
    (outer, clusters), (inner, each) = any_count(rng, longest=80), any_count(rng, longest=80)
    (claim, total), chances = _any_claim(rng), trimmed(compound_lattice(clusters, range(len(each)), each))
    model = f"risk x ~ compound({outer}, compound({inner}, {claim}))"
    return Case(model, figures(rng, total(chances)), "series in the summed count")


def random_time(rng):
    """A gamma process, stopped at a time that need not be whole."""
    shape, scale, time = log_between(rng, 0.5, 5), log_between(rng, 0.1, 1e4), log_between(rng, 0.3, 30)
    nodes, weights = special.roots_sh_legendre(80)
    factor, count, law = pick(
        rng,
        [
            ("", time, Gammas(1.0, shape * time, scale)),
            (
                f"factor t ~ uniform(low={time}, high=2 * {time})\n",
                "t",
                Gammas(weights, shape * time * (1 + nodes), scale),
            ),
        ],
    )
    model = f"{factor}risk x ~ compound({count}, gamma(shape={shape}, scale={scale}))"
    return Case(model, figures(rng, law), "quadrature over the time")


def scipy_count(rng):
    n, a, b = int(log_between(rng, 3, 200)), between(rng, 0.5, 4), between(rng, 0.5, 9)
    k, good = N[: n + 1], int(rng.integers(n, 2 * n))
    count, weights = pick(
        rng,
        [
            (f'"betabinom", n={n}, a={a}, b={b}', special.comb(n, k) * special.beta(k + a, n - k + b)),
            (
                f'"hypergeom", M={3 * n}, n={good}, N={n}',
                special.comb(good, k) * special.comb(3 * n - good, n - k),
            ),
            (f'"randint", low=0, high={n + 1}', np.ones(n + 1)),
        ],
    )
    claim, total = _any_claim(rng)
    model = f"group g {{ count = scipy({count}); loss = {claim} }}"
    return Case(model, figures(rng, total(weights / weights.sum())), "series in the count")


def discretized_by_mean(rng):
    """Each point's chance is a second difference of the stop-loss premium."""
    shape, (count, chances) = log_between(rng, 0.3, 10), any_count(rng, longest=120)
    span = short(stats.gamma.isf(1e-30, shape) / rng.uniform(40, 150), 2)
    d = span * np.arange(161)
    premiums = shape * special.gammaincc(shape + 1, d) - d * special.gammaincc(shape, d)
    claim = -np.diff(-np.diff(premiums) / span, prepend=1)
    law = on_lattice(compound_lattice(trimmed(chances, 1e-30), range(160), claim), span, 1e-9)
    loss = f'discretize(gamma(shape={shape}, scale=1), span={span}, method="mean")'
    return Case(f"group g {{ count = {count}; loss = {loss} }}", figures(rng, law), "convolution powers")


class ByDensity(Reference):
    """A positive law with a light tail, known by a multiple of its density."""

    moment_accuracy = 1e-10

    def __init__(self, density, centre):
        self.density, self.centre, self.spread = density, centre, centre
        self.mass = integral(density, [0, centre, math.inf], centre)
        self.mean = self.stop_loss(0.0).value
        self.variance = self._above(0.0, lambda y: (y - self.mean) ** 2).value

    def _above(self, x, function):
        part = integral(
            lambda y: function(y) * self.density(y), [x, x + self.centre, math.inf], x + self.centre
        )
        return derived(np.divide, part, self.mass)

    def sf(self, x):
        return self._above(x, np.ones_like)

    def stop_loss(self, d):
        return self._above(d, lambda y: y - d)


def weighted_stable(rng):
    """At alpha = 1/2 the density is ∝ y^(−r − 3/2) · exp(−tau · y − sigma / (2y)); with tau = 0, an inverse gamma's."""
    sigma, r = log_between(rng, 0.1, 1e3), pick(rng, [0, 1, between(rng, 0.1, 3)])
    tau = short(log_between(rng, 0.1, 5) / sigma) if r and rng.random() < 0.7 else 0
    text = f"tempered_stable(alpha=0.5, sigma={sigma}, tau={tau}, r={r})"
    if not tau:
        law = sizes.from_scipy(text, stats.invgamma(r + 0.5, scale=sigma / 2))
        return Case(f"risk x ~ {text}", figures(rng, law), "closed form and quadrature")
    law = ByDensity(lambda y: np.exp(-(r + 1.5) * np.log(y / sigma) - tau * y - sigma / (2 * y)), sigma / 4)
    return Case(f"risk x ~ {text}", figures(rng, law), "quadrature")


def approximated_book(rng):
    rows, match = int(log_between(rng, 3, 40)), pick(rng, ["mean", "zero"])
    pd, exposure = default_chances(rng, rows), rng.integers(1, 40, rows)
    rates, chances = pd if match == "mean" else -np.log1p(-pd), np.ones(1)
    for rate, amount in zip(rates, exposure, strict=True):
        counts = trimmed(stats.poisson.pmf(N[:60], rate), 1e-30)
        chances = trimmed(add_lattice(chances, amount * N[: len(counts)], counts), 1e-35)
    # If all rise together, the loans default in the order of their probabilities.
    order = np.argsort(-pd)
    together = Points(np.append(0, exposure[order].cumsum()), -np.diff(pd[order], prepend=1, append=0), 1e-9)
    answers = figures(rng, on_lattice(chances, 1, 1e-11), f'poisson_approximation(loan, match="{match}")')
    answers |= figures(rng, together, "comonotonic_sum(loan)", 1e-4)
    answers[f'poisson_bounds(loan, match="{match}")'] = {
        "total_variation": known(pd @ pd),
        "stop_loss": known(exposure @ (pd**2 if match == "mean" else rates - pd), 1e-11),
    }
    model = "group loan for row in book { probability = row.pd; loss = row.exposure }"
    return book_case(model, answers, "convolution", pd=pd, exposure=exposure)


KINDS = [nested_compound, random_time, scipy_count, discretized_by_mean, weighted_stable, approximated_book]
