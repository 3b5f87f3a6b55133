"""Books given as tables: one row for each loan or policy."""

import math

import numpy as np
from scipy import special, stats

from .case import Case, between, figures, log_between, pick
from .counts import N
from .factors import default_chance, normal_rule
from .inversion import Saddle
from .series import Gammas, Points, add_lattice, on_lattice

HEAD = 'table book = read("book.csv")\n'


def book_case(model, answers, source, **columns):
    rows = len(next(iter(columns.values())))
    table = {"id": [f"r{i}" for i in range(rows)]} | {name: cells.tolist() for name, cells in columns.items()}
    return Case(HEAD + model, answers, source, {"book": table})


def default_chances(rng, rows):
    return np.round(np.minimum(log_between(rng, 0.003, 0.3) * rng.lognormal(0, 0.8, rows), 0.9), 6)


def lumpy_book(rng):
    rows = int(rng.integers(4, 19))
    pd, exposure = default_chances(rng, rows), np.round(rng.lognormal(12, 1.2, rows), pick(rng, [2, 7]))
    values, chances = np.zeros(1), np.ones(1)
    for p, amount in zip(pd, exposure, strict=True):
        values, chances = np.append(values, values + amount), np.append((1 - p) * chances, p * chances)
    model = "group loan for row in book { probability = row.pd; loss = row.exposure }"
    return book_case(model, figures(rng, Points(values, chances)), "enumeration", pd=pd, exposure=exposure)


def whole_book(rng):
    """Whole amounts, whose sum may run to a million steps."""
    rows = int(log_between(rng, 20, 300))
    pd, exposure = default_chances(rng, rows), rng.lognormal(0, between(rng, 0.3, 1.5), rows)
    exposure = np.ceil(exposure / exposure.sum() * log_between(rng, 1e3, 1e6)).astype(int)
    chances = np.ones(1)
    for row in np.argsort(exposure):
        chances = add_lattice(chances, [0, exposure[row]], [1 - pd[row], pd[row]])
    model = "group loan for row in book { probability = row.pd; loss = row.exposure }"
    return book_case(
        model, figures(rng, on_lattice(chances, 1, 1e-11)), "convolution", pd=pd, exposure=exposure
    )


def correlated_book(rng):
    rows, rho = int(log_between(rng, 5, 60)), between(rng, 0.05, 0.5)
    pd, exposure = default_chances(rng, rows), rng.integers(1, 30, rows)
    z, weights = normal_rule(0.05)
    chances = np.zeros((exposure.sum() + 1, len(z)))
    chances[0] = 1
    for p, amount in zip(pd, exposure, strict=True):
        chances = (
            default_chance(p, rho, z) * np.roll(chances, amount, 0) + default_chance(1 - p, rho, -z) * chances
        )
    model = (
        "factor z ~ normal(mean=0, sd=1)\n"
        "group loan for row in book {\n"
        f"  probability = gaussian_factor(row.pd, {rho}, z)\n  loss = row.exposure\n}}"
    )
    answers = figures(rng, on_lattice(chances @ weights, 1, 1e-10))
    return book_case(model, answers, "convolution, quadrature over the factor", pd=pd, exposure=exposure)


def random_policies(rng):
    """Gamma losses with one scale. Each row's shape is in quarters, so their sum is on a lattice."""
    rows, scale = int(log_between(rng, 3, 200)), log_between(rng, 1, 1e4)
    pd, quarters = default_chances(rng, rows), rng.integers(1, 60, rows)
    chances = np.ones(1)
    for p, step in zip(pd, quarters, strict=True):
        chances = add_lattice(chances, [0, step], [1 - p, p])
    law = Gammas(chances, np.arange(len(chances)) / 4, scale)
    claim = f"gamma(shape=row.shape, scale={scale})"
    model = f"group policy for row in book {{ probability = row.pd; loss = {claim} }}"
    return book_case(model, figures(rng, law), "series in the summed shape", pd=pd, shape=quarters / 4)


def random_loans(rng):
    """A gamma factor, and a gamma share of each exposure lost. Rows repeat, to keep the reference cheap."""
    kinds, copies = 12, int(log_between(rng, 100, 2000))
    pd, exposure = rng.uniform(0.05, 0.2, kinds).round(4), rng.lognormal(10, 0.8, kinds).round(2)
    shape, variance = between(rng, 1, 8), log_between(rng, 0.01, 0.5)
    scales, rates = 0.4 * exposure / shape, copies * pd

    def exponent(s):
        return special.expm1(-shape * special.log1p(-np.multiply.outer(s, scales))) @ rates / 2

    def cumulant(s):
        half = exponent(s)
        return half - special.log1p(-variance * half) / variance

    grid = np.geomspace(1e-5, 0.999, 3000) / scales.max()
    pole, mean = grid[variance * exponent(grid) < 1][-1], shape * rates @ scales
    law = Saddle(cumulant, mean, shape * (1 + shape) * rates @ scales**2 + variance * mean**2 / 4, pole)
    model = (
        f"factor f ~ gamma(mean=1, variance={variance})\n"
        "group loan for row in book {\n  intensity = row.pd * (0.5 + 0.5 * f)\n"
        f"  loss = row.exposure * gamma(shape={shape}, scale=0.4 / {shape})\n}}"
    )
    columns = {"pd": np.tile(pd, copies), "exposure": np.tile(exposure, copies)}
    return book_case(model, figures(rng, law), "saddle-point inversion", **columns)


def beta_loans(rng):
    """Each loan defaults or not, and loses a beta share. Gauss-Jacobi points give the share's transform."""
    kinds, copies = 8, int(log_between(rng, 300, 3000))
    pd, exposure = rng.uniform(0.05, 0.3, kinds).round(4), rng.lognormal(10, 0.6, kinds).round(2)
    a, b = rng.uniform(0.5, 4, (2, kinds)).round(2)
    rules = [special.roots_sh_jacobi(16, p + q - 1, p) for p, q in zip(a, b, strict=True)]
    amounts = exposure[:, None] * [points for points, _ in rules]
    weights = pd[:, None] * [masses / masses.sum() for _, masses in rules]

    def cumulant(s):
        gains = (weights * special.expm1(np.multiply.outer(s, amounts))).sum(axis=2)
        return copies * special.log1p(gains).sum(axis=1)

    first, second = ((weights * amounts**k).sum(axis=1) for k in (1, 2))
    law = Saddle(cumulant, copies * first.sum(), copies * (second - first**2).sum(), 4 / exposure.max())
    model = (
        "group loan for row in book { probability = row.pd; loss = row.exposure * beta(a=row.a, b=row.b) }"
    )
    columns = {"pd": pd, "exposure": exposure, "a": a, "b": b}
    columns = {name: np.tile(cells, copies) for name, cells in columns.items()}
    return book_case(model, figures(rng, law), "saddle-point inversion", **columns)


def poisson_book(rng):
    rows = int(log_between(rng, 3, 40))
    pd, exposure = (
        default_chances(rng, rows),
        np.ceil(rng.lognormal(math.log(log_between(rng, 5, 2000)), 0.7, rows)),
    )
    chances = np.ones(1)
    for p, amount in zip(pd, exposure.astype(int), strict=True):
        counts = stats.poisson.pmf(N[:30], p)
        counts = counts[counts > 1e-27]
        chances = add_lattice(chances, amount * N[: len(counts)], counts)
        chances = chances[: np.flatnonzero(chances > 1e-32)[-1] + 1]
    model = "group loan for row in book { intensity = row.pd; loss = row.exposure }"
    return book_case(
        model, figures(rng, on_lattice(chances, 1, 1e-11)), "convolution", pd=pd, exposure=exposure
    )


KINDS = [lumpy_book, whole_book, correlated_book, random_policies, random_loans, beta_loans, poisson_book]
