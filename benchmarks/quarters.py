"""What the quarterly work adds to a run: controls on a large book, and the walk from last time."""

import tempfile
from pathlib import Path

import timing  # isort: skip
import books
import numpy as np

import riskfuse as rf

CONTROLS = """\
assert 0 < row.pd < 1 for row in loans
assert row.sector in sectors.name for row in loans
assert sum(loans.exposure) == {ledger:.2f}, "The book does not tie to the ledger"
"""
STRESSED = "param stress = 1\n" + books.MODEL.replace("row.pd", "stress * row.pd")


def controls():
    with tempfile.TemporaryDirectory() as folder:
        plain, checked = books.write(Path(folder), 10**6, 100), Path(folder) / "checked.risk"
        ledger = books.tables(10**6, 100)["loans"]["exposure"].sum()
        checked.write_text(books.MODEL + CONTROLS.format(ledger=ledger))
        without, seconds = (timing.best_of(lambda p=p: rf.load(p).run(), 3) for p in (plain, checked))
    timing.show(
        "10^6 loans: three controls, over the run without", seconds / without, ("<=", 1.3), f"{seconds:.2f} s"
    )


def _next_quarter(tables):
    """Of the loans, 5% are repaid, 10% are rated anew, and 5% are new."""
    loans, part = tables["loans"], len(tables["loans"]["id"]) // 20
    fresh = books.tables(part, len(tables["sectors"]["name"]), seed=2)["loans"]
    fresh["id"] = np.char.add("N", fresh["id"])
    loans = {name: np.concatenate([column[part:], fresh[name]]) for name, column in loans.items()}
    loans["pd"][: 2 * part] *= 1.25
    return tables | {"loans": loans}


def _walk(rows):
    tables = books.tables(rows, 100)
    later = _next_quarter(tables)

    def old():
        return rf.loads(STRESSED, tables=tables)

    def changes():
        return rf.diff(old(), rf.loads(STRESSED, tables=later, params={"stress": 1.1}))

    steps = len(changes()["shortfall"].steps)
    one, seconds = timing.best_of(lambda: old().run(), 3), timing.best_of(changes, 2)
    timing.show(
        f"{rows:,} loans: a walk of {steps} steps, over one run",
        seconds / one,
        ("<=", steps + 1),
        f"{seconds:.2f} s",
    )


def walk():
    for rows in (10**4, 10**6):
        _walk(rows)


if __name__ == "__main__":
    timing.main([controls, walk])
