import threading
from itertools import count

import pytest

from hushmm import UsageError
from hushmm.parallel.workers import TASKS_AHEAD, Threads


def test_results_keep_the_tasks_order_though_the_first_ends_last():
    second_ended = threading.Event()

    def work(shared, task):
        assert task or second_ended.wait(30)
        second_ended.set()
        return shared * task

    assert list(Threads(2).map(work, 10, range(30))) == list(range(0, 300, 10))


def test_a_tasks_items_come_out_before_it_ends():
    taken = threading.Event()

    def work(_, task):
        yield task
        assert taken.wait(30)

    items = Threads(2).chain(work, None, "ab")
    assert next(items) == "a"
    taken.set()
    assert list(items) == ["b"]


def test_only_a_few_tasks_are_read_ahead():
    tasks = count()
    assert next(Threads(3).map(lambda _, task: task, None, tasks)) == 0
    assert next(tasks) <= 3 * TASKS_AHEAD


def test_closing_the_results_stops_endless_tasks():
    ended = threading.Semaphore(0)

    def work(*_):
        try:
            yield from count()
        finally:
            ended.release()

    items = Threads(2).chain(work, None, "ab")
    next(items)
    items.close()
    assert ended.acquire(timeout=30)


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_comes_in_its_turn(jobs):
    results = Threads(jobs).map(lambda _, task: 6 // task, None, [1, 2, 0, 3])
    assert [next(results), next(results)] == [6, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_every_allowed_core_works_by_default(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 2, 5}, raising=False)
    assert Threads().jobs == 3


@pytest.mark.parametrize("jobs", [0, -1, 1.5])
def test_bad_job_counts_are_refused(jobs):
    with pytest.raises(UsageError, match="jobs must be"):
        Threads(jobs)


@pytest.mark.parametrize("jobs", [1, 2])
def test_work_beside_gives_its_result_or_its_exception(jobs):
    def work(tasks):
        return lambda workers: sum(workers.map(lambda _, task: 6 // task, None, tasks))

    with Threads(jobs).beside(work([1, 2, 3])) as result:
        assert result() == 11
    with Threads(jobs).beside(work([1, 0])) as result, pytest.raises(ZeroDivisionError):
        result()


def test_endless_work_beside_runs_during_the_block_and_stops_with_it():
    began, ended = threading.Event(), threading.Event()

    def work(workers):
        try:
            for _ in workers.map(lambda *_: began.set(), None, count()):
                pass
        finally:
            ended.set()

    with Threads(2).beside(work):
        assert began.wait(30)
    assert ended.wait(30)
