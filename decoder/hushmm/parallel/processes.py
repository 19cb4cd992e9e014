"""Workers for long tasks that hold the GIL much of the time."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any

from hushmm.parallel.workers import TASKS_AHEAD, Done, Shared, Task, Threads

_work: tuple[Callable[[Any, Any], Iterable[Any]], Any]  # in a worker: the function, and `shared`


class Processes(Threads):
    """They are forked for each batch, so what the tasks share is never copied."""

    def chain(
        self,
        function: Callable[[Shared, Task], Iterable[Done]],
        shared: Shared,
        tasks: Iterable[Task],
    ) -> Iterator[Done]:
        if self.jobs == 1:
            yield from super().chain(function, shared, tasks)
            return
        forking = multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(self.jobs, forking, _begin, (function, shared))
        running: deque[Future[list[Done]]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(_run, task))
                if len(running) >= TASKS_AHEAD * self.jobs:
                    yield from running.popleft().result()
            while running:
                yield from running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _begin(function: Callable[[Any, Any], Iterable[Any]], shared: Any) -> None:
    global _work
    _work = function, shared


def _run(task: Any) -> list[Any]:
    function, shared = _work
    return list(function(shared, task))
