"""Run random composed models, and list those with a wrong figure, a failure or a run past the budget.

    python -m benchmarks.composed FIRST END [--budget SECONDS]

The exit status is 1 if there is any, or if fewer than 93% of the sampled figures are within their 95% intervals.
A sampled figure that is far off is listed too.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from .trial import attempt


def far_off(trial, sampled):
    return [
        f"{v.report} is {v.value!r} ± {v.error:.2g} by {v.method}, not {v.right.low:.12g} to {v.right.high:.12g}"
        for v in trial.verdicts
        if v.is_wrong and v.is_sampled == sampled
    ]


def faults_of(trial, budget):
    """The clock is a backstop at twice the budget, after a second."""
    yield from far_off(trial, sampled=False)
    yield from [trial.failure] * bool(trial.failure)
    yield from [f"a report took {trial.seconds:.1f} s"] * (trial.seconds > 2 * budget + 2)


def summary(trials):
    verdicts = [verdict for trial in trials for verdict in trial.verdicts]
    computed = [verdict for verdict in verdicts if not verdict.is_sampled]
    sampled = [verdict for verdict in verdicts if verdict.is_sampled and verdict.is_listed]
    reports = sum(trial.reports for trial in trials)
    listed = sum(verdict.is_listed for verdict in verdicts)
    yield f"{len(trials):,} models, {reports:,} reports, {len(verdicts):,} figures; {listed:,} enumerated"
    drawn = [verdict for verdict in verdicts if verdict.is_sampled]
    for kind, some in ("computed", computed), ("sampled", drawn), ("sampled and enumerated", sampled):
        within, worst = sum(v.ratio <= 1 for v in some), max((v.ratio for v in some), default=0)
        yield f"{kind}: {len(some):,}, of which {within:,} within the stated error; worst ratio {worst:.2f}"
    yield f"reports that met the tolerance with no warning: {sum(trial.met for trial in trials) / reports:.1%}"
    yield f"reports refused for an event too rare for the budget: {sum(trial.too_rare for trial in trials)}"
    yield f"slowest report: {max(trial.seconds for trial in trials):.1f} s"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    parser.add_argument("--budget", type=float, default=10.0)
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    seeds, trials, faulty = range(options.first, options.end), [], 0
    with ProcessPoolExecutor(options.workers) as pool:
        for seed, trial in zip(seeds, pool.map(partial(attempt, budget=options.budget), seeds), strict=True):
            trials.append(trial)
            faulty += bool(faults := list(faults_of(trial, options.budget)))
            if notes := faults + far_off(trial, sampled=True):
                print(f"# seed {seed}", trial.text, *(f"# {note}" for note in notes), sep="\n", flush=True)
    print(*summary(trials), f"models with a fault: {faulty}", sep="\n")
    covered = [v.ratio <= 1 for trial in trials for v in trial.verdicts if v.is_sampled and v.is_listed]
    return int(faulty > 0 or sum(covered) < 0.93 * len(covered))


if __name__ == "__main__":
    sys.exit(main())
