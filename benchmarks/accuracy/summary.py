"""The study's figures, from the trials of many seeds."""

from dataclasses import dataclass

from .catalog import kind_of
from .trial import TOLERANCE, Trial

SHOWN = 10


@dataclass
class Summary:
    trials: dict[int, Trial]

    @property
    def verdicts(self):
        return [(seed, verdict) for seed, trial in self.trials.items() for verdict in trial.verdicts]

    def _share(self, holds):
        return sum(holds(verdict) for _, verdict in self.verdicts) / len(self.verdicts)

    @property
    def honest(self):
        return self._share(lambda verdict: verdict.ratio <= 1)

    @property
    def accurate(self):
        return self._share(lambda verdict: verdict.meets_tolerance)

    @property
    def worst_ratio(self):
        return max(verdict.ratio for _, verdict in self.verdicts)

    @property
    def silent(self):
        """The figures that miss the tolerance with no warning."""
        return [(seed, v) for seed, v in self.computed if not v.meets_tolerance and not v.warned]

    @property
    def computed(self):
        return [(seed, verdict) for seed, verdict in self.verdicts if not self.trials[seed].failure]

    @property
    def meets_goals(self):
        return self.honest >= 0.99 and self.worst_ratio <= 10 and self.accurate >= 0.95 and not self.silent

    def __str__(self):
        failed = [(seed, t.failure.splitlines()[0]) for seed, t in self.trials.items() if t.failure]
        wrong = sorted((pair for pair in self.computed if pair[1].ratio > 1), key=lambda pair: -pair[1].ratio)
        warned = [(seed, v) for seed, v in self.computed if not v.meets_tolerance and v.warned]
        slowest = sorted(self.trials, key=lambda seed: -self.trials[seed].seconds)[:5]
        seconds = sum(trial.seconds for trial in self.trials.values())
        lines = [
            f"{len(self.trials)} models, {len(self.verdicts)} figures, {seconds:.0f} s of processor time",
            f"within the stated error            {self.honest:8.2%}   goal: at least 99%",
            f"largest true / stated error        {self.worst_ratio:8.3g}   goal: at most 10",
            f"within the tolerance {TOLERANCE:g}         {self.accurate:8.2%}   goal: at least 95%",
            f"misses with no warning             {len(self.silent):8}   goal: 0",
            f"independent value good to {TOLERANCE / 10:g}    {self._share(lambda v: v.sharp):8.2%}",
        ]
        sections = {
            "Not computed": failed,
            "Outside the stated error": wrong,
            "Misses with no warning": self.silent,
            "Misses with a warning": warned,
            "Slowest": [(seed, f"{self.trials[seed].seconds:.1f} s") for seed in slowest],
        }
        for title, entries in sections.items():
            if entries:
                lines += ["", f"{title} ({len(entries)})"]
                lines += [
                    f"  seed {seed}, {kind_of(seed).__name__}: {what}" for seed, what in entries[:SHOWN]
                ]
        return "\n".join(lines)
