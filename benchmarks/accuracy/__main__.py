"""Compare riskfuse with independent values on seeded random models.

    python -m benchmarks.accuracy                            the whole study
    python -m benchmarks.accuracy --seeds 0 100              seeds 0 to 99, with the kinds taking turns
    python -m benchmarks.accuracy --kind copula              ten seeds of one kind of model, or its --seeds
    python -m benchmarks.accuracy --kind copula --seed 17    one model, with its text and every figure

The exit status is 1 if a goal is missed. A difference counts as riskfuse's error only beyond the accuracy
of the independent value.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from .catalog import BY_NAME, KINDS, case_of, kind_of
from .summary import Summary
from .trial import attempt

SEEDS_PER_KIND = 10


def show(kind, seed, trial):
    case = case_of(kind, seed)
    print(f"# {kind}, seed {seed}; independent values by {case.source}\n{case.text}")
    for name, columns in case.tables.items():
        print(f"{name}.csv:", ",".join(columns), sep="\n")
        for row in zip(*columns.values(), strict=True):
            print(*row, sep=",")
    print(*trial.verdicts, trial.failure, sep="\n")


def try_model(model, seconds):
    return attempt(case_of(*model), seconds)


def trials_of(models, seconds, workers):
    task = partial(try_model, seconds=seconds)
    if workers == 1:
        yield from map(task, models)
    else:
        with ProcessPoolExecutor(workers) as pool:
            yield from pool.map(task, models)


def selected(options):
    """The models to run, as pairs of a kind and a seed."""
    if options.seed is not None:
        seeds = [options.seed]
    else:
        seeds = range(*options.seeds or [SEEDS_PER_KIND * (1 if options.kind else len(KINDS))])
    return [(kind, seed) for seed in seeds for kind in options.kind or [kind_of(seed)]]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "END"))
    parser.add_argument("--seed", type=int)
    parser.add_argument("--kind", nargs="+", choices=sorted(BY_NAME), metavar="KIND", help="of: %(choices)s")
    parser.add_argument("--limit", type=float, default=300, help="seconds of processor time for each model")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    if not (models := selected(options)):
        parser.error("no seed is selected")
    if options.workers is not None and options.workers < 1:
        parser.error("--workers must be 1 or more")
    trials = {}
    for model, trial in zip(models, trials_of(models, options.limit, options.workers), strict=True):
        trials[model] = trial
        if options.seed is not None:
            show(*model, trial)
        elif sys.stderr.isatty():
            print(f"{len(trials)} of {len(models)}", end="\r", file=sys.stderr)
    summary = Summary(trials)
    print(summary)
    return 0 if summary.meets_goals else 1


if __name__ == "__main__":
    sys.exit(main())
