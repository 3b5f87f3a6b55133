"""The protocol's requests. Checks run in a thread of their own, so that a slow one holds up no answer."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

import attrs
from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from riskfuse._tables.shelf import Shelf

from . import messages
from .checking import findings
from .completion import Completion
from .functions import offered_functions
from .names import Names
from .pointing import description, origin
from .positions import Positions
from .structure import spot_at

_PAUSE = 0.15
"""The seconds without a keystroke after which a text is checked."""


@attrs.define
class _Document:
    path: Path
    shelf: Shelf = attrs.field(factory=Shelf)
    columns: dict[str, Sequence[str]] = attrs.field(factory=dict)
    """Of each table, as it was when it last could be read."""
    check: asyncio.Task[None] | None = None


class _Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts: pygls would apply an edit to the wrong line after a form feed or a Unicode line break.
        super().__init__("riskfuse", version("riskfuse"), types.TextDocumentSyncKind.Full)
        self.functions = offered_functions()
        self.documents: dict[str, _Document] = {}
        self._checker = ThreadPoolExecutor(max_workers=1)

    def positions(self, uri: str) -> Positions:
        return Positions(self.workspace.get_text_document(uri).source, self.workspace.position_codec)

    def check_after(self, pause: float, uri: str) -> None:
        document = self.documents[uri]
        if document.check:
            document.check.cancel()
        document.check = asyncio.create_task(self._check(pause, uri, document))

    async def _check(self, pause: float, uri: str, document: _Document) -> None:
        await asyncio.sleep(pause)
        positions, number, path = (
            self.positions(uri),
            self.workspace.get_text_document(uri).version,
            document.path,
        )
        found = await asyncio.wrap_future(
            self._checker.submit(findings, positions.text, path, document.shelf)
        )
        document.columns |= found.columns
        is_elsewhere = any(fault.span and fault.span.file != str(path) for fault in found.faults)
        includes = Names(positions.text, path).includes if is_elsewhere else {}
        shown = [messages.diagnostic(fault, path, positions, includes) for fault in found.faults]
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, shown, number))


def _opened(ls: _Server, params: types.DidOpenTextDocumentParams) -> None:
    uri = params.text_document.uri
    # A text that was never saved has its tables in the editor's folder.
    path = to_fs_path(uri) or Path(ls.workspace.root_path or Path.cwd(), "untitled.risk")
    ls.documents[uri] = _Document(Path(path))
    ls.check_after(0, uri)


def _changed(ls: _Server, params: types.DidChangeTextDocumentParams) -> None:
    ls.check_after(_PAUSE, params.text_document.uri)


def _saved(ls: _Server, params: types.DidSaveTextDocumentParams) -> None:
    """Any of the others may include it."""
    for uri in ls.documents:
        ls.check_after(0, uri)


def _closed(ls: _Server, params: types.DidCloseTextDocumentParams) -> None:
    if check := ls.documents.pop(params.text_document.uri).check:
        check.cancel()
    ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))


async def _complete(ls: _Server, params: types.CompletionParams) -> list[types.CompletionItem]:
    uri = params.text_document.uri
    if (document := ls.documents.get(uri)) is None:
        return []
    positions = ls.positions(uri)
    completion = Completion.at(positions.text, document.path, positions.cursor(params.position))
    if completion is None:
        return []
    while completion.table not in ("", *document.columns) and document.check and not document.check.done():
        await asyncio.wait([document.check])
    offers = completion.offers(ls.functions, document.columns.get(completion.table, ()))
    return list(messages.completion_items(offers, positions))


def _hover(ls: _Server, params: types.HoverParams) -> types.Hover | None:
    uri = params.text_document.uri
    positions = ls.positions(uri)
    names = Names(positions.text, ls.documents[uri].path)
    spot = spot_at(names.statements, positions.cursor(params.position))
    if spot is None or (found := description(spot, names, ls.functions)) is None:
        return None
    return messages.hover(found, positions.range(spot.token.span()))


def _definition(ls: _Server, params: types.DefinitionParams) -> types.Location | None:
    uri = params.text_document.uri
    positions = ls.positions(uri)
    names = Names(positions.text, ls.documents[uri].path)
    spot = spot_at(names.statements, positions.cursor(params.position))
    if spot is None or (span := origin(spot, names)) is None:
        return None
    if span.file == str(names.path):
        return types.Location(uri, positions.range(span))
    return messages.location_in_file(span, ls.workspace.position_codec)


def serve(from_editor: BinaryIO, to_editor: BinaryIO) -> None:
    server = _Server()
    server.feature(types.TEXT_DOCUMENT_DID_OPEN)(_opened)
    server.feature(types.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(types.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", "("]))(
        _complete
    )
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.start_io(from_editor, to_editor)
