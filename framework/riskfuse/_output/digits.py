"""Numbers with only the digits that are right."""

import math

_MOST_DIGITS = 12


def with_right_digits(value: float, error: float) -> str:
    """A value rounded at the first place whose unit is no smaller than its error, with thousands separators."""
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else str(value)
    lead = math.floor(math.log10(abs(value)))
    known = math.ceil(math.log10(error)) if 0 < error < math.inf else lead - (2 if error else _MOST_DIGITS)
    last = min(max(known, lead - _MOST_DIGITS + 1), lead)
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
    if not math.isfinite(error):
        return "unknown"
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    shown = math.ceil(error / unit - 1e-9) * unit
    return (
        f"± {shown:,.{max(0, -round(math.log10(unit)))}f}"
        if 1e-4 <= shown < 1e15
        else f"± {shown:.1e}".replace("e-0", "e-")
    )
