"""What a notebook shows. All text is escaped, since names and keys come from users' files."""

from collections.abc import Iterator, Sequence
from html import escape

from .._model.results import Result
from .digits import error_text, with_right_digits
from .terminal import shown_rows


def preformatted(shown: object) -> str:
    return f"<pre>{escape(str(shown))}</pre>"


def _row(tag: str, *cells: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _rows(result: Result) -> Iterator[str]:
    shown, more = shown_rows(result)
    for place, (key, value, error) in enumerate(shown):
        name, strategy = ("", "") if place else (result.name, result.strategy)
        yield _row("td", name, key, with_right_digits(value, error), error_text(value, error), strategy)
    if more:
        yield _row("td", "", f"… {more:,} more", "", "", "")


def results_html(results: Sequence[Result], warnings: Sequence[str]) -> str:
    head = _row("th", "figure", "key", "value", "error", "strategy")
    body = "".join(row for result in results for row in _rows(result))
    notes = "".join(f"<p>warning: {escape(text)}</p>" for text in warnings)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{notes}"
