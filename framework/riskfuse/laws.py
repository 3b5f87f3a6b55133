"""Every registered law and dependence family, with the name and parameters that it has in the language."""

from typing import Any

from ._model.python import function_named, names_of


def __getattr__(name: str) -> Any:
    return function_named(name, ("law", "family"))


def __dir__() -> list[str]:
    return names_of(("law", "family"))
