"""Tables from files and frames, handled by column. `reading` is imported only by a model that has one."""

from .table import Table

__all__ = ["Table"]
