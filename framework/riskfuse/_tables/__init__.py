"""Tables from files and frames, handled by column."""

from riskfuse._tables.reading import read_table, table_from
from riskfuse._tables.table import Table

__all__ = ["Table", "read_table", "table_from"]
