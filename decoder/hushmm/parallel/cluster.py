"""Workers on a Dask cluster, if one is named. Dask runs a lost worker's tasks again on another."""

import logging
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, Generic, TypeVar

from hushmm import __version__
from hushmm.errors import InputError, UsageError
from hushmm.io.text import shown
from hushmm.parallel.workers import TASKS_AHEAD, Done, Shared, Task, Threads, Workers

CONNECT_TIMEOUT_S = 3
_RECOUNT_TASKS = 16  # how often the cluster's size is asked for, since workers come and go

_log = logging.getLogger("hushmm")
_task = threading.local()
T = TypeVar("T")


def open_workers(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    """The options are checked now, and a cluster is reached when the `with` block starts."""
    if scheduler is None:
        return nullcontext(Threads(jobs))
    if jobs is not None:
        raise UsageError("--jobs counts local threads. With --scheduler, the workers set their own")
    return connect(scheduler)


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask: pip install 'hushmm[cluster]'") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise UsageError("the scheduler's address is empty. Write tcp://HOST:PORT")
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise UsageError(
            f"{shown(address)} is not a scheduler's address ({error}). Write tcp://HOST:PORT"
        ) from None
    except OSError:
        raise InputError(
            f"{shown(address)}: no Dask scheduler answered within {CONNECT_TIMEOUT_S} s. "
            "Start one with `dask scheduler`, or leave out --scheduler to use this machine"
        ) from None
    dask_log = logging.getLogger("distributed.client")
    dask_log.addFilter(_has_no_traceback)  # a lost scheduler is explained in one line, below
    try:
        if not client.nthreads():
            _log.warning("waiting for workers. Start them with `dask worker %s`", shown(address))
        yield Cluster(client, address)
    finally:
        client.close()
        dask_log.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


class _Sealed(Generic[T]):
    """Dask searches tuples, lists and dataclasses for tasks and keys, but leaves this alone."""

    def __init__(self, value: T) -> None:
        self.value = value


class Cluster(Workers):
    grain = 16  # a task costs the scheduler about as much as one short utterance costs a worker

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._warned: set[str] = set()

    def chain(
        self,
        function: Callable[[Shared, Task], Iterable[Done]],
        shared: Shared,
        tasks: Iterable[Task],
    ) -> Iterator[Done]:
        """A task's items come out when it has ended."""
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would die with its worker, but the scheduler can make this again.
            work = self._client.submit(
                _received, __version__, _Sealed((function, shared)), pure=False
            )
        running: deque[Any] = deque()
        for number, task in enumerate(tasks):
            with self._explained():
                if number % _RECOUNT_TASKS == 0:
                    n_threads = max(sum(self._client.nthreads().values()), 1)
                running.append(
                    self._client.submit(_run, work, _Sealed(task), pure=False, priority=-number)
                )
            while running and (len(running) >= TASKS_AHEAD * n_threads or running[0].done()):
                yield from self._items(running.popleft())
        while running:
            yield from self._items(running.popleft())

    def _items(self, future: Any) -> list[Any]:
        with self._explained():
            items, messages = future.result().value
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                _log.warning("%s", message)
        return items

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            cause = "one task killed several workers. Their logs say why; they may need more memory"
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                cause = "the scheduler went away. Start it again"
            elif isinstance(error, ImportError) or "deserialization" in str(error):
                cause = f"install hushmm {__version__} on the scheduler and on every worker"
            else:
                raise
        else:
            return
        raise InputError(f"{shown(self._address)}: {cause}") from None


def _received(version: str, work: _Sealed[T]) -> _Sealed[T]:
    if version != __version__:
        raise InputError(f"a worker has hushmm {__version__}. Install {version} on every one")
    return work


def _run(work: _Sealed[Any], task: _Sealed[Any]) -> _Sealed[tuple[list[Any], list[str]]]:
    """The task's items, and its warnings, which the user would not see in a worker's log."""
    function, shared = work.value
    _log.addFilter(_divert)
    _task.messages = []
    try:
        return _Sealed((list(function(shared, task.value)), _task.messages))
    finally:
        del _task.messages


def _divert(record: logging.LogRecord) -> bool:
    if hasattr(_task, "messages"):
        _task.messages.append(record.getMessage())
    return not hasattr(_task, "messages")
