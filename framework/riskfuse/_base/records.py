"""`attrs.frozen`, with one `__repr__` for all classes. Compiling one for each is a third of what defining it costs, and
a fifteenth of a small model's run."""

from typing import TYPE_CHECKING, Any

import attrs


def _shown(record: Any) -> str:
    fields = (field.name for field in attrs.fields(type(record)) if field.repr)
    return f"{type(record).__name__}({', '.join(f'{name}={getattr(record, name)!r}' for name in fields)})"


if TYPE_CHECKING:
    from attrs import frozen as record
else:

    def record(kind: type | None = None, *, repr: bool = True, **options: Any) -> Any:
        if kind is None:
            return lambda kind: record(kind, repr=repr, **options)
        if repr and "__repr__" not in vars(kind):
            kind.__repr__ = _shown
        return attrs.frozen(kind, repr=False, **options)


__all__ = ["record"]
