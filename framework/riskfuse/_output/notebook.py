"""What a notebook shows. All text is escaped, since names and keys come from users' files."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from .._model.results import Result
from .digits import shown
from .rows import Grid, shown_rows


def preformatted(thing: object) -> str:
    return f"<pre>{escape(str(thing))}</pre>"


def _row(tag: str, *cells: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def table_html(header: Sequence[str], rows: Iterable[Sequence[str]], caption: str = "") -> str:
    body = "".join(_row("td", *row) for row in rows)
    lead = f"<caption>{escape(caption)}</caption>" * bool(caption)
    return f"<table>{lead}<thead>{_row('th', *header)}</thead><tbody>{body}</tbody></table>"


def _rows(result: Result) -> Iterator[list[str]]:
    rows, more = shown_rows(result)
    for place, (key, value, error) in enumerate(rows):
        name, strategy = ("", "") if place else (result.title, result.strategy)
        number, doubt = shown(value, error, result.style.format)
        yield [name, key, f"{number} {result.style.unit}".strip(), doubt, strategy]
    if more:
        yield ["", f"… {more:,} more", "", "", ""]


def _grid(result: Result, grid: Grid) -> str:
    rows = ([name, *(" ".join(cell).removesuffix(" exact") for cell in cells)] for name, cells in grid.rows)
    more = [[f"… {grid.left_out}"]] * bool(grid.left_out)
    return table_html([result.style.unit, *grid.columns], [*rows, *more], result.title)


def results_html(results: Sequence[Result], warnings: Sequence[str], title: str = "") -> str:
    parts = [f"<h4>{escape(title)}</h4>"] * bool(title)
    for grid, run in itertools.groupby(results, Grid.of):
        if grid:
            parts += [_grid(result, grid) for result in run]
        else:
            rows = (row for result in run for row in _rows(result))
            parts.append(table_html(["figure", "key", "value", "error", "strategy"], rows))
    return "".join([*parts, *(f"<p>warning: {escape(text)}</p>" for text in warnings)])
