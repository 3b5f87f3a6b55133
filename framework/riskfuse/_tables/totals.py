"""Rows that are not data: totals and subtotals, and statistics and notes under the table."""

import re
from collections import Counter
from functools import cache, partial
from itertools import accumulate, pairwise

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.errors import ModelError
from .cells import Cells
from .notation import CURRENCY, readings
from .sums import ROUNDED, TOTALS_HINT, Block, block_in, unlabelled_sums
from .table import Table

_FOOT_ROWS = 12
_NO_SUM = "a total or subtotal, though it is not the sum of the rows beside it"
_ONE_ROW = "a subtotal of the one row beside it"
_CARRIED = "carried forward|brought forward|übertrag|à reporter"
_SUBTOTAL = rf"(?:sub|sous)[- ]?total[es]?|zwischensumme|teilergebnis|subtotaal|小計|小计|{_CARRIED}"
_MEAN = "average|avg|mean|mittelwert|durchschnitt|moyenne"
_FOREIGN = "razem|celkem|итого|всего|合計|合计|总计|σ|∑"
_TOTAL = re.compile(
    rf"(?<!\w)(?:{_SUBTOTAL}|total g[eé]n[eé]ral|(?:grand[- ]?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?"
    rf"|insgesamt|ergebnis|totale|totaal|totalt|totaux|somme|somma|suma|summa|soma|{_FOREIGN})(?!\w)"
)
_LABEL = re.compile(rf"{_TOTAL.pattern}|\b(?:{_MEAN})\b")
_STEMS = f"tota|sum|som|gesamt|ergebnis|小計|小计|{_CARRIED}|{_FOREIGN}|{_MEAN}".split("|")
_WHOLE = re.compile(r"\b(?:alle?|overall|portfolio|combined|aggregate|book|loans|claims|gesamt\w+)\b")
_STATISTIC = re.compile(
    rf"\W*(?:(?:weighted )?(?:{_MEAN})|median|count|anzahl|(?:min|max)(?:imum)?|variance|std"
    r"|st(?:d|andard)?\W*dev(?:iation)?|standardabweichung)\W*"
)


def without_totals(table: Table, totals: bool | None) -> Table:
    """Leave out what can only be a total, with a warning. `totals` settles the rows that may be data."""
    if totals is False or len(table) < 2:
        return table
    for search, what in ((_notes, "note"), (_statistics, "statistic"), (_totals, "total")):
        found = search(table)
        for row in [] if totals else sorted(row for row, doubt in found.items() if doubt):
            raise ModelError(f"{table.where(row)} may be data, or {found[row]}", hint=TOTALS_HINT)
        table = _left_out(table, sorted(found), what, asked=bool(totals))
    if not totals:
        return attrs.evolve(table, checks_sums=True)
    for at, cells in enumerate(table.cells):
        while cells.is_numeric and (found := unlabelled_sums(_amounts(table, at), every=True)):
            table = _left_out(table, sorted(found), "total", asked=True)
    done = any(each.reason in ("total", "statistic") for each in table.left_out)
    return table if done else table.without([len(table) - 1], "total")


def _left_out(table: Table, rows: list[int], what: str, asked: bool) -> Table:
    if rows and not (asked and rows == [len(table) - 1]):
        more = ", ".join(str(table.lines[row]) for row in rows[1:9]) + ", …" * (len(rows) > 9)
        said = f"and {len(rows) - 1:,} more ({table.place} {more}) are {what}s" if more else f"is a {what}"
        table = attrs.evolve(table, warnings=(*table.warnings, f"{table.where(rows[0])} {said}: left out"))
    return table.without(rows, what)


def _texts(table: Table, row: int) -> list[str]:
    return [cells.text(row % len(table)).lower() for cells in table.cells]


def _rest(label: str) -> str:
    """What a label says besides that it is a total: `oil` of `Total oil`, and nothing of `Total loans (EUR)`."""
    return _WHOLE.sub("", _TOTAL.sub("", CURRENCY.sub("", label).lower())).strip(" :()[]-–*=.")


def _amounts(table: Table, position: int) -> Floats:
    """A column's numbers, and 0 for the rest. Where the decimal mark is in doubt, 1.200 is taken for 1200."""
    values = table.numbers_or_nan(position).copy()
    odd = table.cells[position].take(rows := np.flatnonzero(np.isnan(values)))
    values[rows] = np.fmax(odd.numbers("."), odd.numbers(","))
    return np.where(np.isfinite(values), values, 0)


def _set_apart(table: Table, row: int) -> bool:
    after_total = any(_TOTAL.search(text) and not _rest(text) for text in _texts(table, row - 1))
    return after_total or table.lines[row] > table.lines[row - 1] + 1


def _notes(table: Table) -> dict[int, str]:
    """Lines of text at the foot. One that follows the data directly may be a loan with empty cells."""
    first = len(table)
    for row in range(len(table) - 1, max(0, len(table) - _FOOT_ROWS), -1):
        text, *others = [text for text in _texts(table, row) if text] or [""]
        if others or len(table.cells) < 2 or " " not in text or readings(text):
            break
        first = row if _set_apart(table, row) else first
    return dict.fromkeys(range(first, len(table)), "")


def _statistics(table: Table) -> dict[int, str]:
    """The statistics at the foot, each with its doubt if it has one."""
    rows = range(max(2, len(table) - _FOOT_ROWS), len(table))
    names = {row: next(filter(None, _texts(table, row)), "") for row in rows}
    named = [row for row in rows if _STATISTIC.fullmatch(names[row])]
    apart = [row for row in rows if _set_apart(table, row) and row <= min(named, default=row)]
    start = max(apart, default=min(named, default=len(table)))
    totals = [row for row in rows if _TOTAL.search(names[row]) and not _rest(names[row])]
    data = [row for row in range(start, len(table)) if row not in named and row not in totals]
    # In any language, a row after the only empty one that holds a column's mean is suspect.
    lone = apart and table.lines[start - 1] - table.lines[0] == start - 1 >= len(table) - start - 1
    means = [x for x in range(start, len(table)) if (lone or x in named) and _is_mean(table, x, start)]
    is_name = len(named) == 1 and names[named[0]] in ("max", "min")
    if not (means or (named and (lone or (not data and (apart or not is_name))))):
        return {}
    sure = not data and (bool(means) or (bool(apart) and not is_name))
    return {row: "" if sure else "a statistic of the rows above" for row in (*named, *data)}


@np.errstate(over="ignore", invalid="ignore")
def _is_mean(table: Table, row: int, end: int) -> bool:
    for at in {at for at, text in enumerate(_texts(table, row)) if readings(text)} - {table.key_position}:
        values = _amounts(table, at)
        unit = next((10.0**-n for n in range(9) if round(values[row], n) == values[row]), 1e-9 * values[row])
        if abs(values[:end].mean() - values[row]) <= unit / 2 < values[row] / 200 and np.ptp(values[:end]):
            return True
    return False


def _labels(cells: Cells) -> dict[int, str]:
    """The cells with a word such as `total`, by row."""
    text = cells.joined()
    # A missing letter is found out many times faster than a missing word.
    has = cache(lambda letter: letter in text or letter.upper() in text)
    stems = [stem for stem in _STEMS if all(map(has, stem))]
    text = text.lower() if stems else ""
    places = sorted(found.start() for stem in stems for found in re.finditer(stem, text))
    rows = accumulate(text.count("\0", *part) for part in pairwise([0, *places]))
    return {row: x for row in rows if row < len(cells) and _LABEL.search((x := cells.text(row)).lower())}


def _marked(table: Table) -> dict[int, tuple[str, bool, bool]]:
    """The rows with a label or no key, and those at the ends that stand out.

    Each has its label, whether that takes the place of its key, and whether it leaves cells empty that others fill.
    """
    keys = table.cells[table.key_position]
    worded = [*(cells for cells in table.cells[::-1] if cells is not keys and not cells.is_numeric), keys]
    labels = {row: label for cells in worded for row, label in _labels(cells).items()}
    keyless = np.flatnonzero(keys.blank()).tolist()
    # Where most rows have no key, the lack of one says nothing.
    marked, ends = {*labels, *keyless * (2 * len(keyless) <= len(table))}, {0, len(table) - 1}
    rows = np.array(sorted(marked | ends), np.intp)
    usual = np.array(sorted({*range(min(len(table), 200))} - marked) or [0], np.intp)
    full = [cells for cells in table.cells if cells is not keys and cells.take(usual).blank().mean() <= 0.05]
    gaps = np.any([np.zeros(len(rows), bool), *(cells.take(rows).blank() for cells in full)], axis=0)
    return {
        row: (labels.get(row, ""), key in ("", labels.get(row)), gap)
        for row, key, gap in zip(rows.tolist(), keys.take(rows).texts(), gaps.tolist(), strict=True)
        if row in marked or gap or _WHOLE.match(key.lower())
    }


def _totals(table: Table) -> dict[int, str]:
    """The totals under their blocks or, as in a pivot table, over them, each with its doubt if it has one."""
    marked, amounts = _marked(table), cache(partial(_amounts, table))
    found, misses, alike, striking = dict[int, str](), Counter[str](), set[int](), set[int]()
    covered, ends = np.zeros(len(table), bool), (0, len(table) - 1)
    counts = Counter(label for label, _, _ in marked.values())
    # A total counts as 0 from then on, so a grand total is found last.
    for step, row in [(way, row) for way in (-1, 1, -1) for row in sorted(marked)[::-way]]:
        label, as_key, gaps = marked[row]
        if row in alike or (misses[f"{step}{label}"] > 30 and not (gaps and label) and row not in ends):
            continue
        texts, beside, rest = _texts(table, row), _texts(table, row + step), _rest(label)
        sizes = {at: max(map(abs, readings(text).values()), default=0) for at, text in enumerate(texts)}
        columns = [at for at in sizes if sizes[at] and at != table.key_position]
        # Small columns, such as a PD, often add up by chance. A year that the row repeats is no amount.
        columns.sort(key=lambda at: (texts[at] == beside[at], -sizes[at]))
        blocks = [block_in(amounts(at)[row::step][1:], amounts(at)[row]) for at in columns] or [Block()]
        best = next((at for at, each in enumerate(blocks) if each.odds > (1000 if at else 0)), 0)
        size, parts, miss, odds = blocks[best]
        whole, last = size == len(table) - 1 and parts > 1, row + step * size
        edge = odds > 0 and (
            last in ends or last in alike or last + step in marked or (rest != "" and rest in beside)
        )
        says_total = _TOTAL.search(label.lower()) and (not rest or rest in beside) and (as_key or gaps)
        plain = bool(says_total or re.search(_SUBTOTAL, label.lower()))
        bare = not rest and (whole or (as_key and edge))
        enough = 0 if gaps else 50 if bare else 1e4 if edge else 5e4 * parts
        sure = (plain and miss <= ROUNDED) or (parts > 1 and odds > enough)
        doubt = (parts > 1 and odds >= (1 if edge else 20)) or (whole and miss <= 0.05 and label != "")
        sure, doubt = (sure, doubt) if label or as_key else (False, whole and odds >= 3)
        misses[f"{step}{label}"] += -4 if sure else 1
        if sure or doubt:
            side = f"the {size:,} rows {'above' if step < 0 else 'below'}"
            held = f"its `{table.columns[columns[best]]}` is {'' if odds else 'nearly '}the sum of {side}"
            found[row] = "" if sure else f"a total or subtotal: {held}"
        elif plain or (gaps and label and (as_key or counts[label] < 3)):
            found.setdefault(row, _NO_SUM)
        striking.update([row] * bool(plain or (odds and whole) or (sure and edge and odds > 1e6)))
        if sure or (edge and as_key and (label or gaps)):
            alike.add(row)
            covered[row::step][: size + 1] = True
            for at in columns:
                amounts(at)[row] = 0
    # Among sums of its form `Total oil` is one if it holds a sum, and may be a stale one if it does not.
    as_keys = {row for row, (label, as_key, _) in marked.items() if label and as_key}
    if len(alike & found.keys()) > 1:
        one_form = 2 * len(alike) > len(as_keys) and not any(marked[row][2] for row in alike)
        found |= {row: "" if one_form or marked[row][2] else found.get(row, _ONE_ROW) for row in alike}
    if "" in found.values():
        found = {row: _NO_SUM for row in as_keys if not covered[row]} | found
    if found == {ends[1]: ""} and not _rest(marked[ends[1]][0]) and not covered.all():
        found[ends[1]] = (
            f"a total of only the {covered.sum() - 1:,} rows above it, so that some others may be sums too"
        )
    # A label that is mostly on rows with no sum is a category, such as `total loss`. So is the lack of a key.
    hits = Counter(marked[row][0] for row in found)
    common = {label for label, count in counts.items() if count > max(2, 2 * hits[label])}
    return {row: doubt for row, doubt in found.items() if row in striking or marked[row][0] not in common}
