"""Work in other processes of this machine.

They are plain subprocesses, for what `multiprocessing` lacks: they do not import the user's script again,
get an environment of their own, never see Ctrl-C, and end with their parent however it ends.
"""

import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from typing import Any

from .._base.threads import cores
from . import parcel

_ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_ATTEMPTS = 2


def affordable_processes(memory_each: float) -> int:
    most = cores()
    with suppress(AttributeError, ValueError, OSError):
        most = min(most, int(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / memory_each))
    return max(most, 1)


class _Worker:
    """A process, and a thread that talks to it. Its answers go to `answers`, and None if it has died."""

    def __init__(self, packed: bytes, answers: "queue.SimpleQueue[tuple[_Worker, bytes | None]]") -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.jobs: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._talk, args=(packed, answers), daemon=True)
        self._thread.start()

    def _talk(self, packed: bytes, answers: Any) -> None:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None and replies is not None
        try:
            with requests, replies:
                pickle.dump(packed, requests)
                for job in iter(self.jobs.get, None):
                    pickle.dump(job, requests)
                    requests.flush()
                    answers.put((self, pickle.load(replies)))
        except (OSError, EOFError, pickle.UnpicklingError):
            answers.put((self, None))

    def stop(self) -> None:
        self._process.kill()
        self.jobs.put(None)
        self._process.wait()
        self._thread.join()


def each(
    function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], processes: int
) -> Generator[tuple[tuple[Any, ...], Any], None, None]:
    """Each job with its result, or with `WorkerDied`, as they finish."""
    packed, waiting = parcel.pack(function), iter(jobs)
    answers: queue.SimpleQueue[tuple[_Worker, bytes | None]] = queue.SimpleQueue()
    running: dict[_Worker, tuple[tuple[Any, ...], int]] = {}

    def give(worker: _Worker | None, job: tuple[Any, ...], attempt: int = 1) -> None:
        worker = worker or _Worker(packed, answers)
        running[worker] = job, attempt
        worker.jobs.put(pickle.dumps(job))

    try:
        for job in itertools.islice(waiting, processes):
            give(None, job)
        while running:
            try:
                # Without a timeout, Ctrl-C does not end the wait on every system.
                worker, answer = answers.get(timeout=0.25)
            except queue.Empty:
                continue
            job, attempt = running[worker]
            again = answer is None and attempt < _ATTEMPTS
            following = job if again else next(waiting, None)
            if answer is None or following is None:
                worker.stop()
                del running[worker]
            if following is not None:
                give(None if answer is None else worker, following, attempt + 1 if again else 1)
            if not again:
                yield job, parcel.died() if answer is None else parcel.unpack(answer)
    finally:
        for worker in running:
            worker.stop()


def serve() -> None:
    """A worker's life: a parcel, and then arguments, come on standard input."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plugin prints must not mix with the replies.
    os.dup2(2, 1)
    # On Windows, loading SciPy's libraries waits for any read that is under way on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    arrived: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                arrived.put(pickle.load(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    packed = arrived.get()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(parcel.perform(packed, arrived.get()), replies)
            replies.flush()
    os._exit(0)
