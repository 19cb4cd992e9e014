"""Recordings with their transcripts, and every fault in them."""

import os
from dataclasses import replace

from hushmm.errors import InputError
from hushmm.io.audio_names import AUDIO_SUFFIXES
from hushmm.io.data_dir import is_data_dir, read_data_dir, table_paths
from hushmm.io.folders import (
    TABLE_SUFFIXES,
    file_utterances,
    list_files,
    recordings_among,
    warn_of_left_out,
    with_suffix,
)
from hushmm.io.spreadsheet import read_spreadsheet
from hushmm.io.text import StrPath, read_text, shown
from hushmm.io.utterance import Utterance, distinct
from hushmm.io.words import fold, typed_words

_WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".ods", ".numbers")


def read_training_data(
    path: StrPath, *, allow_pipes: bool = False
) -> tuple[list[Utterance], list[str]]:
    """The utterances that have a transcript and can be opened, and a message for each fault.

    `path` is a Kaldi data directory, a CSV or TSV file, or a folder of recordings with one such
    table or with a .txt beside each. A fault that leaves nothing to check raises InputError.
    """
    name = os.fspath(path)
    faults: list[str] = []
    if not os.path.isdir(name):
        _refuse_part_of_folder(name)
        utterances = read_spreadsheet(name, faults)
    elif is_data_dir(name):
        utterances = _from_data_dir(name, allow_pipes, faults)
    else:
        utterances = _from_folder(name, faults)
    usable = []
    for utterance in distinct(utterances, faults):
        try:
            if utterance.paths or not allow_pipes:  # a command is too dear to run for a check
                utterance.probe()
            if not all(map(os.path.getsize, utterance.paths)):
                raise InputError(f"{utterance.place}: the recording is empty. Make it again.")
        except InputError as error:
            faults.append(str(error))
        else:
            if utterance.text is not None:
                usable.append(utterance)
    if not usable and not faults:
        raise InputError(f"{name}: it lists no recordings.")
    return usable, faults


def has_transcripts(path: StrPath) -> bool:
    """Whether it is a table, or a plain folder with a table or with a .txt beside a recording."""
    name = os.fspath(path)
    if not os.path.isdir(name):
        return name.lower().endswith(TABLE_SUFFIXES)
    files = [] if is_data_dir(name) else list_files(name)
    return any(with_suffix(files, TABLE_SUFFIXES) + _notes_beside(recordings_among(files), files))


def _refuse_part_of_folder(path: str) -> None:
    folder = os.path.dirname(path)
    if path.lower().endswith(AUDIO_SUFFIXES) or (
        is_data_dir(folder) and path in table_paths(folder)
    ):
        raise InputError(
            f"{path}: this is only a part of the data. "
            "Name the folder that has all the recordings and their transcripts."
        )


def _from_data_dir(folder: str, allow_pipes: bool, faults: list[str]) -> list[Utterance]:
    text = os.path.join(folder, "text")
    if not os.path.isfile(text):
        raise InputError(f"{text}: no such file. Training needs it, with lines `KEY word word`.")
    utterances = read_data_dir(folder, allow_pipes, faults)
    faults.extend(
        f"{utterance.place}: {shown(utterance.key)} has no transcript. Add a line to {text}."
        for utterance in utterances
        if utterance.text is None
    )
    return utterances


def _from_folder(folder: str, faults: list[str]) -> list[Utterance]:
    files = list_files(folder)
    recordings = recordings_among(files)
    beside = _notes_beside(recordings, files)
    tables = with_suffix(files, TABLE_SUFFIXES)
    if tables and sum(map(bool, beside)) <= len(recordings) / 2:
        if len(tables) > 1:
            raise InputError(
                f"{folder}: there are several tables ({shown(', '.join(tables), 300)}). "
                "Name the one to train on instead of the folder."
            )
        return read_spreadsheet(tables[0], faults, folder)
    warn_of_left_out(files, recordings)
    if not recordings:
        raise InputError(f"{folder}: this folder has no audio files, no wav.scp and no feats.scp.")
    if not any(beside):
        workbooks = with_suffix(files, _WORKBOOK_SUFFIXES)
        raise InputError(
            f"{folder}: the recordings have no transcripts. Put a .txt beside each, or add one "
            "CSV with the columns `file` and `text`."
            + (f" To use {workbooks[0]}, save it as CSV." if workbooks else "")
        )
    return [
        replace(utterance, text=_read_note(note, utterance.place, faults))
        for utterance, note in zip(file_utterances(recordings, folder), beside, strict=True)
    ]


def _notes_beside(recordings: list[str], files: list[str]) -> list[str | None]:
    """For each a.wav: its a.txt, a.lab or a.wav.txt, in any letter case."""
    notes = {_stem(path): path for end in (".lab", ".txt") for path in with_suffix(files, (end,))}
    return [notes.get(_stem(path)) or notes.get(_stem(f"{path}.txt")) for path in recordings]


def _stem(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, fold(os.path.splitext(name)[0]))


def _read_note(note: str | None, recording: str, faults: list[str]) -> tuple[str, ...] | None:
    try:
        if note is None:
            wanted = os.path.splitext(os.path.basename(recording))[0] + ".txt"
            raise InputError(
                f"{shown(recording, 400)}: there is no transcript. "
                f"Write its words in {shown(wanted)}, beside it."
            )
        if words := typed_words(read_text(note)):
            return words
        raise InputError(f"{note}: there are no words. Write them, or remove the recording.")
    except InputError as error:
        faults.append(str(error))
        return None
