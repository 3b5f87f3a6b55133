"""Opening what was pickled in format 1, which names each class by the module that it was in."""

import importlib
import sys
import types
from typing import Any

from ._model.declarations import Style

_MOVED = {
    "_errors": ("_base.errors",),
    "_figure": ("_base.figure",),
    "_level": ("_graph.level",),
    "_strategy": ("_planner.settings",),
    "_loss": ("_api.loss",),
    "_joint": ("_api.joint",),
    "_results": ("_model.results", "_api.results"),
    "_explain": ("_output.explanation",),
    "_model.model": ("_api.model",),
    "_model.sources": ("_lowering.sources",),
    "_simulation": (),
    "_simulation.models": ("_lowering.sampled",),
    "_grid.solved": ("_graph.solved",),
    "_grid.largest": ("_graph.solved",),
}
_RENAMED = {"Peak": "Eventwise"}
_ADDED: dict[str, dict[str, Any]] = {
    "Eventwise": {"rank": 1},
    "Largest": {"rank": 1},
    "Figure": {"method": "", "sampled": False, "notes": (), "check": None, "noise": None},
    "Events": {"together": None, "ids": None},
    "Sampled": {"ties": ()},
    "Result": {"method": "", "check": None, "labels": None, "style": Style()},
    "Settings": {
        "budget": None,
        "verify": False,
        "sampled_tolerance": 1e-3,
        "threads": None,
        "shares_draws": False,
    },
}


class _Moved(types.ModuleType):
    __path__: list[str] = []

    def __getattr__(self, name: str) -> Any:
        name = _RENAMED.get(name, name)
        for place in () if name.startswith("__") else _MOVED[self.__name__.partition(".")[2]]:
            if found := getattr(importlib.import_module(f"riskfuse.{place}"), name, None):
                return _filling(found) if name in _ADDED else found
        raise AttributeError(name)


def _filling(kind: type) -> type:
    """A class whose instances are those of `kind`, with the fields set that a stored one lacks."""

    def new(_: type) -> Any:
        stored: Any = object.__new__(kind)
        for name, value in _ADDED[kind.__name__].items():
            object.__setattr__(stored, name, value)
        return stored

    return type(kind.__name__, (), {"__new__": new})


sys.modules.update({f"riskfuse.{old}": _Moved(f"riskfuse.{old}") for old in _MOVED})
