"""Large loan books, their shares, and long models."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import timing  # isort: skip
import books
import numpy as np

import riskfuse as rf

SHARES = ["ES(total, 99.9%)", "VaR(total, 99.9%)", "contributions(ES(total, 99.9%), by=loan)"]


def _read_floats(path):
    with open(path, newline="") as file:
        rows = csv.reader(file)
        next(rows)
        return [(float(row[1]), float(row[2]), float(row[3])) for row in rows]


def files():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10**6, 10**7):
            subprocess.run([sys.executable, books.__file__, folder, str(rows), "100"], check=True)
            found[rows] = timing.process([*timing.RISKFUSE, "run", Path(folder) / "book.risk", "--strict"], 2)
            if rows == 10**6:
                command = f"import portfolios; portfolios._read_floats({str(Path(folder) / 'loans.csv')!r})"
                timer = f"import timing, portfolios; print(timing.best_of(lambda: exec({command!r}), 3))"
                plain = float(
                    subprocess.check_output([sys.executable, "-c", timer], cwd=Path(__file__).parent)
                )
    (seconds, memory), (more_seconds, more_memory) = found.values()
    timing.show(
        "10^6 loans: the whole run, over the csv module's read",
        seconds / plain,
        ("<=", 1.5),
        f"{seconds:.2f} s",
    )
    timing.show("  its memory in GB", memory, ("<=", 1))
    timing.show(
        "10^7 loans: time over that of 10^6", more_seconds / seconds, ("<=", 12), f"{more_seconds:.1f} s"
    )
    timing.show("  memory over that of 10^6", more_memory / memory, ("<=", 12), f"{more_memory:.1f} GB")


def shares():
    tables = books.tables(10**6, 100)
    total = timing.best_of(lambda: rf.loads(books.MODEL, tables=tables).run(), 3)
    every = timing.best_of(lambda: rf.loads(books.MODEL, tables=tables).replace(reports=SHARES).run(), 3)
    timing.show("10^6 loans: every share, over the total alone", every / total, ("<=", 3), f"{every:.2f} s")


def _by_hand(tables, points=2**18):
    """CreditRisk+ as it is done in NumPy: one transform for each sector, on a grid of 2^18 points."""
    loans, variances = tables["loans"], tables["sectors"]["variance"]
    amounts = loans["exposure"] * loans["lgd"]
    units = np.minimum(np.rint(amounts / (6 * (amounts @ loans["pd"]) / points)).astype(int), points - 1)
    exponent = 0.3 * (np.fft.rfft(np.bincount(units, loans["pd"], points)) - loans["pd"].sum())
    for name, variance in zip(tables["sectors"]["name"], variances, strict=True):
        rates = 0.7 * loans["pd"][chosen := loans["sector"] == name]
        transform = np.fft.rfft(np.bincount(units[chosen], rates, points))
        exponent -= np.log(1 - variance * (transform - rates.sum())) / variance
    return np.searchsorted(np.fft.irfft(np.exp(exponent)).cumsum(), 0.999)


def numpy():
    tables = books.tables(10**5, 50)
    own = timing.best_of(lambda: rf.loads(books.MODEL, tables=tables).replace(reports=SHARES).run())
    ratio = timing.best_of(lambda: _by_hand(tables), 3) / own
    timing.show(
        "10^5 loans with every share: times as fast as NumPy's total", ratio, (">=", 5), f"{own * 1e3:.0f} ms"
    )


def _long_model(groups):
    lines = [f"factor f{k} ~ gamma(mean=1, variance={0.2 + k / 50})" for k in range(20)]
    lines += [
        f"group g{k} {{ intensity = {1 + k % 7} * (0.3 + 0.7 * f{k % 20}); loss = lognormal(mean={100 + k}, cv=1) }}"
        for k in range(groups)
    ]
    lines += [
        f"scenario s{k} {{ probability = 10%; g{k}.intensity = 2 * g{k}.intensity; f{k} ~ gamma(mean=2, sd=1) }}"
        for k in range(10)
    ]
    return "\n".join(lines)


def groups():
    few, many = (
        timing.best_of(lambda n=n: rf.optimize(rf.loads(_long_model(n)).graph("total")), 3)
        for n in (100, 1000)
    )
    timing.show("1,000 groups: parse, lower and optimize, over 100", many / few, ("<=", 12), f"{many:.1f} s")


def levels():
    tables, ten = books.tables(10**5, 50), "[90%, 95%, 97.5%, 98%, 99%, 99.5%, 99.6%, 99.8%, 99.9%, 99.95%]"
    one = timing.best_of(lambda: rf.loads(books.MODEL, tables=tables).run())
    reports = [f"VaR(total, {ten})", f"ES(total, {ten})"]
    many = timing.best_of(lambda: rf.loads(books.MODEL, tables=tables).replace(reports=reports).run())
    timing.show("ten levels of VaR and ES, over one", many / one, ("<=", 2))


if __name__ == "__main__":
    timing.main([files, shares, numpy, groups, levels])
