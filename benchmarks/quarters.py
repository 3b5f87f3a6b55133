"""What the quarterly work adds to a run: controls on a large book, and the walk from last time."""

import tempfile
from pathlib import Path

import timing  # isort: skip
import books
import numpy as np
import polars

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


def _written(folder, tables, stress):
    folder.mkdir()
    for name, columns in tables.items():
        polars.DataFrame(columns).write_csv(folder / f"{name}.csv")
    (folder / "book.risk").write_text(STRESSED.replace("stress = 1", f"stress = {stress}"))
    return folder / "book.risk"


def walk():
    """Four steps: rows gone, changed and new, and a param."""
    for rows in (10**4, 10**6):
        with tempfile.TemporaryDirectory() as folder:
            old = _written(Path(folder, "old"), tables := books.tables(rows, 100), 1)
            new = _written(Path(folder, "new"), _next_quarter(tables), 1.1)
            one = timing.process([*timing.RISKFUSE, "run", old], 3)[0]
            seconds = timing.process([*timing.RISKFUSE, "diff", old, new], 2)[0]
            timing.show(f"{rows:,} loans: `diff`, over `run`", seconds / one, ("<=", 5), f"{seconds:.2f} s")
            one = timing.best_of(lambda old=old: rf.load(old).run(), 3)
            seconds = timing.best_of(lambda old=old, new=new: rf.diff(rf.load(old), rf.load(new)), 2)
            timing.show("  the same without the start", seconds / one, ("<=", 5), f"{seconds:.2f} s")


if __name__ == "__main__":
    timing.main([controls, walk])
