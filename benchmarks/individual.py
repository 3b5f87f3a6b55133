"""The individual model and simulation."""

import math
import tempfile
from pathlib import Path

import timing  # isort: skip
import books
import numpy as np

import riskfuse as rf
from riskfuse import laws

SMALL_MODEL = Path(__file__).parent.parent / "examples" / "first.risk"

ONE_FACTOR = """
table loans = read("loans.csv")
factor economy ~ normal(mean=0, sd=1)
group loan for row in loans {
  probability = gaussian_factor(q=row.pd, rho=0.15, z=economy)
  loss        = row.exposure * row.lgd
}
report quantile = VaR(total, 99.9%)
"""


def _table_2():
    """Cossette, Gaillardetz and Marceau's Table 2: 21 retentions for seven laws of 1,000 loans."""
    lines = ['table classes = read("classes.csv")', f"param retentions = {list(range(0, 4001, 200))}"]
    for name, p in (("independent", None), ("mild", 0.5), ("strong", 0.9)):
        chance = f"common_mixture(q=row.q, theta={name}_economy)" if p else "row.q"
        lines += [f"factor {name}_economy ~ logarithmic({p})"] * bool(p)
        lines += [
            f"group {name} for row in classes {{ members = 25; probability = {chance}; loss = row.amount }}"
        ]
        lines += [
            f"report stop_loss({name}, retentions)",
            f"report stop_loss(poisson_approximation({name}), retentions)",
        ]
    return "\n".join([*lines, "report stop_loss(comonotonic_sum(independent), retentions)"])


def table():
    with tempfile.TemporaryDirectory() as folder:
        rows = [f"{q}-{amount},{q},{amount}" for q in (0.025, 0.05, 0.075, 0.1) for amount in range(1, 11)]
        (Path(folder) / "classes.csv").write_text("\n".join(["class,q,amount", *rows]))
        (path := Path(folder) / "table.risk").write_text(_table_2())
        own, _ = timing.process([*timing.RISKFUSE, "run", path], 2)
    small, _ = timing.process([*timing.RISKFUSE, "run", SMALL_MODEL])
    timing.show("Table 2 whole, over a small model's run", own / small, ("<=", 10), f"{own:.1f} s")


def loans():
    from scipy.special import ndtri

    times = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10**4, 10**5):
            (path := books.write(Path(folder), rows, 1)).write_text(ONE_FACTOR)
            times[rows], memory = timing.process(
                [*timing.RISKFUSE, "run", path, "--tolerance", "1e-4", "--strict", "--threads", 1], 1
            )
    book, random = books.tables(10**5, 1)["loans"], np.random.default_rng(0)
    limits, amounts = ndtri(book["pd"]) / math.sqrt(0.85), book["exposure"] * book["lgd"]

    def thousand_periods():
        for _ in range(100):
            shift = math.sqrt(0.15 / 0.85) * random.standard_normal((10, 1))
            (random.standard_normal((10, 10**5)) < limits - shift) @ amounts

    numpy = 100 * timing.best_of(thousand_periods, 2)
    timing.show(
        "10^5 loans, one factor, over NumPy's 10^5 periods",
        times[10**5] / numpy,
        ("<=", 1),
        f"{times[10**5]:.1f} s",
    )
    timing.show("  its memory in GB", memory, ("<=", 1))
    timing.show("  its time over that of 10^4 loans", times[10**5] / times[10**4], ("<=", 12.5))


def threads():
    tables = {"loans": books.tables(10**5, 1)["loans"]}
    one, two = (
        timing.best_of(lambda n=count: rf.loads(ONE_FACTOR, tables=tables).run(tolerance=1e-4, threads=n), 2)
        for count in (1, 2)
    )
    timing.show("10^5 loans, one factor: two threads over one", one / two, (">=", 1), f"{two:.1f} s")


def simulation():
    graph = rf.Compound(laws.poisson(100), laws.lognormal(mu=0, sigma=2))
    own = timing.best_of(
        lambda: rf.evaluate(graph, strategy="simulation", samples=200_000, tolerance=0.5).quantile(0.99), 3
    )
    numpy = timing.best_of(lambda: np.random.default_rng(0).lognormal(0, 2, 20_000_000), 3)
    timing.show("simulation, over drawing the claims in NumPy", own / numpy, ("<=", 2), f"{own:.2f} s")


if __name__ == "__main__":
    timing.main([table, loans, threads, simulation])
