"""Many utterances, side by side, with the results in input order.

The unit of work is a group: the utterances that share carried state. A group is never split, so
no result depends on the threads, the shards, the workers or an earlier run.
"""

import os
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain, count, islice
from operator import length_hint
from typing import Any, Literal, NamedTuple, TypedDict, get_args

from hushmm.errors import InputError, UsageError
from hushmm.io.inputs import on_channel, read_inputs
from hushmm.io.text import StrPath
from hushmm.io.utterance import Utterance
from hushmm.parallel.cluster import open_workers
from hushmm.parallel.workers import Done, Workers

Inputs = StrPath | Iterable[StrPath] | Iterable[Utterance]
Carry = Literal["utterance", "speaker", "all"]
CARRIES: tuple[Carry, ...] = get_args(Carry)

# One item for each utterance of a group, in order. The flag says whether to carry estimates on.
GroupWork = Callable[[Iterable[Utterance], bool], Iterable[Done]]


class BatchOptions(TypedDict, total=False):
    jobs: int | None  # threads; by default, one for each core
    carry: Carry | None  # how long estimates live; by default, a speaker's where one is known
    shard: tuple[int, int] | None  # (J, N): only the Jth of N parts, counted from 1
    scheduler: str | None  # a Dask scheduler's address
    skip: Collection[str]  # keys that an earlier run finished, which get no result
    allow_pipes: bool  # run the commands in rspecifiers and scp files
    channel: int | None  # of each recording, counted from 0; by default they are averaged
    progress: Callable[[int, int | None], None] | None  # results so far, and in all if known


class _Member(NamedTuple):
    turn: int | None  # of its result; None if it is decoded only for what it leaves to the next
    utterance: Utterance


class _Group(NamedTuple):
    members: list[_Member]
    carries: bool


def run_batch(
    work: GroupWork[Done],
    inputs: Inputs,
    needs_speakers: bool = False,
    *,
    jobs: int | None = None,
    carry: Carry | None = None,
    shard: tuple[int, int] | None = None,
    scheduler: str | None = None,
    skip: Collection[str] = (),
    allow_pipes: bool = False,
    channel: int | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Iterator[Done]:
    """`work` must be picklable. The options are checked by this call, before any result."""
    carry = carry or "speaker"
    _check(carry, shard, scheduler)
    opening, skipped = open_workers(jobs, scheduler), frozenset(skip)
    utterances, total = on_channel(_utterances(inputs, allow_pipes), channel), None
    if isinstance(utterances, list):
        utterances = _stretch(utterances, *shard) if shard else utterances
        total = sum(utterance.key not in skipped for utterance in utterances)
    elif shard:
        utterances = _dealt(utterances, *shard)

    def results() -> Iterator[Done]:
        faults: list[InputError] = []
        members = _members(utterances, skipped, faults)
        report = progress or (lambda n_done, total: None)
        report(0, total)
        with opening as workers:
            if carry == "all":
                numbered = _numbered(work, members, True)
            else:
                groups = _groups(members, carry == "speaker", needs_speakers)
                numbered = workers.chain(_run_task, work, _tasks(groups, workers))
            for n_done, item in enumerate(_in_turn(numbered), 1):
                yield item
                report(n_done, total)
        if faults:
            raise faults[0]

    return results()


def _check(carry: Carry, shard: tuple[int, int] | None, scheduler: str | None) -> None:
    if carry not in CARRIES:
        raise UsageError(f"carry must be one of {', '.join(CARRIES)}, not {carry!r}")
    match shard:
        case None:
            pass
        case (int(part), int(n_parts)) if 1 <= part <= n_parts:
            pass
        case _:
            raise UsageError(f"a shard is part J of N, with J from 1 to N, not {shard!r}")
    if carry == "all" and (scheduler is not None or (shard and shard[1] > 1)):
        raise UsageError(
            "with --carry all each utterance starts from the one before, so the work cannot be "
            "shared out. Use --carry speaker"
        )


def _utterances(inputs: Inputs, allow_pipes: bool) -> Iterable[Utterance]:
    """A list, unless they come from a pipe or a generator and must not pile up in memory."""
    given: Iterator[Any] = iter([inputs] if isinstance(inputs, str | os.PathLike) else inputs)
    is_listed = length_hint(given, -1) >= 0
    first = list(islice(given, 1))
    if first and not isinstance(first[0], Utterance):
        return _utterances(read_inputs([*first, *given], allow_pipes=allow_pipes), allow_pipes)
    return [*first, *given] if is_listed else chain(first, given)


def _speaker(utterance: Utterance) -> tuple[str | None, str | None]:
    """An utterance with no speaker counts as a speaker of its own."""
    return utterance.speaker, utterance.key if utterance.speaker is None else None


def _stretch(utterances: list[Utterance], part: int, n_parts: int) -> list[Utterance]:
    """Consecutive speakers, so that the parts' outputs, end to end, are in the input's order."""
    mine, n_before = set(), 0
    for speaker, n_own in Counter(map(_speaker, utterances)).items():
        if (2 * n_before + n_own) * n_parts // (2 * len(utterances)) == part - 1:  # by its middle
            mine.add(speaker)
        n_before += n_own
    return [utterance for utterance in utterances if _speaker(utterance) in mine]


def _dealt(utterances: Iterable[Utterance], part: int, n_parts: int) -> Iterator[Utterance]:
    """The speakers in turn, since their number is not known."""
    parts: dict[object, int] = {}
    for utterance in utterances:
        if parts.setdefault(_speaker(utterance), len(parts) % n_parts + 1) == part:
            yield utterance


def _members(
    utterances: Iterable[Utterance], skipped: Collection[str], faults: list[InputError]
) -> Iterator[_Member]:
    """A fault of the input itself is kept, to be raised after the results before it."""
    turns = count()
    try:
        for utterance in utterances:
            yield _Member(None if utterance.key in skipped else next(turns), utterance)
    except InputError as error:
        faults.append(error)


def _groups(members: Iterator[_Member], carries: bool, needs_speakers: bool) -> Iterator[_Group]:
    """In the order of their first members."""
    for member in members:
        if member.utterance.speaker is None or not (carries or needs_speakers):
            yield _Group([member], False)
            continue
        speakers: dict[object, list[_Member]] = {}
        for later in chain([member], members):  # a speaker's last line may be the last of all
            speakers.setdefault(_speaker(later.utterance), []).append(later)
        for own in speakers.values():
            yield _Group(own, carries and own[0].utterance.speaker is not None)


def _tasks(groups: Iterable[_Group], workers: Workers) -> Iterator[list[_Group]]:
    task: list[_Group] = []
    for group in groups:
        if any(member.turn is not None for member in group.members):
            task.append(group)
        if sum(len(group.members) for group in task) >= workers.grain:
            yield task
            task = []
    if task:
        yield task


def _run_task(work: GroupWork[Done], task: list[_Group]) -> Iterator[tuple[int, Done]]:
    return chain.from_iterable(_numbered(work, *group) for group in task)


def _numbered(
    work: GroupWork[Done], members: Iterable[_Member], carries: bool
) -> Iterator[tuple[int, Done]]:
    turns: deque[int | None] = deque()

    def utterances() -> Iterator[Utterance]:
        for member in members:
            turns.append(member.turn)
            yield member.utterance

    for item in work(utterances(), carries):
        if (turn := turns.popleft()) is not None:
            yield turn, item


def _in_turn(numbered: Iterable[tuple[int, Done]]) -> Iterator[Done]:
    early: dict[int, Done] = {}
    due = 0
    for turn, item in numbered:
        early[turn] = item
        while due in early:
            yield early.pop(due)
            due += 1
