"""A progress display that appears only once work has taken a while, and only on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._output.terminal import printable

_DELAY = 0.7


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to call with what is being done, how many steps are done, and of how many."""
    state: dict[str, Any] = {"description": "reading the model", "completed": 0, "total": None}
    shown: list[Any] = []

    def start() -> None:
        from rich import progress as bars
        from rich.console import Console

        columns = bars.SpinnerColumn(), bars.TextColumn("{task.description}", markup=False), bars.BarColumn()
        display = bars.Progress(
            *columns,
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
        )
        shown.extend([display, display.add_task(**state)])
        display.start()

    def update(description: str, done: int, total: int) -> None:
        state.update(description=printable(description), completed=done, total=total)
        if shown:
            shown[0].update(shown[1], **state)

    timer = threading.Timer(_DELAY, start)
    if sys.stderr.isatty():
        timer.start()
    try:
        yield update
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if shown:
            shown[0].stop()
