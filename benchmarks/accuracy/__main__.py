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


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 10 * len(KINDS)], metavar=("FIRST", "END"))
    parser.add_argument("--seed", type=int)
    parser.add_argument("--kind", choices=sorted({kind.__name__ for kind in KINDS}), metavar="KIND")
    parser.add_argument("--limit", type=float, default=30, help="seconds of processor time for each model")
    options = parser.parse_args()
    seeds = range(*options.seeds) if options.seed is None else [options.seed]
    seeds = [seed for seed in seeds if options.kind in (None, kind_of(seed).__name__)]
    if not seeds:
        parser.error("no seed is selected")
    trials = {}
    for seed in seeds:
        if sys.stderr.isatty():
            print(f"seed {seed}", end="\r", file=sys.stderr)
        case = case_of(seed)
        trials[seed] = attempt(case, options.limit)
        if options.seed is not None:
            show(seed, case, trials[seed])
    summary = Summary(trials)
    print(summary)
    return 0 if summary.meets_goals else 1


if __name__ == "__main__":
    sys.exit(main())
