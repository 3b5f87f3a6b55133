"""Like tasks on several cores, with results and charges that do not depend on how many there are."""

import itertools
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import cached_property
from typing import Any, TypeVar

import attrs

from .budget import Budget
from .errors import Signal
from .workspace import Workspace, current

_Result = TypeVar("_Result")

AHEAD = 16
"""Tasks that are this far apart never run at once."""
ALONE = 2
"""So many tasks go first, alone. One fills the caches, and the next shows what a task costs."""
_WORTH_A_THREAD = 1e-3
_BYTES_PER_THREAD = 2.5e8


class _NeedsTurn(Signal):
    """A task has come to something that only one may use at a time."""


_turns: ContextVar[list[None] | None] = ContextVar("turns", default=None)
_is_beside_others = ContextVar("is_beside_others", default=False)


def take_turn() -> None:
    """Call this before using what changes as it is used, such as a law that refines itself."""
    if _is_beside_others.get():
        raise _NeedsTurn
    if (turns := _turns.get()) is not None and not turns:
        turns.append(None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _OneThreadInBlas:
    """Its own threads would fight ours for the cores. The limit belongs to the process, so runs share it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.RLock(), 0
        self._limit: Any = None

    @cached_property
    def _libraries(self) -> Any:
        from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            self._limit = self._limit if self._users else self._libraries.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: Any) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_ONE_THREAD_IN_BLAS = _OneThreadInBlas()


def spread(function: Callable[..., _Result], tasks: Iterable[Iterable[Any]]) -> Iterator[_Result]:
    """`itertools.starmap` for tasks of about equal cost. Each is charged what the second was: what a task spends
    itself depends on which one happens to fill a cache."""
    space, waiting, turns = current(), iter(tasks), list[None]()
    if space is None or _turns.get() is not None:
        yield from itertools.starmap(function, waiting)
        return

    def run(task: Iterable[Any], own: Workspace, is_beside_others: bool = False) -> _Result:
        tokens = _turns.set(turns), _is_beside_others.set(is_beside_others)
        try:
            with own.entered():
                return function(*task)
        finally:
            for token in tokens:
                token.var.reset(token)  # type: ignore[arg-type]

    def uncharged(task: Iterable[Any], is_beside_others: bool = False) -> _Result:
        return run(task, attrs.evolve(space, budget=Budget(math.inf)), is_beside_others)

    cost = seconds = 0.0
    for task in itertools.islice(waiting, ALONE):
        spent, began = space.budget.spent, time.perf_counter()
        result = run(task, space)
        cost, seconds = space.budget.spent - spent, time.perf_counter() - began
        yield result
    if turns:
        yield from (run(task, space) for task in waiting)
        return
    threads = int(min(space.threads or cores(), AHEAD, space.memory / _BYTES_PER_THREAD))
    is_worth = threads > 1 and seconds > _WORTH_A_THREAD
    for task in waiting:
        rest = itertools.chain([task], waiting)
        with _ONE_THREAD_IN_BLAS:
            for result in _at_once(uncharged, rest, threads) if is_worth else map(uncharged, rest):
                if cost:  # Tasks that keep their own accounts are not refused here.
                    space.budget.charge(cost)
                yield result


def _at_once(run: Callable[..., _Result], tasks: Iterator[Any], threads: int) -> Iterator[_Result]:
    from concurrent.futures import ThreadPoolExecutor

    pool, begun = ThreadPoolExecutor(threads), deque[Any]()
    try:
        while True:
            for task in itertools.islice(tasks, min(2 * threads, AHEAD) - len(begun)):
                begun.append((task, pool.submit(run, task, True)))
            if not begun:
                return
            task, future = begun.popleft()
            yield run(task) if isinstance(future.exception(), _NeedsTurn) else future.result()
    finally:
        pool.shutdown(cancel_futures=True)
