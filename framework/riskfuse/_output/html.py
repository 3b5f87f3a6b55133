"""Self-contained pages: templates that escape users' text, and charts as inline SVG."""

import io
import re
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from .._base.workspace import quietly
from .digits import error_text, percent, shown, with_right_digits
from .files import FilePath, write_text

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.axes import Axes

COLOURS = ("#1f4e79", "#c8553d", "#2a9d8f", "#d99a2b", "#7b5ea7", "#5c9ccc", "#8a6d4b", "#6b7683")
_INK, _FAINT = "#39434f", "#e3e7ec"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa4b0",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": _FAINT,
    "lines.linewidth": 1.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], _INK),
}


@cache
def _templates() -> "Environment":
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("riskfuse._output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(
        with_right_digits=with_right_digits, error_text=error_text, percent=percent, shown=shown
    )
    return templates


def write_page(path: FilePath, template: str, **context: Any) -> None:
    """Fill a file of templates/ that extends page.html, which needs a `title`."""
    write_text(path, _templates().get_template(template).render(context))


def chart(draw: "Callable[[Axes], object]", label: str, width: float = 4.6, height: float = 3.0) -> str:
    """What `draw` puts on a pair of axes, as markup for a page. Sizes are in inches; a page is 9.4 wide.

    `label` is for those who cannot see it. No text is read as mathematics, so `$` stays `$`.
    """
    import matplotlib.style
    from markupsafe import Markup
    from matplotlib.figure import Figure

    text = io.StringIO()
    # Missing glyphs are no matter: the browser sets the text, with its own fonts.
    with quietly(), matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": label}]):
        figure = Figure(figsize=(width, height), layout="constrained")
        draw(figure.subplots())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    head, _, body = text.getvalue().partition("<svg")[2].partition(">")
    box = head.partition('viewBox="')[2].partition('"')[0]
    # Each chart numbers its groups from 1, and a page may not hold an id twice.
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    return Markup('<svg role="img" aria-label="{}" viewBox="{}">').format(label, box) + Markup(body)
