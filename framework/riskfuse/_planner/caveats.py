"""What a run says of figures that are sampled or miss their tolerance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._base.budget import OverBudget
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .checks import FailedCheck
from .loop import Outcome, Stop
from .methods import Declined
from .settings import Settings, Tolerance
from .verifying import agrees

_MOST_NAMED = 40


def figures_in(result: Any) -> Iterator[Figure]:
    if isinstance(result, Figure):
        yield result
    elif hasattr(result, "figures"):
        yield result.figures
    elif isinstance(result, Mapping | list | tuple):
        for item in result.values() if isinstance(result, Mapping) else result:
            yield from figures_in(item)


def stop_text(stop: Stop) -> str:
    if isinstance(stop, FailedCheck):
        return f"a check failed: {stop}"
    return stop.reason if isinstance(stop, OverBudget) else stop.diagnostics[0].message


class Caveats:
    def __init__(self, settings: Settings, warnings: dict[str, None]) -> None:
        self._settings, self._warnings = settings, warnings
        self._tolerance = Tolerance(settings.tolerance, settings.sampled_tolerance)
        self._sampled: dict[str, Figure] = {}
        """By label, the least accurate of its figures."""
        self._sampling_notes: dict[str, None] = {}

    def explained(self, outcome: Outcome, declined: Sequence[Declined]) -> Figure:
        """A figure with the reasons why it is no better; the error that says why, if there is none."""
        # That an exact method does not apply is no news.
        stops = sorted(outcome.stops, key=lambda each: each[0].kind == "exact")
        computing = [(plan.method, stop) for plan, stop in stops if plan.kind in ("refined", "composed")]
        computing += [(d.method, CannotCompute(d.reason)) for d in reversed(declined) if " --" in d.reason]
        computing += [(plan.method, stop) for plan, stop in stops if plan.kind == "exact"]
        computing += [(d.method, CannotCompute(d.reason)) for d in reversed(declined)]
        sampling = [(plan.method, stop) for plan, stop in stops if plan.kind == "sampled"]
        if (figure := outcome.figure) is None:
            raise self._refusal(sampling + computing)
        if figure.sampled:
            is_last_resort = computing and self._settings.strategy == "auto"
            notes = [f"no grid can serve ({stop_text(computing[0][1])})"] if is_last_resort else []
            notes += [f"sampling ended as {stop_text(stop)}" for _, stop in sampling]
        else:
            notes = [stop_text(stop) for _, stop in stops if not isinstance(stop, CannotCompute)][:1]
        return attrs.evolve(figure, notes=(*figure.notes, *notes))

    def _refusal(self, stops: Sequence[tuple[str, Stop]]) -> CannotCompute:
        name = self._settings.strategy
        if not stops:
            return CannotCompute(f"the strategy {name} cannot give this figure", hint="use --strategy auto")
        method, stop = next((each for each in stops if each[0].endswith(name)), stops[0])
        if isinstance(stop, CannotCompute) and (stop.diagnostics[0].hint or name == "auto"):
            return stop
        return CannotCompute(
            f"{method if name == 'auto' else f'the strategy {name}'} cannot compute this: {stop_text(stop)}",
            hint="use --strategy auto" * (name != "auto"),
        )

    def record(self, label: str, result: Any, parts: Sequence[Figure]) -> None:
        """Note what a measure gave, and the figures that it was made of."""
        figures = list(figures_in(result))
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        if sampled := [figure for figure in figures if figure.sampled] or [p for p in parts if p.sampled]:
            self._sampled[label] = max([*sampled, self._sampled.get(label, sampled[0])], key=_relative)
            self._sampling_notes |= dict.fromkeys(n for part in parts if part.sampled for n in part.notes)
        if short := [f for f in figures if not f.sampled and not self._tolerance.is_met(f)]:
            worst = max(short, key=_relative)
            why = "; ".join(notes) or (
                f"{worst.method or 'refining'} got no closer: the law may be too lumpy there, or the tail too far out"
                if math.isfinite(worst.error)
                else f"{worst.strategy or 'the measure'} states none"
            )
            tolerance = self._tolerance.computed
            self._warnings[f"{label} misses the tolerance {tolerance:g}: {_reached(worst)}; {why}"] = None

    def record_check(self, label: str, result: Any, parts: Sequence[Figure]) -> None:
        """Note where the second route contradicts the first."""
        for figure in figures_in(result):
            if figure.check is not None and not np.all(agreement := agrees(figure, figure.check)):
                at = int(np.argmin(agreement))
                first, second = (
                    "{:.8g} ± {:.2g}".format(*(np.ravel(entry)[at] for entry in each.entries))
                    for each in (figure, figure.check)
                )
                notes = "".join(
                    f"; {note}" for part in parts[:1] for note in part.notes[:1] if "interval" in note
                )
                routes = f"{figure.method or 'the measure'} gives {first}, and {figure.check.method} {second}"
                self._warnings[f"{label} fails --verify: {routes}{notes}"] = None
                return

    @property
    def are_faults(self) -> bool:
        """Whether `--strict` fails: a sampled figure passes if it meets the tolerance of all others."""
        return bool(self._warnings) or not all(
            f.meets(self._settings.tolerance) for f in self._sampled.values()
        )

    def texts(self) -> list[str]:
        is_asked_for = self._settings.strategy == "simulation" and not self.are_faults
        return [*self._warnings, *([self._of_sampled()] if self._sampled and not is_asked_for else [])]

    def clear(self) -> None:
        for each in (self._warnings, self._sampled, self._sampling_notes):
            each.clear()

    def _of_sampled(self) -> str:
        labels = list(self._sampled)
        names = ", ".join(labels[:_MOST_NAMED]) + f" and {len(labels) - _MOST_NAMED:,} more" * (
            len(labels) > _MOST_NAMED
        )
        says = [
            f"{names} is simulated, and its error is a 95% interval"
            if len(labels) == 1
            else f"{names} are simulated, and each error is a 95% interval"
        ]
        label, worst = max(self._sampled.items(), key=lambda each: _relative(each[1]))
        if not self._tolerance.is_met(worst):
            who = "it" if len(labels) == 1 else label
            says.append(f"{who} misses the tolerance {self._tolerance.sampled:g}: {_reached(worst)}")
            says += ["more --samples narrow it"] * bool(self._settings.samples)
        return "; ".join([*says, *self._sampling_notes])


def _relative(figure: Figure) -> float:
    if not figure.error:
        return 0.0
    return figure.error / abs(figure.value) if figure.value and not math.isnan(figure.value) else math.inf


def _reached(figure: Figure) -> str:
    if math.isinf(figure.error) or math.isnan(figure.value):
        return "its error is not known"
    return (
        f"its relative error is {_relative(figure):.1e}" if figure.value else f"it is 0 ± {figure.error:.1e}"
    )
