"""Running independent tasks side by side, with the results in order."""

import copy
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from hushmm.errors import UsageError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Done = TypeVar("Done")

TASKS_AHEAD = 4  # for each thread: keeps it busy, and bounds what waits in memory
SIGNAL_CHECK_S = 0.2


class Workers:
    """They may be other processes, so a function is a module's own and changes nothing."""

    grain = 1  # the fewest utterances that are worth a task

    def chain(
        self,
        function: Callable[[Shared, Task], Iterable[Done]],
        shared: Shared,
        tasks: Iterable[Task],
    ) -> Iterator[Done]:
        """All that function(shared, task) yields, for each task in turn."""
        return chain.from_iterable(function(shared, task) for task in tasks)

    def map(
        self, function: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Done]:
        """function(shared, task) for each task, in order."""
        return self.chain(partial(_alone, function), shared, tasks)

    @contextmanager
    def beside(self, function: Callable[["Workers"], Done]) -> Iterator[Callable[[], Done]]:
        """Work that may fill the gaps in the block's own. Call what is yielded for its result."""
        yield partial(function, self)


def _alone(function: Callable[[Shared, Task], Done], shared: Shared, task: Task) -> list[Done]:
    return [function(shared, task)]


class Threads(Workers):
    """The hot loops release the GIL, so threads use every core and share one model."""

    def __init__(self, jobs: int | None = None) -> None:
        if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
            raise UsageError(f"jobs must be a whole number of 1 or more, not {jobs!r}")
        self.jobs = jobs or _n_cores()
        self._turns = threading.Semaphore(self.jobs)  # shared with the work beside
        self._is_abandoned = False

    @contextmanager
    def beside(self, function: Callable[[Workers], Done]) -> Iterator[Callable[[], Done]]:
        if self.jobs == 1:
            yield partial(function, self)
            return
        from concurrent.futures import ThreadPoolExecutor, wait

        def result() -> Done:
            while not future.done():
                wait([future], SIGNAL_CHECK_S)
            return future.result()

        side, pool = copy.copy(self), ThreadPoolExecutor(1)
        future = pool.submit(function, side)
        try:
            yield result
        finally:
            side._is_abandoned = True
            pool.shutdown(wait=False)

    def chain(
        self,
        function: Callable[[Shared, Task], Iterable[Done]],
        shared: Shared,
        tasks: Iterable[Task],
    ) -> Iterator[Done]:
        """The oldest task's items come out as it yields them."""
        self._check_wanted()
        tasks = iter(tasks)
        first = list(islice(tasks, 2 if self.jobs > 1 else 0))
        if len(first) < 2:
            return super().chain(function, shared, chain(first, tasks))
        return self._side_by_side(partial(function, shared), chain(first, tasks))

    def _check_wanted(self) -> None:
        if self._is_abandoned:
            raise RuntimeError("the work beside this has stopped")

    def _side_by_side(
        self, function: Callable[[Task], Iterable[Done]], tasks: Iterable[Task]
    ) -> Iterator[Done]:
        from concurrent.futures import Future, ThreadPoolExecutor
        from queue import Empty, SimpleQueue

        stopped = threading.Event()

        def run(task: Task, items: SimpleQueue[Any]) -> None:
            try:
                with self._turns:
                    self._check_wanted()
                    for item in function(task):
                        items.put([item])
                        if stopped.is_set():
                            break
            finally:
                items.put(None)

        def next_of(items: SimpleQueue[Any]) -> Any:
            # A signal that comes just before a wait, or to another thread, does not end the wait.
            while True:
                with suppress(Empty):
                    return items.get(timeout=SIGNAL_CHECK_S)

        def oldest() -> Iterator[Done]:
            future, items = running.popleft()
            while boxed := next_of(items):
                yield from boxed
            future.result()

        pool = ThreadPoolExecutor(self.jobs)
        running: deque[tuple[Future[None], SimpleQueue[Any]]] = deque()
        try:
            for task in tasks:
                items: SimpleQueue[Any] = SimpleQueue()
                running.append((pool.submit(run, task, items), items))
                while running and (len(running) >= TASKS_AHEAD * self.jobs or running[0][0].done()):
                    yield from oldest()
            while running:
                yield from oldest()
        finally:
            stopped.set()
            pool.shutdown(wait=False, cancel_futures=True)


def _n_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
