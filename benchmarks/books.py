"""Made-up loan books."""

import numpy as np

MODEL = """\
table loans   = read("loans.csv")
table sectors = read("sectors.csv")
factor sector for s in sectors ~ gamma(mean=1, variance=s.variance)
group loan for row in loans {
  intensity = row.pd * (0.3 + 0.7 * sector[row.sector])
  loss      = row.exposure * row.lgd
}
report quantile  = VaR(total, 99.9%)
report shortfall = ES(total, 99.9%)
"""


def tables(rows, sectors, seed=1):
    random = np.random.default_rng(seed)
    names = np.array([f"S{number}" for number in range(sectors)])
    loans = {
        "id": np.char.add("L", np.arange(rows).astype(str)),
        "exposure": np.round(random.lognormal(11, 1.5, rows), 2),
        "lgd": np.round(random.uniform(0.1, 0.9, rows), 2),
        "pd": np.round(np.clip(random.lognormal(-5, 1, rows), 3e-4, 0.3), 5),
        "sector": names[random.integers(sectors, size=rows)],
    }
    return {
        "loans": loans,
        "sectors": {"name": names, "variance": np.round(random.uniform(0.3, 1.5, sectors), 2)},
    }


def write(folder, rows, sectors):
    """Write a book with its model, and give the model's path."""
    import polars

    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in tables(rows, sectors).items():
        polars.DataFrame(columns).write_csv(folder / f"{name}.csv")
    (folder / "book.risk").write_text(MODEL)
    return folder / "book.risk"


if __name__ == "__main__":
    import sys
    from pathlib import Path

    write(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
