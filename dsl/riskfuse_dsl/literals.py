"""The values of numbers, texts and names as they are written."""

import math
import re
import unicodedata

from riskfuse._base.errors import ModelError

from .tokens import quoted

_DIGITS = "[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"({_DIGITS})?(?:\.({_DIGITS})?)?([eE][-+]?[0-9]+)?(%)?")
_ESCAPES = {"\\": "\\", '"': '"', "n": "\n", "r": "\r", "t": "\t"}
_LOOKS_LIKE_PATH = r"^[A-Za-z]:\\|^\.\.?\\|^\\\\|\.[A-Za-z]\w{1,7}$"

_HINTS = {
    "'‘’‚`´«»‹›”": 'text goes in double quotes: "text"',
    "–—‐‑‒―": "write a plain minus sign, `-`",
    "·∙⋅∗": "write `*` to multiply",
    "²³¹⁰⁴⁵⁶⁷⁸⁹": "write a power with `^`, as in x^2",
    "$€£¥": "write amounts without a currency sign",
    "%": "a per cent sign follows its number with no space, as in 5%",
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`, or `!=` for unequal",
    "\\": "to go on in the next line, put the expression in ( )",
    "∞": "write `inf`",
    "∼˜": "write a plain `~`",
}


def number(written: str) -> float:
    match = _NUMBER.fullmatch(written.replace("−", "-"))
    if not match:
        hint = "write numbers as 12, 1_000, 2.5e6 or 0.5%, and a product as 2 * x"
        raise ModelError(f"{quoted(written)} is not a number", hint=hint)
    whole, fraction, exponent, per_cent = (part.replace("_", "") for part in match.groups(""))
    if len(whole) > 1 and whole[0] == "0":
        hint = 'a comma or a space cannot separate thousands: write 1000 or 1_000; a key is text: "007"'
        raise ModelError(f"the number {quoted(written)} has a leading zero", hint=hint)
    if per_cent:
        # Moving the point rounds once; dividing by 100 would round twice.
        whole, fraction = whole[:-2], whole[-2:].zfill(2) + fraction
    value = float(f"0{whole}.{fraction}{exponent}")
    if math.isinf(value):
        raise ModelError(f"the number {quoted(written)} is too large", hint="write `inf` for infinity")
    if value == 0 and (whole + fraction).strip("0"):
        raise ModelError(f"the number {quoted(written)} is too small to tell from 0", hint="write 0")
    return value


def string(written: str) -> str:
    body = written[1:-1]
    if "\\" not in body:
        return body
    # In "data\new.csv" nobody means a line break.
    allowed = '\\"' if re.search(_LOOKS_LIKE_PATH, body) else _ESCAPES

    def unescaped(match: re.Match[str]) -> str:
        if match[1] not in allowed:
            hint = r'write a path with `/`, as in "data/loans.csv", and a backslash itself as `\\`'
            raise ModelError(f"the backslash in {quoted(match[0])} cannot be read as it stands", hint=hint)
        return _ESCAPES[match[1]]

    return re.sub(r"\\(.)", unescaped, body)


def first_stray(written: str) -> int | None:
    """The position of the first character that cannot be part of a name."""
    for position, letter in enumerate(written):
        fits = ("a" + letter if position else letter).isidentifier()
        if not fits or letter == "·" or not letter.isprintable():
            return position
    return None


def stray(letter: str) -> tuple[str, str]:
    """The message and the hint for a character that is no part of the language."""
    if not letter.isprintable():
        return f"there is an invisible character here (U+{ord(letter):04X})", "delete it"
    hint = next((hint for letters, hint in _HINTS.items() if letter in letters), "")
    usual = unicodedata.normalize("NFKC", letter)
    if not hint and usual != letter and usual.isascii() and len(usual) == 1:
        hint = f"write a plain `{usual}`"
    return f"`{letter}` cannot be used here", hint or "delete it, or start a comment with `#`"
