"""Capital models beside NumPy simulations of them, whose time is scaled by the variance to the same error."""

import tempfile
import time
from functools import partial
from pathlib import Path

import timing  # isort: skip
import books
import numpy as np
import polars
from scipy import special

import riskfuse as rf

SECTORS, Z = 20, 1.96

BOOK = """
table loans   = read("loans.csv")
table sectors = read("sectors.csv")
factor z for s in sectors ~ normal(mean=0, sd=1)
join z by gaussian_copula(correlation=sectors)
group loan for row in loans {
  probability = %s
  loss        = row.exposure * row.lgd
}
report shortfall = ES(total, 99.9%%)
report shares    = contributions(ES(total, 99.9%%), by=loan)
"""
ONE_EACH = "gaussian_factor(q=row.pd, rho=row.rho, z=z[row.sector])"
TWO_EACH = (
    "normal_cdf((normal_quantile(row.pd) - sqrt(row.rho) * (row.own * z[row.sector] + row.other * z[row.second]))"
    " / sqrt(1 - row.rho))"
)


def correlation(size, random):
    loadings = np.c_[random.uniform(0.5, 0.75, size), random.uniform(-0.3, 0.3, (size, 3))]
    return np.where(np.eye(size), 1.0, np.round(loadings @ loadings.T, 3))


def book(rows):
    random, loans = np.random.default_rng(2), books.tables(rows, SECTORS)["loans"]
    names, matrix = np.array([f"S{number}" for number in range(SECTORS)]), correlation(SECTORS, random)
    first, second = np.char.lstrip(loans["sector"], "S").astype(int), random.integers(SECTORS, size=rows)
    share = random.uniform(0.5, 1, rows)
    scale = np.sqrt(share**2 + (1 - share) ** 2 + 2 * share * (1 - share) * matrix[first, second])
    loans |= {"rho": np.round(random.uniform(0.1, 0.35, rows), 3), "second": names[second]}
    loans |= {"own": np.round(share / scale, 4), "other": np.round((1 - share) / scale, 4)}
    return (
        {"loans": loans, "sectors": {"name": names, **dict(zip(names, matrix, strict=True))}},
        matrix,
        first,
        second,
    )


def _seconds_for(sample, seconds, level, tolerance, measure="TVaR"):
    """What a simulation needs for a 95% interval of this relative half-width, from a sample and its time a period."""
    quantile = np.quantile(sample, level)
    if measure == "TVaR":
        excess = np.maximum(sample - quantile, 0) / (1 - level)
        return seconds * (Z * excess.std() / (tolerance * (quantile + excess.mean()))) ** 2
    low, high = np.quantile(sample, [level - (1 - level) / 4, level + (1 - level) / 4])
    return (
        seconds * level * (1 - level) * (Z * (high - low) / ((1 - level) / 2) / (tolerance * quantile)) ** 2
    )


def _book_by_numpy(loans, matrix, first, second, own, other):
    """Every default is drawn, in single precision. The shares would cost it more."""
    random, root = np.random.default_rng(0), np.linalg.cholesky(matrix).astype("f4")
    amounts, rows = (loans["exposure"] * loans["lgd"]).astype("f4"), np.arange(len(first))
    loadings = np.zeros((len(first), SECTORS), "f4")
    for columns, weights in (first, own), (second, other):
        loadings[rows, columns] += weights * np.sqrt(loans["rho"] / (1 - loans["rho"]))
    loadings, limits = (
        (loadings @ root).T.copy(),
        (special.ndtri(loans["pd"]) / np.sqrt(1 - loans["rho"])).astype("f4"),
    )

    def block():
        values = random.standard_normal((16, len(first)), "f4")
        values += random.standard_normal((16, SECTORS), "f4") @ loadings
        return (values < limits).astype("f4") @ amounts

    # The variance is that of the mean loss given the factors, which is a little less than the loss's own.
    some = slice(None, None, len(first) // 400)
    draws = (random.standard_normal((2000, SECTORS), "f4") @ loadings[:, some] for _ in range(200))
    means = np.concatenate(
        [special.ndtr(limits[some] - each) @ np.full(400, amounts.mean()) for each in draws]
    )
    return _seconds_for(means, timing.best_of(block) / 16, 0.999, 0.005)


def _run(tables, probability):
    with tempfile.TemporaryDirectory() as folder:
        for name, columns in tables.items():
            polars.DataFrame(columns).write_csv(Path(folder, f"{name}.csv"))
        (path := Path(folder, "book.risk")).write_text(BOOK % probability)
        options = ["--tolerance", 0.005, "--budget", 30, "--threads", 1]
        return timing.process([*timing.RISKFUSE, "run", path, *options], repeats=2)


def threads():
    tables = book(10**5)[0]

    def run(tolerance, threads):
        return rf.loads(BOOK % ONE_EACH, tables=tables).run(tolerance=tolerance, threads=threads)

    for tolerance in 1e-3, 1e-4:
        assert run(tolerance, 1).to_json() == run(tolerance, 2).to_json()
        one, two = (timing.best_of(partial(run, tolerance, count), 3) for count in (1, 2))
        work = f"10^5 loans to {tolerance:g}: two threads over one"
        timing.show(work, one / two, (">=", 1.6), f"{two:.1f} s against {one:.1f} s")


def loan_books():
    for work, probability in ("one factor each", ONE_EACH), ("two factors each", TWO_EACH):
        tables, matrix, first, second = book(10**5)
        loans = tables["loans"]
        weights = (loans["own"], loans["other"]) if probability == TWO_EACH else (1.0, 0.0)
        seconds, peak = _run(tables, probability)
        plain = _book_by_numpy(loans, matrix, first, second, *weights)
        timing.show(
            f"10^5 loans, {work}: NumPy over riskfuse", plain / seconds, (">=", 100), f"{seconds:.1f} s"
        )
        timing.show("  peak memory in GB", peak, ("<=", 1))
        longer, larger = _run(book(10**6)[0], probability)
        timing.show("  10^6 loans over 10^5: time", longer / seconds, ("<=", 12), f"{longer:.1f} s")
        timing.show("  10^6 loans over 10^5: memory", larger / peak, ("<=", 12), f"{larger:.2f} GB")


def lines():
    random = np.random.default_rng(3)
    matrix, rates = correlation(10, random), np.round(np.geomspace(3, 200, 10))
    sigmas, means = np.round(random.uniform(0.6, 1.3, 10), 2), np.round(random.uniform(20, 60, 10) / rates, 3)
    names = ", ".join(f"line{number}" for number in range(10))
    text = "".join(
        f"group line{n} {{ count = negative_binomial(size=20, mean={rates[n]}); "
        f"loss = lognormal(mu={np.log(means[n]) - sigmas[n] ** 2 / 2}, sigma={sigmas[n]}) }}\n"
        for n in range(10)
    )
    text += f"join {names} by t_copula(correlation={matrix.tolist()}, df=5)\n"
    text += (
        f"report VaR(total, 99.5%); report TVaR(total, 99.5%)\n"
        f"report contributions(TVaR(total, 99.5%), by=[{names}])"
    )

    def simulated(size=200_000):
        t = (
            np.linalg.cholesky(matrix)
            @ random.standard_normal((10, size))
            / np.sqrt(random.chisquare(5, size) / 5)
        )
        total = np.zeros(size)
        for rate, mean, sigma, own in zip(rates, means, sigmas, t, strict=True):
            counts = random.negative_binomial(20, 20 / (20 + rate), size)
            sizes = np.exp(np.float32(sigma) * random.standard_normal(counts.sum() + 1, "f4"))
            sums = np.where(counts > 0, np.add.reduceat(sizes, counts.cumsum() - counts), 0)
            total[np.argsort(own)] += np.sort(sums) * mean * np.exp(-(sigma**2) / 2)
        return total

    start = time.perf_counter()
    sample = np.concatenate([simulated() for _ in range(5)])
    each = (time.perf_counter() - start) / len(sample)
    plain = max(_seconds_for(sample, each, 0.995, 1e-3, measure) for measure in ("VaR", "TVaR"))
    results = rf.loads(text).run()
    assert "misses" not in " ".join(results.warnings)
    seconds = timing.best_of(lambda: rf.loads(text).run(threads=1), repeats=2)
    timing.show(
        "ten lines under a t copula: NumPy over riskfuse", plain / seconds, (">=", 30), f"{seconds:.1f} s"
    )


if __name__ == "__main__":
    timing.main([loan_books, threads, lines])
