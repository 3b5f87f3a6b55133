"""Output files: checked before any work is done, and written whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from .._base.errors import ModelError

FilePath: TypeAlias = str | os.PathLike[str]
FORMATS = ("json", "csv", "xlsx", "html")


def format_of(path: FilePath) -> str:
    """One of `FORMATS`, by the file's suffix."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise ModelError(
            f"cannot tell the format of `{path}`", hint="end its name with .json, .csv, .xlsx or .html"
        )
    return suffix


def check_outputs(paths: Iterable[FilePath], inputs: Iterable[FilePath]) -> None:
    """Raise a `ModelError` if a file cannot be written, or is one of the inputs under any name."""
    inputs = list(inputs)
    for path in paths:
        target = _target(path)
        if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
            raise ModelError(f"`{path}` is a folder", hint="name a file in it, such as report.html")
        format_of(path)
        if not os.path.isdir(target.parent):
            raise ModelError(f"cannot write `{path}`: there is no folder `{target.parent}`", hint="create it")
        for source in inputs:
            if _same_file(target, source):
                raise ModelError(
                    f"writing `{path}` would overwrite the input `{source}`", hint="choose another name"
                )
        if os.path.exists(target) and not os.path.isfile(target):
            raise ModelError(f"cannot write `{path}`: it is not an ordinary file", hint="choose another name")
        if not all(os.access(each, os.W_OK) for each in (target.parent, target) if os.path.exists(each)):
            raise ModelError(f"cannot write `{path}`: it or its folder is read-only", hint="choose another")


@contextmanager
def written_atomically(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an error."""
    target = _target(path)
    draft = target.with_name(f".riskfuse-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        hint = "close it if another program has it open" if isinstance(error, PermissionError) else ""
        raise ModelError(f"cannot write `{path}`: {error.strerror or error}", hint=hint) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: FilePath, text: str) -> None:
    with written_atomically(path) as file:
        file.write(text.encode(errors="replace"))


def _target(path: FilePath) -> Path:
    """A link is kept, and what it points to is written."""
    return Path(os.path.realpath(path))


def _same_file(first: FilePath, second: FilePath) -> bool:
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return False
