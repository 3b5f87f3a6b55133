"""How often the 95% intervals of the sobol method hold the true value, which is found here with NumPy and SciPy alone.

python -m benchmarks.coverage [FIRST END]
"""

import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
from scipy import integrate, optimize, special, stats

import riskfuse as rf

LEVEL = 0.995


def _tail_weights(masses, level):
    """TVaR's f at each point of a lattice."""
    above = np.append(masses[:0:-1].cumsum()[::-1], 0)
    at = int(np.argmax(above <= 1 - level))
    return (
        (np.arange(len(masses)) > at) + (np.arange(len(masses)) == at) * (1 - level - above[at]) / masses[at]
    ) / (1 - level)


@cache
def loan_book(size=1200, sectors=4, points=2**14):
    """Sectors with equal correlations are independent given what they share, so a transform gives the law."""
    random = np.random.default_rng(5)
    loans = {
        "id": np.arange(size),
        "sector": random.integers(sectors, size=size),
        "pd": random.choice([0.002, 0.01, 0.04], size),
        "amount": np.minimum(np.ceil(random.lognormal(1.5, 1, size)), 150),
    }
    text = """table loans = read("loans.csv"); table sectors = read("sectors.csv")
    factor z for s in sectors ~ normal(mean=0, sd=1)
    join z by gaussian_copula(correlation=0.5)
    group loan for row in loans { probability = gaussian_factor(row.pd, 0.2, z[row.sector]); loss = row.amount }
    report tail = P(total > 900); report shortfall = ES(total, 99.9%)
    report sector_shares = contributions(ES(total, 99.9%), by=loan, per="sector")
    report loan_shares = contributions(ES(total, 99.9%), by=loan)"""
    nodes = np.arange(-7.5, 7.51, 0.125)
    kernel = stats.norm.pdf(nodes, np.sqrt(0.5) * nodes[:, None], np.sqrt(0.5)) * 0.125
    shared, shifts = stats.norm.pdf(nodes) * 0.125, np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
    kinds, kind, counts = np.unique(
        np.c_[loans["sector"], loans["pd"], loans["amount"]], axis=0, return_inverse=True, return_counts=True
    )

    def trial(pd, amount):
        chances = special.ndtr((special.ndtri(pd) - np.sqrt(0.2) * nodes[:, None]) / np.sqrt(0.8))
        return chances * shifts**amount, 1 + chances * (shifts**amount - 1)

    given = np.ones((sectors, len(nodes), len(shifts)), complex)
    for (sector, pd, amount), count in zip(kinds, counts, strict=True):
        given[int(sector)] *= trial(pd, amount)[1] ** count
    mixed = kernel @ given
    masses = np.fft.irfft(shared @ mixed.prod(axis=0))
    weights = _tail_weights(masses, 0.999)
    seeds = [
        kernel.T @ (shared[:, None] * np.delete(mixed, own, 0).prod(axis=0)) * given[own]
        for own in range(sectors)
    ]
    by_kind = [
        amount * np.fft.irfft((seeds[int(sector)] * np.divide(*trial(pd, amount))).sum(axis=0)) @ weights
        for sector, pd, amount in kinds
    ]
    shares = np.array(by_kind)[kind.ravel()]
    truth = {
        "tail": masses[901:].sum(),
        "shortfall": (masses * weights) @ np.arange(points),
        "sector_shares": {str(own): share for own, share in enumerate(np.bincount(loans["sector"], shares))},
        "loan_shares": {str(row): share for row, share in enumerate(shares)},
    }
    return text, {"loans": loans, "sectors": {"name": np.arange(sectors)}}, truth


@cache
def elliptical(df=5):
    """Student's laws under their own copula add up to one, and each is linear in the sum."""
    scales = np.array([1, 2, 3, 1.5, 4, 2.5])
    matrix = 0.6 ** np.abs(np.subtract.outer(range(6), range(6)))
    names = ", ".join("abcdef")
    text = "".join(
        f'risk {x} ~ scipy("t", df={df}, loc=10, scale={s})\n' for x, s in zip("abcdef", scales, strict=True)
    )
    text += f"""join {names} by t_copula(correlation={matrix.tolist()}, df={df})
    report quantile = VaR(total, 99.5%); report shortfall = TVaR(total, 99.5%)
    report quantile_shares = contributions(VaR(total, 99.5%), by=[{names}])
    report shortfall_shares = contributions(TVaR(total, 99.5%), by=[{names}])"""
    slopes = scales * (matrix @ scales) / np.sqrt(scales @ matrix @ scales)
    quantile = stats.t.ppf(LEVEL, df)
    beyond = stats.t.pdf(quantile, df) / (1 - LEVEL) * (df + quantile**2) / (df - 1)
    truth = {"quantile": 60 + slopes.sum() * quantile, "shortfall": 60 + slopes.sum() * beyond}
    for key, value in ("quantile_shares", quantile), ("shortfall_shares", beyond):
        truth[key] = dict(zip("abcdef", 10 + slopes * value, strict=True))
    return text, {}, truth


@cache
def two_lines(rho=0.5, df=4):
    """Poisson numbers of gamma losses have a series, and a pair under a t copula one integral."""
    text = f"""group a {{ intensity = 30; loss = gamma(shape=2, scale=1) }}
    group b {{ intensity = 20; loss = gamma(shape=0.5, scale=8) }}
    join a, b by t_copula(correlation={rho}, df={df})
    report quantile = VaR(total, 99.5%); report shortfall = TVaR(total, 99.5%)"""
    numbers, x = np.arange(1, 140), np.linspace(0.5, 900, 9000)

    def variates(rate, shape, scale):
        tail = special.gammaincc(shape * numbers, x[:, None] / scale) @ stats.poisson.pmf(numbers, rate)
        return np.maximum.accumulate(stats.t.isf(tail.clip(1e-30, 1 - 1e-15), df))

    first, second = variates(30, 2, 1), variates(20, 0.5, 8)
    density = stats.gamma.pdf(x[:, None], 2 * numbers) @ stats.poisson.pmf(numbers, 30)

    def above(total):
        needed = np.interp(total - x, x, second, left=-np.inf)
        spread = np.sqrt((1 - rho**2) * (df + first**2) / (df + 1))
        return integrate.simpson(density * special.stdtr(df + 1, (rho * first - needed) / spread), x=x)

    quantile = optimize.brentq(lambda total: above(total) - (1 - LEVEL), 100, 600)
    beyond = integrate.quad(above, quantile, 880, epsrel=1e-7)[0] / (1 - LEVEL)
    return text, {}, {"quantile": quantile, "shortfall": quantile + beyond}


@cache
def kept_draws(theta=2.0):
    """The copula's mass on each pair of values, times the law of the first line's count given its value."""
    text = f"""group a {{ intensity = 2; loss = discrete({{1: 0.7, 4: 0.3}}) }}
    group b {{ intensity = 3; loss = 2 }}
    join a, b by gumbel(theta={theta})
    report busy = P(a.count >= 4 and b >= 10); report net = TVaR(total - a.count, 99%)"""
    ones, fours = np.meshgrid(np.arange(16), np.arange(12))
    chances, values = (
        (stats.poisson.pmf(ones, 1.4) * stats.poisson.pmf(fours, 0.6)).ravel(),
        (ones + 4 * fours).ravel(),
    )
    first, second = np.bincount(values, chances), stats.poisson.pmf(np.arange(22), 3)
    with np.errstate(divide="ignore"):
        u, v = (-np.log(np.append(0, each.cumsum()).clip(0, 1)) for each in (first, second))
    cells = np.diff(np.diff(np.exp(-((u[:, None] ** theta + v**theta) ** (1 / theta))), axis=0), axis=1)
    joint, counts = cells[values] * (chances / first[values])[:, None], (ones + fours).reshape(-1, 1)
    masses = np.bincount((values[:, None] - counts + 2 * np.arange(22)).ravel(), joint.ravel())
    truth = {
        "busy": joint[counts[:, 0] >= 4, 5:].sum(),
        "net": (masses * _tail_weights(masses, 0.99)) @ np.arange(len(masses)),
    }
    return text, {}, truth


CASES = {loan_book: 5e-3, elliptical: 3e-3, two_lines: 1e-3, kept_draws: 1e-2}
"""With the tolerance of each."""


def ratios(case, seed):
    """By report: how far each of its figures is from the true value, over its stated error."""
    text, tables, truth = case()
    results = rf.loads(text, tables=tables).run(strategy="sobol", seed=seed, tolerance=CASES[case])
    return {
        name: [
            abs(value - (right[key] if key else right)) / error for key, value, error in results[name].rows()
        ]
        for name, right in truth.items()
    }


def main(first=0, end=200):
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            found = defaultdict(list)
            for own in pool.map(ratios, [case] * (end - first), range(first, end)):
                for name, each in own.items():
                    found[name] += each
            for name, each in found.items():
                print(
                    f"{case.__name__:<12}{name:<18}{np.mean(np.less_equal(each, 1)):7.1%}   worst {max(each):.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
