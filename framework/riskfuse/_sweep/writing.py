"""A sweep's outcomes as files."""

import json
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._api.model import Model
from .._base.records import record
from .._model.declarations import Definition
from .._model.unparse import source_of
from .._output.digits import brief
from .._output.files import FilePath, format_of, write_text
from .._output.html import COLOURS, chart, write_page
from .._output.inputs import Input, inputs_of
from .._output.sheets import Sheet, write_csv, write_xlsx
from .._output.terminal import printable
from .._tables import Table
from . import tables
from .cases import Outcome
from .driver import Sweep
from .runner import param_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTS = 16
_MOST_MARKERS = 40
_FIGURES_PER_TABLE = 4


def write(path: FilePath, outcomes: Sequence[Outcome], sweep: Sweep, cases: Table | None) -> None:
    """`cases` is the table that the cases came from, if any."""
    match format_of(path):
        case "json":
            write_text(path, json.dumps(tables.to_json(outcomes)) + "\n")
        case "csv":
            sheet = tables.tidy(outcomes)
            write_csv(path, sheet.header, sheet.rows)
        case "xlsx":
            inputs = Sheet(
                "Inputs", ("kind", "name", "value", "note"), map(attrs.astuple, _inputs(sweep, cases))
            )
            write_xlsx(path, [tables.tidy(outcomes), inputs])
        case "html":
            _write_html(path, outcomes, sweep, _inputs(sweep, cases))


def _inputs(sweep: Sweep, cases: Table | None) -> list[Input]:
    """Params are given as written, since one may depend on another that varies."""
    files = Model()
    files._sources = sweep.model._sources
    files._tables = sweep.model._tables | ({} if cases is None else {"cases": cases})
    params = [
        Input(
            "param",
            each.name.text,
            "varied" if each.name.text in sweep.cases[0].params else source_of(each.value),
        )
        for each in sweep.model._declarations
        if isinstance(each, Definition) and each.kind == "param"
    ]
    return [*params, *inputs_of(files._session(sweep.settings))]


def _write_html(path: FilePath, outcomes: Sequence[Outcome], sweep: Sweep, inputs: list[Input]) -> None:
    header, leads = tables.case_columns(outcomes)
    figures, more = tables.figure_columns(outcomes)
    curves, named = Curves.of(outcomes), list(figures.items())
    write_page(
        path,
        "sweep.html",
        title=Path(next(iter(sweep.model._sources))).name,
        header=header,
        leads=[[param_text(cell) for cell in lead] for lead in leads],
        failures=[tables.failure(outcome) for outcome in outcomes],
        pages=[named[at : at + _FIGURES_PER_TABLE] for at in range(0, len(named) or 1, _FIGURES_PER_TABLE)],
        more=more,
        messages=tables.messages(outcomes),
        charts={name: chart(partial(curves.draw, column), name) for name, column in named[:_MOST_CHARTS]},
        inputs=inputs,
        sources=sweep.model._sources,
    )


@record
class Curves:
    """The cases in a chart: along the param with the most values, a curve for each value of the rest."""

    axis: str
    places: Sequence[float]
    groups: dict[str, list[int]]
    joined: bool = True

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Curves":
        good = {number: each.params for number, each in enumerate(outcomes) if each.error is None}
        counts = {name: len({param_text(p[name]) for p in good.values()}) for name in outcomes[0].params}
        varying = [name for name, count in counts.items() if count > 1]
        numeric = [
            n for n in varying if all(isinstance(p[n], float) and np.isfinite(p[n]) for p in good.values())
        ]
        if numeric:
            axis = max(numeric, key=counts.__getitem__)
            groups: dict[str, list[int]] = defaultdict(list)
            for number in sorted(good, key=lambda number: good[number][axis]):
                label = ", ".join(
                    f"{name} = {param_text(good[number][name])}" for name in varying if name != axis
                )
                groups[label].append(number)
            if len(groups) <= len(COLOURS) and len(groups) < len(good):
                return cls(axis, [each.params[axis] for each in outcomes], groups)
        return cls("case", range(1, len(outcomes) + 1), {"": list(good)}, joined=False)

    def draw(self, column: tables.Column, axes: "Axes") -> None:
        lines: list[Any] = []
        for numbers in self.groups.values():
            x = np.array([self.places[number] for number in numbers], dtype=float)
            cells = np.array([column[number] or (np.nan, np.nan) for number in numbers]).reshape(-1, 2)
            values, errors = np.where(np.isfinite(cells), cells, np.nan).T
            marker = "o" if len(x) <= _MOST_MARKERS or not self.joined else ""
            lines += axes.plot(x, values, marker=marker, markersize=3.5, linestyle="-" if self.joined else "")
            axes.vlines(x, values - errors, values + errors, color=lines[-1].get_color(), linewidth=0.8)
        axes.set_xlabel(printable(self.axis))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda value, _: brief(value, 8))
        if not self.joined:
            axes.locator_params(axis="x", integer=True)
        if len(self.groups) > 1:
            labels = [printable(label, 40) for label in self.groups]
            axes.legend(lines, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
