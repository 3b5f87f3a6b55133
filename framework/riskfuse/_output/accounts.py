"""What was read of each table, in words and cells, so that it can be tied to the ledger."""

from collections.abc import Iterator, Mapping

from .._tables.account import Account, ColumnRead, LeftOut
from .terminal import printable, table

HEADER = ("column", "rows", "sum", "least", "most", "texts")
_MOST_LINES = 8


def heading(account: Account) -> str:
    left_out = "; ".join(_left_out(each, account.place) for each in account.left_out) or "none"
    return f"{account.shown}: {account.rows:,} row{'s' * (account.rows != 1)} used; left out: {left_out}"


def _left_out(rows: LeftOut, place: str) -> str:
    lines = ", ".join(map(str, rows.lines[:_MOST_LINES])) + ", …" * (len(rows.lines) > _MOST_LINES)
    return f"{len(rows.lines):,} {rows.reason} ({place}{'s' * (len(rows.lines) > 1)} {lines})"


def cells(column: ColumnRead) -> list[str]:
    numbers = (column.rows, column.sum, column.least, column.most, column.distinct)
    return [printable(column.name), *("" if each is None else f"{each:,.14g}" for each in numbers)]


def texts(accounts: Mapping[str, Account]) -> Iterator[str]:
    for name, account in accounts.items():
        yield printable(f"table {name} from {heading(account)}", most=1000)
        if account.columns:
            yield table(list(HEADER), list(map(cells, account.columns)), [1, 2, 3, 4, 5])
        yield ""
