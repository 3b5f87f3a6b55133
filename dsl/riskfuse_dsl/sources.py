"""From a file, as any editor saves it, to text."""

import codecs
import re
from pathlib import Path

from riskfuse._base.errors import ModelError

from .limits import MOST_BYTES, TOO_LARGE_HINT

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_source(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise ModelError(f"there is no file `{path}`", hint="check its name and its folder") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read `{path}`: {getattr(error, 'strerror', None) or error}") from None
    check_size(len(data), str(path))
    if data.startswith(b"{\\rtf"):
        raise ModelError(f"`{path}` is saved as rich text", hint="save the model as plain text, in UTF-8")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError(f"`{path}` is not a text file", hint="save the model as plain text, in UTF-8")


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise ModelError(f"`{name}` is larger than {MOST_BYTES // 2**20} MB", hint=TOO_LARGE_HINT)


def plain(text: str) -> str:
    """The text with no byte order mark and one kind of line end."""
    return re.sub("\r\n?|[\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff"))


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    # UTF-16 with no mark shows by its ASCII: every other byte is 0.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", "cp1252")
