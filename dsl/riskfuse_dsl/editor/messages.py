"""Faults, offers, descriptions and places in the forms of the protocol."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs
from lsprotocol import types
from pygls.workspace import PositionCodec

from riskfuse._base.errors import Diagnostic, Span

from .completion import Offer
from .pointing import Description
from .positions import Positions

_Icon = types.CompletionItemKind
_ICONS = {
    "keyword": _Icon.Keyword,
    "law": _Icon.Class,
    "family": _Icon.Class,
    "measure": _Icon.Function,
    "function": _Icon.Function,
    "parameter": _Icon.Property,
    "field": _Icon.Property,
    "column": _Icon.Field,
    "table": _Icon.Struct,
    "param": _Icon.Constant,
}
_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


def diagnostic(
    fault: Diagnostic, path: Path, positions: Positions, includes: Mapping[str, Span]
) -> types.Diagnostic:
    """A fault in an included file is shown at the `include`, and one without a place on the first line."""
    top = Span(str(path), 1, 1, len(positions.text.partition("\n")[0]))
    span, message = fault.span or top, "\n".join(filter(None, [fault.message, fault.hint]))
    if span.file != str(path):
        span, message = includes.get(span.file, top), f"{span.file}:{span.line}:{span.column}: {message}"
    return types.Diagnostic(positions.range(span), message, _SEVERITIES[fault.severity], source="riskfuse")


def completion_items(offers: Sequence[Offer], positions: Positions) -> Iterator[types.CompletionItem]:
    for rank, offer in enumerate(offers):
        yield types.CompletionItem(
            offer.label,
            kind=_ICONS.get(offer.kind, _Icon.Variable),
            detail=offer.detail,
            documentation=offer.text or None,
            sort_text=f"{rank:06}",
            # Editors match against all that is replaced, which for a column in brackets starts with the dot.
            filter_text=f".{offer.label}" if offer.inserted.startswith("[") else offer.inserted,
            text_edit=types.TextEdit(positions.range(offer.replaced), offer.inserted),
        )


def hover(description: Description, place: types.Range) -> types.Hover:
    """In plain text, since Markdown would take a formula's stars and underscores for emphasis."""
    text = "\n\n".join(filter(None, description))
    return types.Hover(types.MarkupContent(types.MarkupKind.PlainText, text), place)


def location_in_file(span: Span, codec: PositionCodec) -> types.Location:
    """In a file that is not at hand. A span has the text of its line."""
    on_line = Positions(span.text, codec).range(attrs.evolve(span, line=1))
    start, end = (types.Position(span.line - 1, each.character) for each in (on_line.start, on_line.end))
    return types.Location(Path(span.file).resolve().as_uri(), types.Range(start, end))
