"""From a file, as any editor saves it, to text."""

import re
from pathlib import Path

from riskfuse._base.errors import ModelError
from riskfuse._base.text import decoded

from .limits import MOST_BYTES, TOO_LARGE_HINT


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
    return decoded(data, f"`{path}`")


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise ModelError(f"`{name}` is larger than {MOST_BYTES // 2**20} MB", hint=TOO_LARGE_HINT)


def plain(text: str) -> str:
    """The text with no byte order mark and one kind of line end."""
    return re.sub("\r\n?|[\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff"))
