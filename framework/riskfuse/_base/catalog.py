"""What plugins use to declare their laws."""

import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Catalog(Mapping[str, Any]):
    """Names for things in a package, as `"module:attribute"`, each imported only when it is first used."""

    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        self._package, self._places = package, places

    def __getitem__(self, name: str) -> Any:
        module, attribute = self._places[name].split(":")
        return getattr(importlib.import_module(f"{self._package}.{module}"), attribute)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def traits(
    *,
    vectorized: bool = False,
    time: str | None = None,
    beside: Sequence[str] | None = None,
    distortion: Callable[..., Any] | None = None,
) -> Callable[[_Function], _Function]:
    """Say of a function that builds a law what a law's class says in its attributes.

    `vectorized`: it takes whole columns. `time`: the parameter that adds up when draws are added, provided
    that the others given are all among `beside`.

    Of a measure ∫ g(P(x > t)) dt, `distortion` gives g from its other arguments, so that it can be shared out.
    """

    def mark(function: _Function) -> _Function:
        function.__dict__.update(vectorized=vectorized, time=time, beside=beside, distortion=distortion)
        return function

    return mark
