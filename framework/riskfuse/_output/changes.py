"""What has changed between two runs: as text, as rows of a file, and as a page with waterfalls."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from .._model.changes import Change, Entry, is_within_error
from .._model.session import Session
from .digits import brief, shown
from .files import FilePath
from .rows import MOST_ROWS
from .sheets import Row, Sheet, figure_cells
from .terminal import printable, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .inputs import Input

HEADER = ("figure", "old", "new", "change", "error", "")
COLUMNS = ("name", "key", "step", "old", "new", "change", "error", "note")
_MOST_ITEMS, _MOST_WALKS = 60, 24


def _note(entry: Entry) -> str:
    if entry.change is None:
        return "only in the old" if entry.old else "only in the new"
    change, error = entry.change
    return "no change" if change == 0 else "within its error" * is_within_error(change, error)


def _texts(name: str, entry: Entry, format: str) -> list[str]:
    old, new = (shown(*side, format)[0] if side else "" for side in (entry.old, entry.new))
    change, error = shown(*entry.change, format) if entry.change else ("", "")
    sizes = [abs(side[0]) for side in (entry.old, entry.new) if side]
    if entry.change and not format and entry.change[1] <= 1e-12 * max(sizes, default=0):
        error = "exact"
    return [name, old, new, "+" * bool(entry.change and entry.change[0] > 0) + change, error, _note(entry)]


def _title(change: Change) -> str:
    return change.result.title + f" ({change.result.style.unit})" * bool(change.result.style.unit)


def _steps(change: Change) -> Iterator[Entry]:
    return (Entry(step.label, None, None, (step.change, step.error)) for step in change.steps or ())


def _step_rows(change: Change) -> list[list[str]]:
    return [_texts(f"  {step.key}", step, change.result.style.format) for step in _steps(change)]


def rows_of(changes: Sequence[Change], with_steps: bool = True) -> Iterator[list[str]]:
    """Of a long map, the entries that have moved most."""
    for change in changes:
        entries, format = list(change.entries()), change.result.style.format
        if [entry.key for entry in entries] == [""]:
            yield _texts(_title(change), entries[0], format)
            yield from _step_rows(change) * with_steps
            continue
        yield [_title(change), *[""] * 5]
        kept = entries
        if len(entries) > _MOST_ITEMS:
            kept = heapq.nlargest(MOST_ROWS, entries, lambda e: abs((e.change or e.old or e.new or (0,))[0]))
        yield from (_texts(f"  {entry.key}", entry, format) for entry in kept)
        yield from [[f"  … {len(entries) - len(kept):,} more, in JSON, CSV and xlsx", *[""] * 5]] * (
            kept is not entries
        )


def changes_table(changes: Sequence[Change]) -> str:
    return table(HEADER, [[printable(name), *rest] for name, *rest in rows_of(changes)], [1, 2, 3])


def sheet_of(changes: Sequence[Change], is_formatted: bool) -> Sheet:
    def row(change: Change, key: str, step: str, entry: Entry) -> Row:
        old, new, moved = (
            (None, None)
            if pair is None
            else figure_cells(*pair, change.result.style.format)
            if is_formatted
            else pair
            for pair in entry[1:]
        )
        return (
            _title(change) if is_formatted else change.name,
            key,
            step,
            old[0],
            new[0],
            *moved,
            _note(entry),
        )

    def rows() -> Iterator[Row]:
        for change in changes:
            yield from (row(change, entry.key, "", entry) for entry in change.entries())
            yield from (row(change, "", step.key, step) for step in _steps(change))

    return Sheet("Changes", COLUMNS, rows())


def _draw_waterfall(axes: "Axes", change: Change) -> None:
    from .charts import amounts_axis
    from .html import COLOURS

    steps, format = change.steps or (), change.result.style.format
    levels = list(itertools.accumulate((step.change for step in steps), initial=change.old))
    pad = (max(levels) - min(levels) or abs(change.old) or 1.0) / 4
    start = 0.0 if 0 <= min(levels) < 2 * pad else min(levels) - pad
    bars = [(start, change.old), *itertools.pairwise(levels), (start, change.new)]
    for place, (left, right) in enumerate(bars):
        is_step = 0 < place <= len(steps)
        colour = COLOURS[0 if not is_step else 1 if right > left else 2]
        axes.barh(place, right - left, 0.62, left, color=colour)
        axes.plot([right, right], [place, min(place + 1, len(bars) - 1)], color=COLOURS[-1], linewidth=0.7)
        value = right - left if is_step else right
        text = "+" * (is_step and value > 0) + (shown(value, 0.0, format)[0] if format else brief(value, 4))
        axes.annotate(text, (max(left, right), place), (4, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(bars)), ["old", *(printable(step.label, 44) for step in steps), "new"])
    axes.set(xlim=(start, max(levels) + pad), ylim=(len(bars) - 0.5, -0.5))
    axes.grid(False, axis="y")
    amounts_axis(axes.xaxis, change.result.style.unit)
    if format:
        # A format may be too coarse to tell the ticks apart.
        ticks = {
            shown(x, 0.0, format)[0]: x for x in axes.get_xticks()[::-1] if start <= x <= max(levels) + pad
        }
        axes.set_xticks([*ticks.values()], [*ticks])
    for place in (0, len(bars) - 1) if start else ():
        for gap in 0.10, 0.16:
            axes.plot(
                start + pad * (gap + np.array([-0.03, 0.03])), [place + 0.34, place - 0.34], color="white"
            )


def _inputs(runs: Sequence[Session]) -> list[tuple[str, "Input"]]:
    """What both runs have in common stands once."""
    from .inputs import inputs_of

    old, new = map(inputs_of, runs) if len(runs) == 2 else ([], [])
    sides = [("old", old, new), ("new", new, old)]
    found = [(word, each) for word, own, other in sides for each in own if each not in other]
    return found + [("both", each) for each in old if each in new]


def write_changes(
    path: FilePath,
    changes: Sequence[Change],
    warnings: Sequence[str],
    sides: Sequence[str],
    title: str,
    runs: Sequence[Session],
) -> None:
    from .html import chart, write_page

    def picture(change: Change, place: int) -> str:
        if place >= _MOST_WALKS or not all(
            math.isfinite(x) for x in (change.old, *(s.change for s in change.steps or ()))
        ):
            return ""
        height = 1.2 + 0.32 * len(change.steps or ())
        return chart(
            lambda axes: _draw_waterfall(axes, change), f"Waterfall of {change.result.title}", 9.4, height
        )

    walked = [change for change in changes if change.steps]
    write_page(
        path,
        "changes.html",
        title=title or "Changes",
        sides=sides,
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        warnings=warnings,
        inputs=_inputs(runs),
        rows=list(rows_of(changes, with_steps=False)),
        walks=[(_title(each), _step_rows(each), picture(each, place)) for place, each in enumerate(walked)],
    )
