"""A sweep of a loan book against separate runs, and two workers against one.

    python benchmarks/sweep.py [--loans 100000] [--cases 200] [--runs 200] [--gaussian]

Every time is that of a whole command, start-up included. The Dask part needs the extra `cluster`.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

SECTORS = 10
MODEL = """
param stress = 1
table loans = read("loans.csv")
table sectors = read("sectors.csv")
factor sector for s in sectors ~ gamma(mean=1, variance=s.variance)
group loan for row in loans {
  intensity = stress * row.pd * (0.2 + 0.8 * sector[row.sector])
  loss      = row.exposure
}
report mean(total)
report VaR(total, 99.9%)
report TVaR(total, 99.9%)
"""
GAUSSIAN = """
param stress = 1
table loans = read("loans.csv")
factor z ~ normal(mean=0, sd=1)
group loan for row in loans { probability = gaussian_factor(stress * row.pd, 0.15, z); loss = row.exposure }
report TVaR(total, 99.9%)
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def write_book(folder, loans, model):
    random = np.random.default_rng(1)
    columns = random.uniform(0.001, 0.03, loans), random.lognormal(10, 1, loans)
    rows = enumerate(zip(*columns, random.integers(0, SECTORS, loans), strict=True))
    lines = (f"L{number},{pd:.5f},{exposure:.2f},s{sector}\n" for number, (pd, exposure, sector) in rows)
    (folder / "loans.csv").write_text("id,pd,exposure,sector\n" + "".join(lines))
    sectors = (f"s{number},{0.3 + 0.1 * number:.1f}\n" for number in range(SECTORS))
    (folder / "sectors.csv").write_text("name,variance\n" + "".join(sectors))
    (folder / "book.risk").write_text(model)


def timed(folder, command, *arguments):
    """The seconds that a command takes, and the JSON that it prints."""
    words = [sys.executable, "-c", "from riskfuse.cli import main; main()", command, "book.risk", "--json"]
    start = time.perf_counter()
    done = subprocess.run([*words, *arguments], cwd=folder, stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - start, json.loads(done.stdout)


def require_same(first, second):
    for one, other in zip(first["results"], second["results"], strict=True):
        if abs(one["value"] - other["value"]) > one["error"] + other["error"]:
            sys.exit(f"the figures differ: {one} and {other}")


def on_dask(folder, sweep):
    """What `sweep` gives with one worker, and with two. Each is new, so that none remembers a case."""
    from distributed import Client

    def start(stack, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)

    for count in (1, 2):
        file = str(folder / f"scheduler-{count}.json")
        with ExitStack() as stack:
            start(stack, "scheduler", "--port", "0", "--scheduler-file", file)
            for _ in range(count):
                start(stack, "worker", "--scheduler-file", file, "--no-nanny", "--nthreads", "1")
            with Client(scheduler_file=file) as client:
                client.wait_for_workers(count, timeout=60)
                address = client.scheduler.address
            yield sweep("--scheduler", address)


def main(folder, loans, cases, runs, gaussian):
    write_book(folder, loans, GAUSSIAN if gaussian else MODEL)
    values = [f"{value:.6f}" for value in np.linspace(0.5, 3, cases)]
    picked = np.linspace(0, cases - 1, min(runs, cases)).round().astype(int)
    timed(folder, "run")
    separate = {at: timed(folder, "run", "--set", f"stress={values[at]}") for at in picked}
    apart = np.mean([seconds for seconds, _ in separate.values()]) * cases

    def sweep(*where):
        seconds, printed = timed(folder, "sweep", "--vary", f"stress={','.join(values)}", *where)
        for at, (_, alone) in separate.items():
            require_same(alone, printed["cases"][at])
        return seconds

    def show(name, seconds, one=None):
        more = f", {one / seconds:.2f} times as fast as one" if one else ""
        print(
            f"{name:<24}{seconds:8.1f} s  {apart / seconds:5.1f} times as fast as separate runs{more}",
            flush=True,
        )

    print(f"{cases} cases of {loans:,} loans, on {os.cpu_count()} cores")
    scaled = f"  (scaled up from {len(picked)})" if len(picked) < cases else ""
    print(f"{'separate runs':<24}{apart:8.1f} s{scaled}", flush=True)
    show("sweep, by default", sweep())
    show("sweep, one process", one := sweep("--jobs", "1"))
    show("sweep, two processes", sweep("--jobs", "2"), one)
    if importlib.util.find_spec("distributed"):
        one, two = on_dask(folder, sweep)
        show("sweep, one Dask worker", one)
        show("sweep, two Dask workers", two, one)
    else:
        print("Dask is not installed, so its workers were not timed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--loans", type=int, default=100_000)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--runs", type=int, default=200, help="separate runs to time; fewer are scaled up")
    parser.add_argument("--gaussian", action="store_true", help="a book on one Gaussian factor: slower cases")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # One thread each, or one process would use both cores; and no earlier sweep to resume.
        os.environ.update(OPENBLAS_NUM_THREADS="1", XDG_CACHE_HOME=scratch, DASK_TEMPORARY_DIRECTORY=scratch)
        main(Path(scratch), **vars(options))
