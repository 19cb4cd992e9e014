"""Whatever a user names as input, turned into utterances."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

from hushmm.errors import InputError, UsageError
from hushmm.io.audio import MAX_STREAM_BYTES, AudioSpan, Recording
from hushmm.io.audio_names import AUDIO_SUFFIXES, signed_format
from hushmm.io.data_dir import audio_entries, is_data_dir, read_data_dir, table_paths
from hushmm.io.folders import (
    TABLE_SUFFIXES,
    file_key,
    file_utterance,
    file_utterances,
    list_files,
    recordings_among,
    warn_of_left_out,
)
from hushmm.io.htk import HTK_SUFFIXES, is_htk
from hushmm.io.kaldi_names import Specifier, is_specifier, read_scp
from hushmm.io.kaldi_reader import (
    MAX_KEY_BYTES,
    is_archive,
    is_lone_matrix,
    is_readable,
    read_entries,
    scp_entries,
)
from hushmm.io.mpeg import starts_with_frames
from hushmm.io.streams import check_allowed, is_command, is_stream, open_input, read_up_to
from hushmm.io.text import Line, StrPath, raise_together, shown, unreadable
from hushmm.io.utterance import Utterance, distinct

_ENTRIES_TO_JUDGE = 5


def read_inputs(
    inputs: Sequence[StrPath], *, allow_pipes: bool = False, channel: int | None = None
) -> Iterator[Utterance]:
    """The utterances of audio files, HTK files, folders, CSVs, data directories and rspecifiers.

    A bad utterance is yielded like any other, and raises InputError when it is loaded. A fault
    of a whole input is raised by this call or, for an archive on a pipe, when it is reached.
    `channel`, counted from 0, is read in place of the channels' average.
    """
    if isinstance(inputs, str | os.PathLike):
        inputs = [inputs]
    groups = [on_channel(_read_input(os.fspath(name), allow_pipes), channel) for name in inputs]
    utterances = distinct(chain.from_iterable(groups))
    is_listed = all(isinstance(group, list) for group in groups)
    return iter(list(utterances)) if is_listed else utterances


def on_channel(utterances: Iterable[Utterance], channel: int | None) -> Iterable[Utterance]:
    """A list stays a list. A segment that names its own channel keeps it."""
    if channel is None:
        return utterances
    if not isinstance(channel, int) or channel < 0:
        raise UsageError(f"a channel is a whole number, counted from 0, not {channel!r}")
    chosen = (
        replace(one, source=replace(one.source, channel=channel))
        if isinstance(one.source, AudioSpan) and one.source.channel is None
        else one
        for one in utterances
    )
    return list(chosen) if isinstance(utterances, list) else chosen


def input_paths(inputs: Sequence[StrPath]) -> list[str]:
    """The files that the inputs name, for refuse_overwrite. Each utterance has its own `paths`."""
    paths = []
    for name in [os.fspath(given) for given in inputs]:
        if os.path.isdir(name):
            paths += table_paths(name) if is_data_dir(name) else list_files(name)
        else:
            paths.append(Specifier.parse(name).name if is_specifier(name) else name)
    return [path for path in paths if not is_stream(path)]


def _read_input(name: str, allow_pipes: bool) -> Iterable[Utterance]:
    if is_specifier(name) and not os.path.exists(name):
        return _read_table(Specifier.parse(name), allow_pipes)
    if os.path.isdir(name):
        return _read_folder(name, allow_pipes)
    if os.path.isfile(name) and not is_stream(name):
        return _read_file(name, allow_pipes)
    if is_command(name):
        check_allowed(name, allow_pipes)
        recording = Recording(name, allow_pipes=True, working_dir=os.getcwd())
        return [Utterance("command", AudioSpan(recording), name)]
    if not is_stream(name):
        raise unreadable(name, FileNotFoundError())
    with open_input(name) as stream:
        data = read_up_to(stream, MAX_STREAM_BYTES + 1)
    if len(data) > MAX_STREAM_BYTES:
        raise InputError(
            f"{name}: audio on a pipe may take at most {MAX_STREAM_BYTES >> 30} GiB. "
            "Save it to a file, or use `hushmm listen`."
        )
    key = "stdin" if name == "-" else file_key(name)
    return [Utterance(key, AudioSpan(Recording(name, data=data)), name)]


def _read_folder(folder: str, allow_pipes: bool) -> list[Utterance]:
    if is_data_dir(folder):
        return read_data_dir(folder, allow_pipes)
    files = list_files(folder)
    warn_of_left_out(files, paths := recordings_among(files))
    if paths:
        return file_utterances(paths, folder)
    raise InputError(
        f"{shown(folder, 400)}: this folder has no audio files, no wav.scp and no feats.scp."
    )


def _read_file(path: str, allow_pipes: bool) -> Iterable[Utterance]:
    lower = path.lower()
    if lower.endswith(AUDIO_SUFFIXES):
        return [file_utterance(file_key(path), path, is_htk=False)]
    if lower.endswith(".scp"):
        return _read_table(Specifier(("scp",), path), allow_pipes)
    if lower.endswith(TABLE_SUFFIXES):
        from hushmm.io.spreadsheet import read_spreadsheet

        faults: list[str] = []
        utterances = read_spreadsheet(path, faults)
        raise_together(faults)
        return utterances
    with open_input(path) as file:
        head = file.read(MAX_KEY_BYTES)
    if lower.endswith((".ark", ".ark.gz")) or is_archive(head) or is_lone_matrix(head):
        return _read_table(Specifier(("ark",), path), allow_pipes)
    return [file_utterance(file_key(path), path, lower.endswith(HTK_SUFFIXES) or is_htk(head))]


def _read_table(specifier: Specifier, allow_pipes: bool) -> Iterable[Utterance]:
    name = specifier.name
    if "ark" in specifier.options:
        entries = read_entries(specifier, allow_pipes)
        return entries if is_stream(name) else list(entries)
    if not (table := read_scp(name, allow_pipes)):
        logging.getLogger("hushmm").warning("%s: the list is empty.", name)
    if _lists_audio(table, name, allow_pipes):
        entries = iter(audio_entries(table, name, allow_pipes))
    else:
        entries = scp_entries(table, name, allow_pipes)
    return list(filter(is_readable, entries) if "p" in specifier.options else entries)


def _lists_audio(table: dict[str, Line], name: str, allow_pipes: bool) -> bool:
    """By the files' endings, or by what the first entries hold. The list's name comes last."""
    if any(line.text.lower().endswith(AUDIO_SUFFIXES) for line in table.values()):
        return True
    if name.endswith("wav.scp") and any(is_command(line.text) for line in table.values()):
        return True  # which spares running one
    for entry in audio_entries(dict(islice(table.items(), _ENTRIES_TO_JUDGE)), name, allow_pipes):
        with suppress(InputError):
            if isinstance(span := entry.source, AudioSpan) and not any(map(is_stream, span.paths)):
                head = span.recording.head(MAX_KEY_BYTES)
                return bool(signed_format(head)) or starts_with_frames(head)
    return "wav" in os.path.basename(name)
