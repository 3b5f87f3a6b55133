"""The study's figures, from the trials of many models."""

from dataclasses import dataclass

from .trial import TOLERANCE, Trial

SHOWN = 10
"""How many misses with a warning are listed. Faults are all listed."""


@dataclass
class Summary:
    trials: dict[tuple[str, int], Trial]
    """By kind and seed."""

    @property
    def verdicts(self):
        return [(model, verdict) for model, trial in self.trials.items() for verdict in trial.verdicts]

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
        return [(model, v) for model, v in self.computed if not v.meets_tolerance and not v.warned]

    @property
    def computed(self):
        return [(model, verdict) for model, verdict in self.verdicts if not self.trials[model].failure]

    @property
    def meets_goals(self):
        return self.honest >= 0.99 and self.worst_ratio <= 10 and self.accurate >= 0.95 and not self.silent

    def __str__(self):
        failed = [(model, t.failure.splitlines()[0]) for model, t in self.trials.items() if t.failure]
        wrong = sorted((pair for pair in self.computed if pair[1].ratio > 1), key=lambda pair: -pair[1].ratio)
        warned = [(model, v) for model, v in self.computed if not v.meets_tolerance and v.warned]
        slowest = sorted(self.trials, key=lambda model: -self.trials[model].seconds)[:5]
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
            "Slowest": [(model, f"{self.trials[model].seconds:.1f} s") for model in slowest],
        }
        for title, entries in sections.items():
            if entries:
                lines += ["", f"{title} ({len(entries)})"]
                shown = entries[:SHOWN] if entries is warned else entries
                lines += [f"  {kind}, seed {seed}: {what}" for (kind, seed), what in shown]
        return "\n".join(lines)
