"""Numbers with only the digits that are right."""

import math
import re
from decimal import ROUND_HALF_UP, Context, Decimal

from .._model.styles import NUMBER_FORMAT

_MOST_DIGITS = 12


def with_right_digits(value: float, error: float) -> str:
    """A value with separators, rounded at the first digit of its error, and so by at most half of that."""
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else str(value)
    lead = math.floor(math.log10(abs(value)))
    known = math.floor(math.log10(error)) if 0 < error < math.inf else lead - (2 if error else _MOST_DIGITS)
    last = min(max(known, lead - _MOST_DIGITS + (error_text(value, error) == "exact")), lead)
    rounded = round(value, -last)
    if not -5 <= lead < 15:
        mantissa, _, exponent = f"{value:.{lead - last}e}".partition("e")
        return f"{_trimmed(mantissa) if known < last else mantissa}e{int(exponent)}"
    text = f"{rounded:,.{max(-last, 0)}f}"
    return _trimmed(text) if known < last or abs(rounded - value) + error < 1e-13 * abs(value) else text


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def error_text(value: float, error: float) -> str:
    """An error to two digits, rounded up; "exact" where it is rounding only."""
    if math.isinf(value) or error <= 10.0**-_MOST_DIGITS * abs(value):
        return "exact"
    if math.isnan(value) or not math.isfinite(error):
        return "unknown"
    error = max(error, 1e-300)
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    shown = math.ceil(error / unit - 1e-9) * unit
    if shown >= 99.5 * unit:
        unit *= 10
    return (
        f"± {shown:,.{max(0, -round(math.log10(unit)))}f}"
        if 1e-4 <= shown < 1e15
        else f"± {shown:.1e}".replace("e-0", "e-")
    )


def shown(value: float, error: float, format: str = "") -> tuple[str, str]:
    """A value and its error as texts. The error is at least twice what a format rounds away."""
    if not (parts := NUMBER_FORMAT.fullmatch(format)) or not abs(value) < 1e25:
        return with_right_digits(value, error), error_text(value, error)
    sign, decimals = parts["percent"] or "", parts["decimals"] or ""
    power = 2 * bool(sign) - 3 * len(parts["thousands"])
    exact = Decimal(f"{value:.15g}").scaleb(power)
    rounded = exact.quantize(Decimal(1).scaleb(-len(decimals)), ROUND_HALF_UP, Context(prec=80))
    whole, _, fraction = f"{abs(rounded):{',' * (',' in parts['whole'])}f}".partition(".")
    fraction = fraction.rstrip("0").ljust(decimals.count("0"), "0")
    text = "-" * (rounded < 0) + whole + f".{fraction}" * bool(fraction) + sign
    doubt = error_text(float(exact), max(error * 10.0**power, 2 * float(abs(rounded - exact))))
    return text, doubt + sign * doubt.startswith("±")


def number_format(value: float, error: float) -> str:
    """The Excel format that shows the digits that `with_right_digits` does."""
    digits, _, exponent = with_right_digits(value, error).partition("e")
    decimals = len(digits.partition(".")[2])
    return ("0" if exponent else "#,##0") + f".{'0' * decimals}" * bool(decimals) + "E+00" * bool(exponent)


def brief(value: float, digits: int = 3) -> str:
    """A number for an axis or a label: 3.71M."""
    value = float(f"{value:.{digits}g}") + 0.0
    if 1e3 <= abs(value) < 1e15:
        power = int(math.log10(abs(value)) // 3)
        return f"{value / 1000**power:.{digits}g}{' kMBT'[power]}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def percent(share: float, digits: int = 10) -> str:
    return f"{100 * share:.{digits}g}%"
