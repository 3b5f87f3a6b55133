"""A tower of layers on an event table beside NumPy, on a year table beside polars, and the cost of a report."""

import os
import tempfile
import time
from pathlib import Path

os.environ["POLARS_MAX_THREADS"] = "1"

import timing  # isort: skip
import books
import numpy as np
import polars

import riskfuse as rf

Z, TOLERANCE, YEARS = 1.96, 1e-3, 100_000
PERIODS = [10, 50, 100, 200]
# The limit, the attachment, and the number of reinstatements at full price.
LAYERS = [(20, 20, 2), (40, 40, 1), (80, 80, 1)]

EVENTS = """
table events = read("table.csv")
group storm for e in events {
  intensity = e.rate
  loss      = e.exposed * beta(mean=e.mean / e.exposed, sd=e.sd / e.exposed)
}
"""
YEAR_TABLE = f"""
table events = read("table.csv")
factor year ~ empirical(range(1, {YEARS}))
group storm for e in events {{ probability = e.year == year; loss = e.loss }}
"""
TOWER = "".join(
    f"risk layer{n} = xl(storm, limit={limit}, attachment={attachment}, reinstatements={[1] * times})\n"
    f"report premium{n} = treaty(layer{n}).premium\n"
    for n, (limit, attachment, times) in enumerate(LAYERS)
)
TOWER += f"risk net = storm - {' - '.join(f'layer{n}' for n in range(len(LAYERS)))}\n"
TOWER += f"report AEP = return_level(net, {PERIODS})\n"
NET_OEP = f"report OEP = return_level(largest(net), {PERIODS})\n"


def _model(folder, columns, text):
    polars.DataFrame(columns).write_csv(Path(folder, "table.csv"))
    (path := Path(folder, "programme.risk")).write_text(text)
    return path


def _run(path):
    """The time from the files to the figures, and the figures."""
    start = time.perf_counter()
    results = rf.load(path).run(tolerance=TOLERANCE, threads=1)
    return time.perf_counter() - start, results


def _worst(results):
    error, name = max((e / abs(v), name) for name, each in results.items() for _, v, e in each.rows())
    return f"worst error {error:.1e}, of {name}"


def _periods_by_numpy(events, size, random):
    """Each event is drawn for all its periods at once, and falls in one at random."""
    mean, sd = events["mean"] / events["exposed"], events["sd"] / events["exposed"]
    weight = mean * (1 - mean) / sd**2 - 1
    rows = np.repeat(np.arange(len(mean)), random.poisson(events["rate"] * size))
    losses = events["exposed"][rows] * random.beta((mean * weight)[rows], ((1 - mean) * weight)[rows])
    random.shuffle(losses)
    year = np.repeat(np.arange(size), np.bincount(random.integers(size, size=len(rows)), minlength=size))
    net, used = losses.copy(), []
    for limit, attachment, times in LAYERS:
        hit = np.flatnonzero(losses > attachment)
        own = np.minimum(losses[hit] - attachment, limit)
        sums = np.bincount(year[hit], own, size)
        before = own.cumsum() - own - (sums.cumsum() - sums)[year[hit]]
        net[hit] -= np.clip(limit * (1 + times) - before, 0, own)
        used.append(np.minimum(sums, limit * (1 + times)))
    largest = np.zeros(size)
    np.maximum.at(largest, year, net)
    return used, np.bincount(year, net, size), largest


def _premium(used, limit, times):
    """The pure premium, and the relative standard deviation that one period gives it."""
    paid = 1 + np.minimum(used, limit * times) / limit
    premium = used.mean() / paid.mean()
    return premium, (used - premium * paid).std() / used.mean()


def _return_level(sample, period):
    low, level, high = np.quantile(sample, 1 - np.array([1.1, 1, 0.9]) / period)
    return level, np.sqrt(period - 1) * (high - low) / 0.2 / level


def event_table(least_exposed=8, rows=10**5, size=10**6):
    random = np.random.default_rng(4)
    mean, rate = np.round(random.lognormal(2, 1, rows), 3), random.gamma(0.5, size=rows)
    events = {"event": np.arange(rows), "rate": 2 * rate / rate.sum(), "mean": mean}
    events["sd"] = np.round(mean * random.uniform(0.3, 1.1, rows), 3)
    events["exposed"] = np.round(mean * random.uniform(least_exposed, 30, rows), 2)

    each = timing.best_of(lambda: _periods_by_numpy(events, size, random), repeats=2) / size
    used, sums, largest = _periods_by_numpy(events, size, random)
    plain = [_premium(own, limit, times) for own, (limit, _, times) in zip(used, LAYERS, strict=True)]
    for work, text, sample in ("premiums and net AEP", "", sums), ("with net OEP", NET_OEP, largest):
        plain += [_return_level(sample, period) for period in PERIODS]
        with tempfile.TemporaryDirectory() as folder:
            seconds, results = _run(_model(folder, events, EVENTS + TOWER + text))
        found = np.array([row[1:] for result in results.values() for row in result.rows()])
        values, spreads = np.transpose(plain)
        assert all(abs(found[:, 0] - values) <= 5 * values * spreads / size**0.5 + 2 * found[:, 1] + 1e-6)
        # Where riskfuse misses the tolerance, NumPy too need reach only its error.
        errors = np.maximum(found[:, 1] / found[:, 0], TOLERANCE)
        needed = each * max(Z * spreads / errors) ** 2
        detail = f"{seconds:.1f} s against {needed:.0f} s"
        timing.show(f"10^5 events, {work}: NumPy over riskfuse", needed / seconds, (">=", 10), detail)
        timing.show("  error over the tolerance", max(errors) / TOLERANCE, ("<=", 1), _worst(results))


def rough_event_table():
    """A few rows in a hundred have a density that is steep or infinite at the exposed value."""
    event_table(least_exposed=3)


def _years_by_polars(path, with_largest):
    """The net OEP takes the events in one random order, so it has an error that is not stated."""
    loss, frame = polars.col("loss"), polars.read_csv(path)
    parts = [(loss - attachment).clip(0, limit) for limit, attachment, _ in LAYERS]
    caps = [limit * (1 + times) for limit, _, times in LAYERS]
    columns = [loss.sum(), *(part.sum().alias(f"layer{n}") for n, part in enumerate(parts))]
    if with_largest:
        ceded = sum(
            (cap - (part.cum_sum().over("year") - part)).clip(0, part)
            for part, cap in zip(parts, caps, strict=True)
        )
        frame = frame.sample(fraction=1, shuffle=True, seed=0).with_columns(net=loss - ceded)
        columns.append(polars.col("net").max())
    sums = frame.group_by("year").agg(columns).drop("year").to_numpy()
    sums = np.pad(sums, ((0, YEARS - len(sums)), (0, 0)))
    used = np.minimum(sums[:, 1 : 1 + len(LAYERS)], caps)
    figures = [_premium(own, limit, times)[0] for own, (limit, _, times) in zip(used.T, LAYERS, strict=True)]
    for sample in [sums[:, 0] - used.sum(axis=1), sums[:, -1]][: 1 + with_largest]:
        figures += list(np.sort(sample)[[YEARS - YEARS // period - 1 for period in PERIODS]])
    return figures


def year_table(rows=10**6):
    random = np.random.default_rng(5)
    events = {"event": np.arange(rows), "year": np.sort(random.integers(1, YEARS + 1, rows))}
    events["loss"] = np.round(random.lognormal(1, 1.3, rows), 3)
    for work, text in ("premiums and net AEP", ""), ("with net OEP", NET_OEP):
        with tempfile.TemporaryDirectory() as folder:
            path = _model(folder, events, YEAR_TABLE + TOWER + text)
            seconds, results = min((_run(path) for _ in range(2)), key=lambda run: run[0])
            table = path.with_name("table.csv")
            plain = timing.best_of(lambda table=table, text=text: _years_by_polars(table, bool(text)), 3)
            right = _years_by_polars(table, False)
        found = [value for result in results.values() for _, value, _ in result.rows()]
        assert np.allclose(found[: len(right)], right, rtol=TOLERANCE)
        detail = f"{seconds:.2f} s against {plain:.2f} s; {_worst(results)}"
        timing.show(f"10^6 rows of years, {work}: over polars", seconds / plain, ("<=", 3), detail)


def report():
    with tempfile.TemporaryDirectory() as folder:
        command = [*timing.RISKFUSE, "run", books.write(Path(folder), 10**6, 20)]
        alone, _ = timing.process(command, repeats=2)
        seconds, _ = timing.process([*command, "--output", Path(folder, "report.html")], repeats=1)
    detail = f"{seconds:.1f} s against {alone:.1f} s"
    timing.show("10^6 loans: with an HTML report over the run alone", seconds / alone, ("<=", 5), detail)


if __name__ == "__main__":
    timing.main([event_table, rough_event_table, year_table, report])
