"""The grammar's LALR parser. Building it takes longer than a small model's run, so it is cached."""

import contextlib
import functools
import os
import sys
import zlib
from pathlib import Path

import lark

from .builder import Builder


@functools.cache
def load() -> lark.Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    path = _cache_path(grammar)
    if path:
        # Unpickling a damaged file can raise anything; the cure is always to build afresh.
        with contextlib.suppress(Exception), path.open("rb") as file:
            if _is_private(os.fstat(file.fileno())):
                return lark.Lark.load(file)
    starts = ["statement", "field", "expression", "report"]
    parser = lark.Lark(grammar, parser="lalr", lexer="basic", start=starts, transformer=Builder())
    if path:
        with contextlib.suppress(OSError):
            _save(parser, path)
    return parser


def _cache_path(grammar: str) -> Path | None:
    root = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    if not os.path.isabs(root):
        return None
    versions = f"{lark.__version__}-{sys.implementation.cache_tag}"
    return Path(root, "riskfuse", f"grammar-{zlib.crc32(grammar.encode()):08x}-{versions}.pickle")


def _is_private(status: os.stat_result) -> bool:
    """Loading a pickle runs code, so nobody else may have been able to write it."""
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _save(parser: lark.Lark, path: Path) -> None:
    import tempfile

    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            parser.save(file)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
