"""How numbers are written: the rules for every reader."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

OTHER_MARK = {".": ",", ",": "."}

_VOTES_ENOUGH = 200
_TRUTH = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "vrai": 1.0, "faux": 0.0}
_SIGN_OF = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "Fr.": "CHF"}
_POWERS = {"%": -2, "‰": -3}
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\u00a0\u202f\u2009\u2007\u2019\u02bc％０１２３４５６７８９", "--    ''%0123456789"
)
# Named one by one, since any three letters would also take in the key ABC1 and the amount 5 MIO.
_CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|HK|S|R)?\$|[€£¥₹₩₽₺₪₫₱₦฿￥円元]|zł|Kč|kr\.?|S?Fr\.|Rs\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|KRW|BRL|MXN|ZAR|TRY|AED"
)


def _digits(decimal: str, groups: str) -> str:
    """The pattern of an unsigned number. Python and polars both run it."""
    wholes = ["[0-9]+"]
    for mark in groups:
        thousands, lakhs = f"(?:[{mark}][0-9]{{3}})", f"(?:[{mark}][0-9]{{2}})"
        wholes += [f"[1-9][0-9]{{0,2}}{thousands}+"] + [f"[1-9][0-9]?{lakhs}+{thousands}"] * (mark == ",")
    return f"(?:(?:{'|'.join(wholes)})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"


def common_pattern(decimal: str) -> str:
    """The forms that a reader may convert in bulk: -1,234.5 and 2.5%."""
    return f"^-?{_digits(decimal, OTHER_MARK[decimal])}%?$"


_PLAIN = {mark: re.compile(f"[-+]?{_digits(mark, '')}(?:[eE][-+]?[0-9]+)?") for mark in OTHER_MARK}
_DRESSED = {
    mark: re.compile(
        rf"(?P<before>[-+( ¤]*)(?P<digits>{_digits(mark, other + chr(39) + ' _')})"
        r"(?:[eE](?P<power>[-+]?[0-9]{1,4}))?(?P<after>[-) ¤%‰]*)"
    )
    for mark, other in OTHER_MARK.items()
}
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_BARE = {mark: str.maketrans(mark, ".", other + "' _") for mark, other in OTHER_MARK.items()}
_NO_UNITS = str.maketrans("", "", " ¤%‰")


def read_number(text: str, decimal: str | None) -> float:
    """The number in a trimmed cell, or nan. With no decimal mark given, both readings must agree."""
    if decimal is None:
        return math.nan if "." in text or "," in text else read_number(text, ".")
    if _PLAIN[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    match = _DRESSED[decimal].fullmatch(_CURRENCY.sub("¤", text.translate(_LOOKALIKES)))
    if not match:
        return _TRUTH.get(text.lower(), math.nan)
    before, after = match["before"], match["after"]
    units = [letter for letter in before + after if letter in "¤%‰"]
    sign = _SIGNS.get((before.translate(_NO_UNITS), after.translate(_NO_UNITS)))
    if sign is None or len(units) > 1:
        return math.nan
    # Moving the exponent rounds once; dividing by 100 would round twice.
    power = int(match["power"] or 0) + _POWERS.get("".join(units), 0)
    return float(f"{sign}{match['digits'].translate(_BARE[decimal])}e{power}")


def readings(text: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    return {mark: value for mark in OTHER_MARK if math.isfinite(value := read_number(text, mark))}


def currencies_in(texts: list[str]) -> set[str]:
    """The currencies of the cells that are amounts. A sign and its code count as one."""
    if not re.search(r"[^-+0-9.,eE% ]", "".join(texts)):
        return set()
    signs = {match[0] for text in texts if (match := _CURRENCY.search(text)) and readings(text)}
    return {_SIGN_OF.get(sign, sign) for sign in signs}


def votes(texts: Iterable[str]) -> Counter[str]:
    """For each decimal mark, how many of the first telling cells can be read only with it."""
    telling = (mark for marks in map(readings, texts) if len(marks) == 1 for mark in marks)
    return Counter(islice(telling, _VOTES_ENOUGH))
