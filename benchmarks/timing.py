"""Timing on one thread, and the table that the benchmarks print. Import this before NumPy."""

import os
import subprocess
import sys
import time

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

RISKFUSE = [os.path.join(os.path.dirname(sys.executable), "riskfuse")]


def best_of(task, repeats=5):
    """The least time of some runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def process(command, repeats=5):
    """The least time and the peak memory in GB of a command, started afresh."""
    times, peak = [], 0.0
    for _ in range(repeats):
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        times.append(time.perf_counter() - start)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise SystemExit(f"{command} failed")
        peak = max(peak, usage.ru_maxrss / 1e6)
    return min(times), peak


def dgemm_rate():
    """This machine's floating-point operations a second, on one thread."""
    import numpy as np

    matrix = np.random.default_rng(0).random((1500, 1500))
    return 2 * 1500**3 / best_of(lambda: matrix @ matrix)


def show(work, ratio, target, detail=""):
    """`target` is a comparison and a bound, such as (">=", 20)."""
    met = ratio >= target[1] if target[0] == ">=" else ratio <= target[1]
    print(
        f"{work:<62}{ratio:>8.2f}  {target[0]} {target[1]:<5g}{'met' if met else 'MISSED':<8}{detail}",
        flush=True,
    )


def main(benchmarks):
    """Run those named on the command line, or all."""
    for benchmark in benchmarks:
        if len(sys.argv) == 1 or benchmark.__name__ in sys.argv:
            benchmark()
