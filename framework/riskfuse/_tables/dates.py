"""The years of dates, however they were saved."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache

EXCEL_DAY_0 = date(1899, 12, 30)
_TIME = re.compile(r"(?:T|[ ,_]+(?:at )?)[0-9]{1,2}:[0-9]{2}.*")
_PART = re.compile(r"([0-9]+)(?:st|nd|rd|th)?|([^\W\d_]+)")
_LAST_SHORT_YEAR = 49


def _exists(year: int, month: int, day: int) -> bool:
    return 1 <= month <= 12 and 1 <= day <= 31 and (date(year, month, 1) + timedelta(day - 1)).month == month


def _in_year(year: int, numbers: Sequence[int], has_word: bool) -> bool:
    if has_word:
        return len(numbers) <= 1 and all(1 <= day <= 31 for day in numbers)
    first, second = [*numbers, 1, 1][:2]
    return len(numbers) <= 2 and (
        _exists(year, first, second) or (len(numbers) == 2 and _exists(year, second, first))
    )


def _readings(text: str) -> tuple[int | None, int | None]:
    """The year if it stands last, and if it stands first. They differ only for a year of two digits."""
    if re.fullmatch(r"[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if re.fullmatch(r"[1-7][0-9]{4}([.,][0-9]+)?", text):
        return ((EXCEL_DAY_0 + timedelta(int(text[:5]))).year,) * 2
    parts = _PART.findall(text)
    digits, has_word = [number for number, _ in parts if number], any(word for _, word in parts)
    numbers = list(map(int, digits[:4]))
    if not digits or len(parts) > 6:
        return None, None
    for at in 0, -1:
        if len(digits[at]) == 4 and 1500 <= (year := numbers.pop(at)) <= 2500:
            return (year, year) if _in_year(year, numbers, has_word) else (None, None)
    if len(digits) != 3 - has_word or max(map(len, digits)) > 2:
        return None, None
    last, first = (numbers[at] + (2000 if numbers[at] <= _LAST_SHORT_YEAR else 1900) for at in (-1, 0))
    return (
        last if len(digits[-1]) == 2 and _in_year(last, numbers[:-1], has_word) else None,
        first if len(digits[0]) == 2 and not has_word and _exists(first, *numbers[1:]) else None,
    )


def years_of(texts: Sequence[str]) -> tuple[list[int | None], bool]:
    """Each text's year, or None; and whether years of two digits could as well stand first."""
    found = list(map(cache(_readings), (_TIME.sub("", text).strip() for text in texts)))
    dated = [each for each in found if any(each)]
    fits = [all(each[side] for each in dated) for side in (0, 1)]
    # Only with hyphens is the year often written first.
    is_unclear = all(fits) and any(a != b and "-" in text for (a, b), text in zip(found, texts, strict=True))
    return [each[fits == [False, True]] for each in found], is_unclear
