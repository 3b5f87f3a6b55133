"""When two texts are the same: of columns, sheets, keys and cells."""

import re
import unicodedata
from collections.abc import Sequence

from .._base.errors import ModelError, suggestion

_ALIKE = str.maketrans(
    "‐‑‒–—−‘’ʼ“”", "------'''\"\"", "\xad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff"
)


def folded(text: str) -> str:
    """Apart from letter case, kinds of space, dash and quote, and letters that cannot be seen."""
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_ALIKE)
    return " ".join(text.casefold().split())


def loose(name: str) -> str:
    return folded(name).replace(" ", "").replace("_", "")


def loose_key(key: str) -> str:
    # Three zeros are left alone: 24.000 may be 24 thousand.
    key = folded(key).replace(" ", "")
    return re.sub(r"^(-?[0-9]+)[.,]00?$", r"\1", key) if "." in key or "," in key else key


def shortened(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[:61])
    return text if len(text) <= 60 else text[:59] + "…"


def named(name: str, known: Sequence[str], what: str, shown: str) -> int:
    """The position of the column or sheet meant by a name."""
    found = [at for at, option in enumerate(known) if option == name]
    found = found or [at for at, option in enumerate(known) if loose(option) == loose(name)]
    if not found:
        raise ModelError(f"{shown} has no {what} `{name}`", hint=suggestion(name, map(shortened, known)))
    if len(found) > 1:
        options = " and ".join(f"`{known[at]}` ({what} {at + 1})" for at in found[:3])
        raise ModelError(f"{shown} has more than one {what} `{name}`: {options}", hint="rename one")
    return found[0]
