"""What the commands that work through many utterances share: options, outputs and resuming."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from operator import length_hint
from typing import Any

import click

from hushmm import Result, Utterance, __version__, read_inputs
from hushmm.cli.options import (
    BATCHES,
    CHOICES,
    OUTPUTS,
    allow_pipes_option,
    jobs_option,
    option,
    scheduler_option,
    stacked,
)
from hushmm.cli.report import Bar, Tally, say
from hushmm.errors import UsageError
from hushmm.io.atomic import is_replaced, refuse_overwrite
from hushmm.io.data_dir import is_data_dir
from hushmm.io.inputs import input_paths
from hushmm.outputs.files import Entry, Output, open_outputs
from hushmm.outputs.journal import SUFFIX, Journal, open_journal
from hushmm.outputs.lines import ctm_lines, json_line, transcript_line
from hushmm.parallel.batch import CARRIES

_WITHOUT_EFFECT = ("jobs", "scheduler", "resume")  # on the results


def _shard(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not (match and 1 <= int(match[1]) <= int(match[2])):
        raise click.BadParameter("write it as J/N, with J from 1 to N, such as 3/10.")
    return int(match[1]), int(match[2])


channel_option = option(
    "--channel",
    type=click.IntRange(min=0),
    metavar="N",
    section=CHOICES,
    help="Read this channel alone, counted from 0. [default: their average]",
)
batch_options = stacked(
    [
        option(
            "--carry",
            type=click.Choice(CARRIES),
            section=CHOICES,
            help="How long the estimates of noise and channel live. "
            "[default: speaker where there is an utt2spk, else utterance]",
        ),
        channel_option,
        jobs_option,
        allow_pipes_option,
        option(
            "--shard",
            metavar="J/N",
            callback=_shard,
            section=BATCHES,
            help="Take only part J of N, split by speaker. J counts from 1.",
        ),
        scheduler_option,
    ]
)
output_options = stacked(
    [
        option(
            "--output",
            "-o",
            metavar="FILE",
            default="-",
            section=OUTPUTS,
            help="Write the transcripts here. [default: standard output]",
        ),
        option("--ctm", metavar="FILE", section=OUTPUTS, help="Write word times and confidence."),
        option(
            "--json",
            metavar="FILE",
            section=OUTPUTS,
            help='Write all that is known, a line an utterance. "-" replaces the transcripts.',
        ),
        option(
            "--resume",
            is_flag=True,
            section=BATCHES,
            help="Keep what a stopped run of this command finished.",
        ),
    ]
)


def guarded_inputs(
    inputs: Sequence[str], allow_pipes: bool, outputs: Sequence[str], others: Iterable[str]
) -> Iterable[Utterance]:
    """The utterances, once it is clear that no output is one of their files or of `others`."""
    # A plain folder may hold outputs; its recordings are among the utterances' own paths.
    tables = input_paths([name for name in inputs if is_data_dir(name) or not os.path.isdir(name)])
    utterances = read_inputs(inputs, allow_pipes=allow_pipes)
    if length_hint(utterances, -1) < 0:
        refuse_overwrite(outputs, [*others, *tables])
        return _guarded(utterances, outputs)
    listed = list(utterances)
    refuse_overwrite(outputs, chain(others, tables, (p for one in listed for p in one.paths)))
    return listed


def _guarded(utterances: Iterable[Utterance], outputs: Sequence[str]) -> Iterator[Utterance]:
    for utterance in utterances:
        if utterance.paths:
            refuse_overwrite(outputs, utterance.paths)
        yield utterance


def write_results(
    decode: Callable[..., Iterator[Result]],
    inputs: Sequence[str],
    tables: Sequence[Output],
    other_inputs: Sequence[str],
    *,
    output: str,
    ctm: str | None,
    json: str | None,
    resume: bool,
    allow_pipes: bool,
    **batch: Any,
) -> int:
    """Run decode(utterances, **batch) into the outputs, and return the exit status."""
    outputs = [*_line_outputs(output, ctm, json), *tables]
    paths = [one.path for one in outputs]
    journal_path = next((path + SUFFIX for path in paths if is_replaced(path)), None)
    if resume and journal_path is None:
        raise UsageError("--resume needs an output file, beside which it keeps track. Add -o FILE")
    paths += filter(None, [journal_path])
    utterances = guarded_inputs(inputs, allow_pipes, paths, other_inputs)
    tally, finished = Tally(), set()
    with ExitStack() as stack:
        journal = None
        if journal_path:
            run = _fingerprint(utterances, other_inputs)
            journal = stack.enter_context(open_journal(journal_path, run, resume))
            stack.push(lambda kind, *_: _say_how_to_resume(journal) if kind else None)
        write = stack.enter_context(open_outputs(outputs))
        for entry in journal.earlier(len(outputs)) if journal else ():
            write(entry.texts)
            tally.add_earlier(entry.key, entry.error)
            finished.add(entry.key)
        bar = stack.enter_context(Bar("decoding"))
        for result in decode(utterances, skip=finished, progress=bar.update, **batch):
            entry = Entry.of(result, outputs)
            if journal:
                journal.add(entry)
            with bar.out_of_the_way():
                write(entry.texts)
            tally.add(result)
    return tally.finish()


def _line_outputs(transcripts: str, ctm: str | None, json: str | None) -> list[Output]:
    ctm, json = ("-" if path == "/dev/stdout" else path for path in (ctm, json))
    if ctm == json == "-":
        raise UsageError("--ctm and --json cannot both go to standard output. Name a file for one")
    wanted = [(transcripts, transcript_line), (ctm, ctm_lines), (json, json_line)]
    if transcripts == "-" and "-" in (ctm, json):
        del wanted[0]
    return [Output(path, lines) for path, lines in wanted if path is not None]


def _say_how_to_resume(journal: Journal | None) -> None:
    if journal and journal.n_entries:
        say(f"{journal.n_entries} results are kept in {journal.path}. To go on, add --resume.")


def _fingerprint(utterances: Iterable[Utterance], files: Iterable[str]) -> str:
    """Of the options, the keys, the speakers and these files, but not of the audio itself."""
    import hashlib

    given = click.get_current_context().params
    options = sorted(pair for pair in given.items() if pair[0] not in _WITHOUT_EFFECT)
    digest = hashlib.sha256(ascii([__version__, options]).encode())
    for utterance in utterances if isinstance(utterances, list) else ():
        digest.update(ascii([utterance.key, utterance.speaker, utterance.paths]).encode())
    for path in filter(os.path.isfile, files):
        with open(path, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
