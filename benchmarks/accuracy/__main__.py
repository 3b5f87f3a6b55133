"""Compare riskfuse with independent values on seeded random models.

    python -m benchmarks.accuracy                  the whole study
    python -m benchmarks.accuracy --seeds 0 100    seeds 0 to 99
    python -m benchmarks.accuracy --kind copula    only the seeds of one kind of model
    python -m benchmarks.accuracy --seed 17        one model, with its text and every figure

The exit status is 1 if a goal is missed. A difference counts as riskfuse's error only beyond the accuracy
of the independent value.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from .catalog import KINDS, case_of, kind_of
from .summary import Summary
from .trial import attempt


def show(seed, case, trial):
    print(f"# seed {seed}, {kind_of(seed).__name__}; independent values by {case.source}\n{case.text}")
    for name, columns in case.tables.items():
        print(f"{name}.csv:", ",".join(columns), sep="\n")
        for row in zip(*columns.values(), strict=True):
            print(*row, sep=",")
    print(*trial.verdicts, trial.failure, sep="\n")


def try_seed(seed, seconds):
    return attempt(case_of(seed), seconds)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 10 * len(KINDS)], metavar=("FIRST", "END"))
    parser.add_argument("--seed", type=int)
    parser.add_argument("--kind", choices=sorted({kind.__name__ for kind in KINDS}), metavar="KIND")
    parser.add_argument("--limit", type=float, default=60, help="seconds of processor time for each model")
    options = parser.parse_args()
    seeds = range(*options.seeds) if options.seed is None else [options.seed]
    seeds = [seed for seed in seeds if options.kind in (None, kind_of(seed).__name__)]
    if not seeds:
        parser.error("no seed is selected")
    trials = {}
    with ProcessPoolExecutor() as pool:
        for seed, trial in zip(seeds, pool.map(partial(try_seed, seconds=options.limit), seeds), strict=True):
            trials[seed] = trial
            if sys.stderr.isatty():
                print(f"seed {seed}", end="\r", file=sys.stderr)
    if options.seed is not None:
        show(options.seed, case_of(options.seed), trials[options.seed])
    summary = Summary(trials)
    print(summary)
    return 0 if summary.meets_goals else 1


if __name__ == "__main__":
    sys.exit(main())
