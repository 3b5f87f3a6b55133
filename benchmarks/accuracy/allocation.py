"""Euler shares. Each part X of a sum S is known by the transform E[X · exp(−iωS)], beside that of S."""

import math

import numpy as np

from . import functionals, marginals
from .books import book_case, default_chances
from .case import Case, between, log_between, pick, short
from .factors import default_chance, normal_rule
from .grids import Grids

SOURCE = "transforms of the sum, weighted by each part"


def _transforms(claims, span, cells):
    """E[exp(−iωB)] − 1 and E[B · exp(−iωB)], with a row for each claim B."""
    chances = np.zeros((len(claims), cells))
    for row, claim in zip(chances, claims, strict=True):
        own = claim.chances(span)
        row[: len(own)] = own
    return np.fft.rfft(chances) - 1, np.fft.rfft(chances * span * np.arange(cells))


def _poisson(own, loads, variances, gains, weighted):
    """Rows whose intensities are own + loads · gamma factors: the transform of the sum, and one for each row."""
    bases = 1 - variances[:, None] * (loads.T @ gains)
    total = np.exp(own @ gains - (1 / variances) @ np.log(bases))
    return total, total * weighted * (own[:, None] + loads @ (1 / bases))


def _poisson_reach(own, loads, variances, claims):
    """By Chernoff's bound, all but exp(−36) of the mass lies below."""
    span = 1 if claims[0].whole else min(claim.reach for claim in claims) / 100
    s = np.geomspace(1e-3, 30, 200) / max(claim.reach for claim in claims)
    chances = [claim.chances(span) for claim in claims]
    gains = np.array([each @ np.expm1(np.outer(span * np.arange(len(each)), s)) for each in chances])
    cumulant = own @ gains - (1 / variances) @ np.log(1 - variances[:, None] * (loads.T @ gains))
    return max(np.nanmin((cumulant + 36) / s), *(claim.reach + 1 for claim in claims))


def _answers(rng, grids, transforms, members, by):
    """`transforms` gives those of the sum and of the rows; `members` gives the rows of each key."""

    def by_key(span, cells):
        total, rows = transforms(span, cells)
        return {None: total} | {key: rows[chosen].sum(axis=0) for key, chosen in members.items()}

    laws = grids.laws(by_key)
    return functionals.contributions(rng, laws.pop(None), laws, by)


def _some_rows(rng, exposure):
    return {f"r{row}": [row] for row in [exposure.argmax(), *rng.choice(len(exposure), 2, replace=False)]}


def _loans(rng, rows, fixed):
    """Exposures, the text of a row's loss, and each row's law of it."""
    if fixed:
        exposure = np.ceil(rng.lognormal(math.log(log_between(rng, 3, 40)), 0.7, rows)).astype(int)
        return exposure, "row.exposure", [marginals.counted("", np.arange(x + 1) == x) for x in exposure]
    exposure, mean, sd = (
        rng.lognormal(10, 0.5, rows).round(2),
        between(rng, 0.35, 0.6),
        between(rng, 0.1, 0.18),
    )
    size = mean * (1 - mean) / sd**2 - 1
    claims = [marginals.scaled_beta(x, mean * size, (1 - mean) * size) for x in exposure]
    return exposure, f"row.exposure * beta(mean={mean}, sd={sd})", claims


def sector_shares(rng):
    """CreditRisk+: each loan belongs to one of three gamma sectors, and has a part of its own."""
    rows, fixed, tied = int(log_between(rng, 5, 60)), rng.random() < 0.5, between(rng, 0.3, 1, 2)
    pd, sector, (exposure, loss, claims) = (
        default_chances(rng, rows),
        np.arange(rows) % 3,
        _loans(rng, rows, fixed),
    )
    variances = np.array([log_between(rng, 0.05, 1.5) for _ in range(3)])
    drivers = (1 - tied) * pd, tied * pd[:, None] * np.eye(3)[sector], variances
    members, by = pick(
        rng,
        [
            (_some_rows(rng, exposure), "loan"),
            (_some_rows(rng, exposure), "loan"),
            ({f"s{k}": sector == k for k in range(3)}, 'loan, per="sector"'),
        ],
    )
    grids = Grids(_poisson_reach(*drivers, claims), fixed, 2**15)
    answers = _answers(rng, grids, lambda *grid: _poisson(*drivers, *_transforms(claims, *grid)), members, by)
    model = (
        'table sectors = read("sectors.csv")\n'
        "factor f for s in sectors ~ gamma(mean=1, variance=s.variance)\n"
        f"group loan for row in book {{\n  intensity = row.pd * (1 - {tied} + {tied} * f[row.sector])\n"
        f"  loss = {loss}\n}}"
    )
    names = np.array(["s0", "s1", "s2"])
    case = book_case(model, answers, SOURCE, pd=pd, exposure=exposure, sector=names[sector])
    case.tables["sectors"] = {"name": names.tolist(), "variance": variances.tolist()}
    return case


def _gaussian_shares(rng, rows, fixed):
    pd, (exposure, loss, claims), rho = (
        default_chances(rng, rows),
        _loans(rng, rows, fixed),
        between(rng, 0.05, 0.4),
    )
    z, weights = normal_rule(0.1, 8.5)

    def transforms(span, cells):
        (gains, weighted), total, parts = _transforms(claims, span, cells), 0, 0
        for chances, weight in zip(default_chance(pd, rho, z[:, None])[..., None], weights, strict=True):
            each = 1 + chances * gains
            product = weight * each.prod(axis=0)
            total, parts = total + product, parts + product * chances / each
        return total, parts * weighted

    answers = _answers(
        rng, Grids(exposure.sum(), fixed, 2**12), transforms, _some_rows(rng, exposure), "loan"
    )
    model = (
        "factor z ~ normal(mean=0, sd=1)\n"
        f"group loan for row in book {{\n  probability = gaussian_factor(row.pd, {rho}, z)\n  loss = {loss}\n}}"
    )
    return book_case(model, answers, SOURCE, pd=pd, exposure=exposure)


def fixed_loan_shares(rng):
    return _gaussian_shares(rng, int(log_between(rng, 4, 80)), fixed=True)


def random_loan_shares(rng):
    return _gaussian_shares(rng, int(log_between(rng, 3, 20)), fixed=False)


def _group_shares(rng, crisis):
    """Three groups share a gamma factor. A crisis, if it has a chance, raises the first one's intensity."""
    marginal = pick(rng, [marginals.light_size, marginals.few_amounts])
    claims, variances = [marginal(rng) for _ in "abc"], np.array([log_between(rng, 0.02, 0.7)])
    own, loads = (np.array([log_between(rng, 0.1, 10) for _ in "abc"]) for _ in range(2))
    raised = np.array([short(rng.uniform(1.5, 6), 2) if crisis else 1, 1, 1])
    calm, stressed = (own, loads[:, None], variances), (own * raised, (loads * raised)[:, None], variances)

    def transforms(span, cells):
        each = _transforms(claims, span, cells)
        pairs = zip(_poisson(*calm, *each), _poisson(*stressed, *each), strict=True)
        return [(1 - crisis) * usual + crisis * bad for usual, bad in pairs]

    grids = Grids(_poisson_reach(*stressed, claims), claims[0].whole, 2**16)
    answers = _answers(rng, grids, transforms, {"a": [0], "b": [1], "c": [2]}, "[a, b, c]")
    lines = [f"factor f ~ gamma(mean=1, variance={variances[0]})"]
    for name, alone, load, claim in zip("abc", own, loads, claims, strict=True):
        lines.append(f"group {name} {{ intensity = {alone} + {load} * f; loss = {claim.text} }}")
    if crisis:
        lines.append(f"scenario calm {{ probability = 1 - {crisis} }}")
        lines.append(f"scenario crisis {{ probability = {crisis}; a.intensity = {raised[0]} * a.intensity }}")
    return Case("\n".join(lines), answers, SOURCE)


def group_shares(rng):
    return _group_shares(rng, 0)


def scenario_shares(rng):
    return _group_shares(rng, log_between(rng, 1e-3, 0.3))


KINDS = [sector_shares, fixed_loan_shares, random_loan_shares, group_shares, scenario_shares]
