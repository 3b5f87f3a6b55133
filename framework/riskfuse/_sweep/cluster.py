"""Work on Dask's `distributed`."""

import itertools
import logging
import operator
import pickle
import pkgutil
import queue
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._base.errors import CannotCompute, ModelError
from .._base.records import record
from . import parcel

_CONNECT_SECONDS = 3
_FIRST_WORKER_SECONDS = 10
_NO_WORKER_SECONDS = 60
"""How long to wait, once all workers are gone, for another to join."""
_TASKS_PER_WORKER = 3


@record
class _Partial:
    """A function with the arguments, by position, that all its calls have in common."""

    function: Callable[..., Any]
    common: Mapping[int, Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*(self.common.get(place, each) for place, each in enumerate(arguments)))


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._seen_at, self._patience = time.monotonic(), _FIRST_WORKER_SECONDS

    def size(self) -> int:
        """The number of workers, once there is one."""
        while not (count := self._count()):
            time.sleep(0.1)
        return count

    def _count(self) -> int:
        try:
            count = len(self._client.nthreads()) if self._client.status == "running" else None
        except (OSError, AttributeError, CancelledError):
            count = None
        if count is None:
            raise self._lost()
        if count:
            self._seen_at, self._patience = time.monotonic(), _NO_WORKER_SECONDS
        elif time.monotonic() - self._seen_at > self._patience:
            raise CannotCompute(
                f"the scheduler at {self._address} has no workers",
                hint=f"start some with `dask worker {self._address} --nthreads 1`",
            )
        return count

    def _lost(self) -> CannotCompute:
        return CannotCompute(f"the connection to the scheduler at {self._address} was lost")

    def each(
        self, function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]]
    ) -> Generator[tuple[tuple[Any, ...], Any], None, None]:
        """Each job with its result, or with `WorkerDied`, as they finish. The function is sent once."""
        submit, waiting, most = self._client.submit, iter(jobs), _TASKS_PER_WORKER * self.size()
        # A task, unlike scattered data, outlives the worker that holds it.
        packed = submit(bytes, parcel.pack(function), key=_key("model"))
        perform = submit(pkgutil.resolve_name, f"{parcel.__name__}:perform", key=_key("import"))
        running: dict[Any, tuple[Any, ...]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        counted_at = time.monotonic()
        while True:
            for job in itertools.islice(waiting, max(most - len(running), 0)):
                future = submit(operator.call, perform, packed, pickle.dumps(job), key=_key("work"))
                running[future] = job
                future.add_done_callback(finished.put)
            if not running:
                return
            if time.monotonic() - counted_at > 1:
                most, counted_at = _TASKS_PER_WORKER * max(self._count(), 1), time.monotonic()
            try:
                future = finished.get(timeout=0.25)
                result = self._result(future)
            except queue.Empty:
                continue
            except TimeoutError:
                # Its worker died before handing the result over, and another is doing the task again.
                finished.put(future)
                continue
            yield running.pop(future), result

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return parcel.unpack(future.result(timeout=1))
        except KilledWorker:
            return parcel.died()
        except TimeoutError:
            raise
        except (CancelledError, OSError):
            raise self._lost() from None
        except ImportError as error:
            raise CannotCompute(
                f"a worker lacks a package: {error}", hint="install riskfuse and its plugins on every worker"
            ) from None

    def starmap(self, function: Callable[..., Any], jobs: Iterable[Any]) -> Iterator[Any]:
        """Results in order. An argument that all jobs share, such as a graph, is sent once."""
        listed = [tuple(job) for job in jobs]
        if len(listed) < 2:
            yield from itertools.starmap(function, listed)
            return
        common = {
            place: each for place, each in enumerate(listed[0]) if all(job[place] is each for job in listed)
        }
        slim = [tuple(None if place in common else each for place, each in enumerate(job)) for job in listed]
        numbers = {id(job): number for number, job in enumerate(slim)}
        early: dict[int, Any] = {}
        given = 0
        for job, result in self.each(_Partial(function, common), slim):
            if isinstance(result, parcel.WorkerDied):
                raise result
            early[numbers[id(job)]] = result
            while given in early:
                yield early.pop(given)
                given += 1


def _key(name: str) -> str:
    return f"riskfuse_{name}-{uuid.uuid4().hex}"


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import dask.config
        import distributed
    except ImportError:
        raise ModelError(
            "--scheduler needs Dask's `distributed`", hint='install it with: pip install "riskfuse[cluster]"'
        ) from None
    # Its log tells with tracebacks of faults that are either recovered from or reported here.
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            client = _client(distributed, address)
            try:
                yield Cluster(client, address)
            finally:
                client.close(timeout=_CONNECT_SECONDS)
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _client(distributed: Any, address: str) -> Any:
    hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    try:
        # With no address Dask would start a cluster of its own.
        distributed.comm.get_address_host_port(address)
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ModelError(f"cannot reach the scheduler at {address}", hint=hint) from None
    except (ValueError, TypeError, RuntimeError, NotImplementedError) as error:
        raise ModelError(f"cannot use `{address}` as a scheduler's address: {error}", hint=hint) from None
