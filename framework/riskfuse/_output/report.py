"""The HTML report of a run."""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import attrs

from .._base.figure import Figure
from .._base.records import record
from .._base.registry import registry
from .._base.workspace import quietly
from .._graph.drawing import outline
from .._model.declarations import Control
from .._model.results import KeyedNumbers, Result
from .._model.session import Session
from .._model.unparse import source_of
from . import accounts, charts
from .digits import error_text, with_right_digits
from .explanation import cost_of
from .files import FilePath
from .html import chart, write_page
from .inputs import inputs_of
from .overview import Compared, Overview
from .programme import PERIODS
from .rows import MOST_ROWS, Grid, checks_of, shown_rows
from .sketch import TOLERANCE, Missing

_LONGEST_HIGHLIGHTED, _MOST_FITS = 300_000, 40


@record
class Shares:
    """The largest entries of a map of contributions, and what the others add up to."""

    result: Result
    rows: list[tuple[str, float, float]]
    others: int
    rest: float
    total: float

    @classmethod
    def of(cls, result: Result) -> "Shares":
        if isinstance(result.value, KeyedNumbers):
            rows, total = shown_rows(result)[0], float(result.value.array.sum())
        else:
            rows, total = list(result.rows()), sum(result.value.values())
        rows = sorted(rows, key=lambda row: -abs(row[1]))[:MOST_ROWS]
        return cls(result, rows, len(result.value) - len(rows), total - sum(row[1] for row in rows), total)

    def share(self, value: float) -> str:
        return f"{value / self.total:.1%}" if 0 < abs(self.total) < math.inf else ""

    def bar(self, value: float) -> float:
        """A bar's length, in per cent of the longest."""
        longest = abs(self.rows[0][1])
        return round(100 * abs(value) / longest, 1) if 0 < longest < math.inf else 0.0


def holds_shares(result: Result) -> bool:
    flat = isinstance(result.value, dict) and all(isinstance(v, float) for v in result.value.values())
    return isinstance(result.value, KeyedNumbers) or (flat and result.expression.startswith("contributions"))


def write_report(
    path: FilePath,
    session: Session,
    results: Sequence[Result],
    warnings: Sequence[str],
    overview: Overview,
    command: str,
) -> None:
    files = [name for name in overview.files if not name.startswith("<")]
    grids = [(result, Grid.of(result)) for result in results if not holds_shares(result)]
    write_page(
        path,
        "report.html",
        title=session.outline.title or (Path(files[0]).name if files else "Model"),
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        warnings=warnings,
        verified=any(result.check for result in results),
        checks_of=checks_of,
        figures=[(result, *shown_rows(result)) for result, grid in grids if grid is None],
        grids=[each for each in grids if each[1]],
        controls=[
            (_written(each), each.message, session.held.get(each, "")) for each in session.outline.controls
        ],
        fits=[_fit_of(name, fit) for (name, _), fit in list(session.worlds.fits.items())[:_MOST_FITS]],
        periods=PERIODS,
        shares=[Shares.of(result) for result in results if holds_shares(result)],
        definitions=_definitions(results),
        overview=overview,
        charts=_charts(overview),
        inputs=inputs_of(session),
        read=session.accounts(),
        accounts=accounts,
        command=command,
        sources={name: _highlighted(text) for name, text in overview.sources.items()},
        loose=TOLERANCE,
        rounded=_rounded,
        is_missing=lambda part: isinstance(part, Missing),
        outline=outline,
        cost_of=cost_of,
    )


def _written(control: Control) -> str:
    return control.condition.text or source_of(attrs.evolve(control, message="")).removeprefix("assert ")


def _fit_of(name: str, fit: Any) -> dict[str, Any]:
    from . import fit_charts

    found = {
        "name": name,
        "law": fit.solution.family.law.name,
        "estimates": fit.estimates(),
        "data": fit.data,
    }
    if fit.data is None:
        return found
    with quietly():
        return found | {
            "errors": fit.standard_errors(),
            "goodness": fit.goodness(),
            "quantiles": chart(
                lambda axes: fit_charts.draw_quantiles(axes, fit), f"Q-Q plot of {name}", 4.6, 2.8
            ),
            "tails": chart(lambda axes: fit_charts.draw_tails(axes, fit), f"Tails of {name}", 4.6, 2.8),
        }


def _rounded(figure: Figure) -> str:
    """A side figure to four digits, with its error if that is more than was aimed at."""
    value, error = figure.value, figure.error
    exact = error_text(value, error) == "exact"
    if exact and float(f"{value:.4g}") == float(f"{value:.11g}"):
        return with_right_digits(value, error)
    text = with_right_digits(value, max(error, 1e-4 * abs(value)))
    return text if exact or figure.meets(TOLERANCE) else f"{text} ({error_text(value, error)})"


def _definitions(results: Sequence[Result]) -> dict[str, str]:
    """Each measure that is used, in the words of its plugin."""
    called = (name for result in results for name in re.findall(r"(\w+)\s*\(", result.expression))
    entries = (registry().functions.get(name) for name in dict.fromkeys(called))
    texts = {e.name: inspect.getdoc(e.target) for e in entries if e is not None and e.kind == "measure"}
    return {name: text.split("\n\n")[0].replace("`", "") for name, text in texts.items() if text}


def _charts(overview: Overview) -> dict[str, Any]:
    """Each chart's markup, or the `Missing` that stands in for it."""
    portrait, name = overview.portrait, overview.name

    def drawn(part: Any, label: str, draw: Callable[..., None], *more: Any, width: float = 4.6) -> Any:
        if part is None or isinstance(part, Missing):
            return part
        return chart(lambda axes: draw(axes, part, *more), label, width, 2.8)

    def compared(rows: Sequence[Compared], label: str, axis: str, width: float = 4.6) -> Any:
        curves = [(row.name, row.curve) for row in rows if not isinstance(row.curve, Missing)]
        return (
            drawn(curves or rows[0].curve, label, charts.draw_exceedance, axis, width=width) if rows else None
        )

    found: dict[str, Any] = {"density": portrait, "exceedance": portrait}
    if not isinstance(portrait, Missing):
        curves, marks = [("", portrait.curve)], portrait.marks
        found["density"] = drawn(portrait.density, f"Density of {name}", charts.draw_density, marks, name)
        found["exceedance"] = drawn(curves, f"Exceedance of {name}", charts.draw_exceedance, name, marks)
    return found | {
        "lines": compared(overview.lines, "Exceedance by line", "loss"),
        "scenarios": compared(overview.scenarios, "Exceedance by scenario", name, 9.4),
        "sides": drawn(overview.sides or None, "Loss by return period", charts.draw_return_levels, width=9.4),
        "joint": drawn(overview.joint, "Joint law of two lines", charts.draw_joint),
    }


def _highlighted(text: str) -> list[str]:
    """A source's lines, as markup."""
    from markupsafe import Markup
    from pygments import highlight  # type: ignore[import-untyped]
    from pygments.formatters import HtmlFormatter  # type: ignore[import-untyped]
    from pygments.lexers import get_lexer_by_name  # type: ignore[import-untyped]

    lexer = get_lexer_by_name("riskfuse" if len(text) <= _LONGEST_HIGHLIGHTED else "text", stripnl=False)
    marked = highlight(text, lexer, HtmlFormatter(nowrap=True))
    return [Markup(line) for line in marked.removesuffix("\n").split("\n")]
