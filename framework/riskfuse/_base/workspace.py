"""What the code at work finds around it: its run's budget, cache and warnings.

Each thread has its own. Outside a run nothing is counted, and nothing is kept.
"""

import functools
import gc
import math
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from .budget import Budget, OverBudget
from .errors import RiskWarning

_Value = TypeVar("_Value")
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Cache(dict[Any, Any]):
    """Work that figures share, and about how many bytes it holds."""

    held = 0.0

    def trim(self, memory: float) -> None:
        """Start afresh if so much is held that the next method would lack room."""
        if self.held > memory / 3:
            self.empty()

    def empty(self) -> None:
        self.clear()
        self.held = 0.0
        # Solvers and their laws are cycles of a few objects with large arrays, which Python frees late.
        gc.collect()


@attrs.define
class Workspace:
    budget: Budget = attrs.field(factory=lambda: Budget(math.inf))
    memory: float = math.inf
    cache: Cache = attrs.field(factory=Cache)
    threads: int | None = 1
    """None for all cores."""
    warnings: dict[str, None] = attrs.field(factory=dict)
    has_lost_error: bool = False
    """Whether a figure with an error has been used as a plain number."""
    lean: float = 0.0
    """By how many times its error such a number is moved, to see what that changes."""
    most_periods: int = 0
    """The largest sample that a figure has been read from."""
    least_periods: int = 0
    """What each sample is brought to, so that the figures of a difference have the same draws."""
    may_solve: bool = True
    """Whether a graph may be solved for plugin code that asks it as if it were a law."""

    @contextmanager
    def entered(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            _current.reset(token)


_current: ContextVar[Workspace | None] = ContextVar("workspace", default=None)
current = _current.get


def charge(seconds: float) -> None:
    """Count work before it is done. If the budget cannot bear it, the method at hand ends here."""
    if space := current():
        space.budget.charge(seconds)


def reserve(size: float, what: str) -> None:
    """Make sure of so many bytes before they are allocated. If `--memory` is short, the method at hand ends here."""
    if (space := current()) and space.cache.held + size > space.memory:
        needed = (space.cache.held + size) / 1e9
        raise OverBudget(f"{what} needs about {needed:,.3g} GB, and --memory is {space.memory / 1e9:g}")


def retain(size: float, what: str) -> None:
    """The same for bytes that stay in the run's cache."""
    if space := current():
        reserve(size, what)
        space.cache.held += size


def kept(key: Hashable, compute: Callable[[], _Value]) -> _Value:
    """A value that is computed once in a run."""
    if (space := current()) is None:
        return compute()
    if (found := space.cache.get(key, space)) is space:
        found = space.cache[key] = compute()
    return found  # type: ignore[no-any-return]


class Recent(OrderedDict[Any, Any]):
    """A cache that keeps only the entries used last."""

    def __init__(self, most: float) -> None:
        super().__init__()
        self._most = max(most, 1)

    def get(self, key: Any, default: Any = None) -> Any:
        if key in self:
            with suppress(KeyError):  # Another thread may have dropped it.
                self.move_to_end(key)
        return super().get(key, default)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        if len(self) > self._most:
            self.popitem(last=False)


def remembered(most: int) -> Callable[[_Function], _Function]:
    """Like `functools.lru_cache`, but each run has a memory of its own, which ends with it."""

    def decorate(function: _Function) -> _Function:
        @functools.wraps(function)
        def recall(*arguments: Hashable) -> Any:
            recent = kept(function, lambda: Recent(most))
            if (found := recent.get(arguments, recent)) is recent:
                found = recent[arguments] = function(*arguments)
            return found

        return cast(_Function, recall)

    return decorate


def warn(message: str) -> None:
    """Add a warning to those of the run at hand. Outside a run it is a Python warning."""
    if space := current():
        space.warnings[message] = None
    else:
        warnings.warn(message, RiskWarning, stacklevel=3)


_AS_IT_IS = nullcontext()


def ieee() -> AbstractContextManager[Any]:
    """Let NumPy give inf and nan without a warning, as it does throughout a run."""
    return _AS_IT_IS if current() else np.errstate(all="ignore")


_FILTERS = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a library's warnings. Python's filters belong to the process, so threads take turns."""
    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
