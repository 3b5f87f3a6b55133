"""Tables that are kept from one check to the next, for as long as their files do not change."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

from .._base.errors import ModelError
from .._base.workspace import Recent
from .table import Table

_Reader = TypeVar("_Reader", bound=Callable[..., Table])
_MOST_TABLES = 64


class Shelf:
    def __init__(self) -> None:
        self._kept = Recent(_MOST_TABLES)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def table(self, read: Callable[..., Table], path: Path, options: dict[str, Any]) -> Table:
        """A fault is kept too: it may have taken the whole file to find."""
        key, stamp = (path, repr(options)), _stamp(path)
        kept_stamp, found = self._kept.get(key, (None, None))
        if stamp is None or stamp != kept_stamp:
            try:
                found = read(path, **options)
            except ModelError as error:
                found = error.diagnostics
            if stamp is not None:
                self._kept[key] = stamp, found
        if isinstance(found, Table):
            return found
        raise ModelError.of(found)


_current: ContextVar[Shelf | None] = ContextVar("shelf", default=None)


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def shelved(read: _Reader) -> _Reader:
    """Makes a reader look on the shelf that is in use, if one is."""

    @functools.wraps(read)
    def reading(path: Path, **options: Any) -> Table:
        shelf = _current.get()
        return read(path, **options) if shelf is None else shelf.table(read, path, options)

    return cast(_Reader, reading)
