"""The label, the unit and the format of a report."""

import re

from .._base.errors import ModelError, at, suggestion
from .._graph.signatures import kind_of
from .declarations import Report, Style
from .evaluation import evaluate
from .outline import path_of, span_of
from .scope import Scope
from .values import plain

NUMBER_FORMAT = re.compile(
    r"(?P<whole>[#0](?:[#0,]*[#0])?)(?:\.(?P<decimals>0*#*))?(?P<thousands>,{0,4})(?P<percent> ?%)?"
)


def style_of(report: Report, scope: Scope) -> Style:
    found: dict[str, str] = {}
    for field in getattr(report, "fields", ()):
        key = ".".join(path_of(field))
        if field.form != "=" or key not in Style._fields:
            raise ModelError(f"a report has no field `{key}`", span_of(field), suggestion(key, Style._fields))
        if key in found:
            raise ModelError(f"`{key}` is given twice", span_of(field))
        scope.worlds.outline.known(field.value)
        with at(field.value.span):
            if not isinstance(text := plain(evaluate(field.value, scope)), str):
                raise ModelError(f"`{key}` must be text in quotes, not {kind_of(text)}")
            if key == "format" and not (len(text) <= 30 and NUMBER_FORMAT.fullmatch(text)):
                hint = (
                    'write one of digits, commas and %, such as "#,##0" or "0.0%"; a currency goes in `unit`'
                )
                raise ModelError(f'"{text[:40]}" is no number format', hint=hint)
        found[key] = text
    return Style(**found)
