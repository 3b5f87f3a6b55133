"""Run random composed models, and list those with a wrong figure, a failure or a run past the budget.

    python -m benchmarks.composed FIRST END [--budget SECONDS]

The exit status is 1 if there is any.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from .trial import attempt


def faults_of(trial, budget):
    """The clock is a backstop at twice the budget, after a second."""
    yield from (
        f"{v.report} is {v.value!r} ± {v.error:.2g} by {v.method}, not {v.right.low:.12g} to {v.right.high:.12g}"
        for v in trial.verdicts
        if v.is_wrong
    )
    yield from [trial.failure] * bool(trial.failure)
    yield from [f"a report took {trial.seconds:.1f} s"] * (trial.seconds > 2 * budget + 2)


def summary(trials):
    verdicts = [verdict for trial in trials for verdict in trial.verdicts]
    computed = [verdict for verdict in verdicts if not verdict.is_sampled]
    sampled = [verdict for verdict in verdicts if verdict.is_sampled and verdict.is_listed]
    reports = sum(trial.reports for trial in trials)
    yield f"{len(trials):,} models, {reports:,} reports, {len(verdicts):,} figures; {sum(v.is_listed for v in verdicts):,} enumerated"
    yield f"computed: {len(computed):,}; within the stated error {sum(v.ratio <= 1 for v in computed):,}"
    yield f"  worst ratio {max((v.ratio for v in computed), default=0):.2f}"
    yield f"sampled: {len(verdicts) - len(computed):,}; worst ratio {max((v.ratio for v in verdicts if v.is_sampled), default=0):.2f}"
    yield f"  of the {len(sampled):,} that are also enumerated, {sum(v.ratio <= 1 for v in sampled):,} are within their interval"
    yield f"reports that met the tolerance with no warning: {sum(trial.met for trial in trials) / reports:.1%}"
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
            if faults := list(faults_of(trial, options.budget)):
                faulty += 1
                print(f"# seed {seed}", trial.text, *(f"# {fault}" for fault in faults), sep="\n", flush=True)
    print(*summary(trials), f"models with a fault: {faulty}", sep="\n")
    return int(faulty > 0)


if __name__ == "__main__":
    sys.exit(main())
