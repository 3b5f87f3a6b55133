"""How numbers are written: the rules for every reader."""

import math
import re
from functools import cache

OTHER_MARK = {".": ",", ",": "."}

_TRUTH = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "vrai": 1.0, "faux": 0.0}
_SIGN_OF = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "PLN": "zł", "CZK": "Kč"}
_SIGN_OF |= {"Fr": "CHF", "SFr": "CHF", "￥": "¥", "円": "¥"}
_POWERS = {"%": -2, "‰": -3}
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\u00a0\u202f\u2009\u2007\u2019\u02bc％０１２３４５６７８９．，", "--    ''%0123456789.,"
)
# Named one by one, since any three letters would also take in the key ABC1 and the amount 5 MIO.
CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|HK|S|R)?\$|[€£¥₹₩₽₺₪₫₱₦฿￥円元]|zł|Kč|kr\.?|S?Fr\.|Rs\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|KRW|BRL|MXN|ZAR|TRY|AED"
)


def digits(decimal: str, groups: str) -> str:
    """The pattern of an unsigned number. Python and polars both run it."""
    wholes = ["[0-9]+"]
    for mark in groups:
        thousands, lakhs = f"(?:[{mark}][0-9]{{3}})", f"(?:[{mark}][0-9]{{2}})"
        wholes += [f"[1-9][0-9]{{0,2}}{thousands}+"] + [f"[1-9][0-9]?{lakhs}+{thousands}"] * (mark == ",")
    return f"(?:(?:{'|'.join(wholes)})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"


@cache
def _plain(mark: str) -> re.Pattern[str]:
    return re.compile(f"[-+]?{digits(mark, '')}(?:[eE][-+]?[0-9]+)?")


@cache
def _dressed(mark: str) -> re.Pattern[str]:
    return re.compile(
        rf"(?P<before>[-+( ¤]*)(?P<digits>{digits(mark, OTHER_MARK[mark] + chr(39) + ' _')})"
        r"(?:[eE](?P<power>[-+]?[0-9]{1,4}))?(?P<after>[-) ¤%‰]*)"
    )


_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_BARE = {mark: str.maketrans(mark, ".", other + "' _") for mark, other in OTHER_MARK.items()}
_NO_UNITS = str.maketrans("", "", " ¤%‰")


def read_number(text: str, decimal: str | None) -> float:
    """The number in a cell, or nan. With no decimal mark given, both readings must agree."""
    text, padded = text.strip(), text.endswith(" ")
    if _plain(decimal or ".").fullmatch(text) and (decimal or "." not in text):
        return float(text.replace(",", "."))
    if text[:1].isalpha() and not CURRENCY.match(text):
        return _TRUTH.get(text.lower(), math.nan)
    bare = CURRENCY.sub("¤", text.translate(_LOOKALIKES))
    # Excel's Accounting format pads the dash that it writes for 0. A dash alone may be a missing value.
    if bare.replace(" ", "") in ("¤-", "-¤") or (padded and bare == "-"):
        return 0.0
    if decimal is None and ("." in bare or "," in bare):
        return math.nan
    decimal = decimal or "."
    match = _dressed(decimal).fullmatch(re.sub(r"(?<=[0-9][.,])-+", "00", bare))  # 1.200,- has no cents.
    if not match:
        return math.nan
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


def currency_of(text: str) -> str:
    """A sign and its code count as one."""
    sign = match[0].rstrip(".") if (match := CURRENCY.search(text)) else ""
    return _SIGN_OF.get(sign, sign)
