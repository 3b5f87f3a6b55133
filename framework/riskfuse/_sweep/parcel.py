"""What travels to another process, and how it is opened there."""

import hashlib
import pickle
import threading
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from typing import Any

from .._base.errors import CannotCompute, RiskError
from .._base.registry import registry

# The registry and the warning filters belong to the whole process, so a worker's threads take turns.
_turn = threading.Lock()
_opened: dict[bytes, Callable[..., Any]] = {}
_KEY_BYTES = hashlib.sha256().digest_size


class WorkerDied(CannotCompute):
    """Stands for the result of a job that ends the processes that take it."""


def died() -> WorkerDied:
    return WorkerDied("every worker that tried this died", hint="lower --memory, or use fewer workers")


@cache
def installed_version() -> str:
    return version("riskfuse")


def pack(function: Callable[..., Any]) -> bytes:
    """A function with all that it holds, and the plugin files that it needs, behind their hash."""
    try:
        inner = pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError) as error:
        raise CannotCompute(
            f"the model cannot be sent to other processes: {error}",
            hint="define a plugin's classes and functions at the top level of its file",
        ) from None
    # The plugins must be loaded before their classes are unpickled, hence a pickle in a pickle.
    outer = pickle.dumps((installed_version(), registry().files, inner))
    return hashlib.sha256(outer).digest() + outer


def _open(parcel: bytes) -> Callable[..., Any]:
    """Only the latest parcel stays open, so a worker that lives long does not grow."""
    key = parcel[:_KEY_BYTES]
    if key not in _opened:
        _opened.clear()
        sent_by, plugins, inner = pickle.loads(memoryview(parcel)[_KEY_BYTES:])
        if sent_by != installed_version():
            raise CannotCompute(
                f"a worker has riskfuse {installed_version()}, and this is {sent_by}",
                hint="install the same version everywhere",
            )
        if registry().files != plugins:
            # An earlier job's plugins would claim the same names.
            registry.cache_clear()
            for path, source in plugins.items():
                registry().add_source(path, source)
        _opened[key] = pickle.loads(inner)
    return _opened[key]


def perform(parcel: bytes, arguments: bytes) -> bytes:
    """Call a parcel's function. Bytes go in and out, so a scheduler needs neither riskfuse nor plugins."""
    with _turn:
        try:
            return pickle.dumps(_open(parcel)(*pickle.loads(arguments)))
        except RiskError as error:
            return pickle.dumps(error)


def unpack(answer: bytes) -> Any:
    """What `perform` returned, or raised."""
    value = pickle.loads(answer)
    if isinstance(value, RiskError):
        raise value
    return value
