"""A table of recordings and their transcripts, as a spreadsheet saves it."""

import csv
import io
import logging
import os
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from hushmm.errors import InputError
from hushmm.io.audio_names import AUDIO_SUFFIXES
from hushmm.io.folders import (
    TABLE_SUFFIXES,
    file_utterances,
    list_files,
    name_as_text,
    recordings_among,
)
from hushmm.io.kaldi_names import locate
from hushmm.io.text import Line, keyed, read_lines, read_text, shown
from hushmm.io.utterance import Utterance
from hushmm.io.words import as_key, fold, typed_words

_DELIMITERS = "\t;,|"
_HEADINGS = {  # the best name first, without case or separators
    "file": ("file", "filename", "path", "filepath", "audio", "audiofile", "audiopath",
             "audiofilepath", "wav", "wavfile", "wavfilename", "recording", "clip"),
    "text": ("text", "transcript", "transcription", "sentence", "words", "phrase", "command",
             "word", "label"),
    "speaker": ("speaker", "speakerid", "speakername", "spk", "spkid", "talker", "clientid"),
}  # fmt: skip
_ROWS_TO_SNIFF = 50


class _Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class _Columns(NamedTuple):
    file: int
    text: int
    speaker: int | None
    width: int


class _Finder:
    """Finds the recording that a cell names: by its path, or by a name that only one file has."""

    def __init__(self, folder: str, table_folder: str) -> None:
        self._folder, self._table_folder = folder, table_folder
        self.recordings = recordings_among(list_files(folder))
        self._by_name: dict[str, list[str]] = {}
        for path in self.recordings:
            relative = fold(name_as_text(os.path.relpath(path, folder)))
            names = {relative, os.path.basename(relative)}
            for name in names | {os.path.splitext(name)[0] for name in names}:
                self._by_name.setdefault(name, []).append(path)

    def find(self, cell: str) -> list[str]:
        name = cell.replace("\\", "/")
        if name.lower().endswith(AUDIO_SUFFIXES):
            for start in (self._table_folder, self._folder):
                if os.path.isfile(path := os.path.join(start, name)):
                    return [path]
        if found := self._by_name.get(fold(name)):
            return found
        if name.lower().endswith(AUDIO_SUFFIXES) and os.path.isfile(path := locate(name, "")):
            return [path]
        is_foreign = re.match(r"/|[A-Za-z]:/", name)  # a full path on the author's own machine
        return self._by_name.get(fold(os.path.basename(name)), []) if is_foreign else []


def read_spreadsheet(path: str, faults: list[str], folder: str | None = None) -> list[Utterance]:
    """The recordings are sought in `folder`, which is the table's own by default."""
    if not (text := read_text(path)).strip():
        raise InputError(f"{path}: the table is empty. Save it again.")
    table_folder = os.path.dirname(path) or os.curdir
    folder = folder or table_folder
    finder = _Finder(folder, table_folder)
    columns, rows = _find_columns(_split(text, finder, path), finder, path)
    found: list[tuple[str, _Row]] = []
    for row in rows:
        place, name = f"{path}:{row.number}", row.cell(columns.file)
        files = finder.find(name)
        if len(files) == 1:
            found.append((os.path.normpath(files[0]), row))
        elif files:
            faults.append(
                f"{place}: {shown(name)} could be {files[0]} or {files[1]}. Give its path."
            )
        else:
            faults.append(f"{place}: there is no recording {shown(name)} in {folder}.")
    first = keyed(((file, Line(row.number, "")) for file, row in found), path, faults)
    found = [(file, row) for file, row in found if first[file].number == row.number]
    listed = set(map(os.path.abspath, first))
    if unlisted := [file for file in finder.recordings if os.path.abspath(file) not in listed]:
        logging.getLogger("hushmm").warning(
            "%s has no row for %d recording(s), such as %s. They are left out.",
            *(path, len(unlisted), shown(unlisted[0], 400)),
        )
    utterances = file_utterances([file for file, _ in found], folder)
    speakers: dict[str, str] = {}  # "Ann" and "ann" are one, under the first spelling
    for index, (_, row) in enumerate(found):
        place, name = f"{path}:{row.number}", "_".join(row.cell(columns.speaker).split())
        utterances[index] = replace(
            utterances[index],
            place=place,
            text=_words(row, columns, place, faults),
            speaker=speakers.setdefault(fold(name), as_key(name)) if name else None,
        )
    return utterances


def lists_recordings(path: str) -> bool:
    """Whether it is such a table, and not lines of `key word word` under a table's ending."""
    if not (path.lower().endswith(TABLE_SUFFIXES) and os.path.isfile(path)):
        return False
    lines = [line.text for line in islice(read_lines(path), _ROWS_TO_SNIFF)]
    rows = [_Row(0, re.split(f"[{_DELIMITERS}]", line.replace('"', ""))) for line in lines]
    return any(
        re.match(r"[^\s,;|]*[,;|]", line)  # which no key would hold
        or None not in (_heading(row, "file"), _heading(row, "text"))
        for line, row in zip(lines, rows, strict=True)
    )


def _words(row: _Row, columns: _Columns, place: str, faults: list[str]) -> tuple[str, ...] | None:
    extra = [cell for cell in row.cells[columns.width :] if cell]  # after a comma left unquoted
    if extra and columns.text != columns.width - 1:
        faults.append(f"{place}: the row has too many cells. Put its transcript in quotes.")
    elif words := typed_words(" ".join([row.cell(columns.text), *extra])):
        return words
    else:
        faults.append(f"{place}: the transcript is empty. Write its words, or remove the row.")
    return None


def _split(text: str, finder: _Finder, path: str) -> list[_Row]:
    """With the delimiter that sets most recordings' names and headings apart."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _rows(start, delimiter, path) if len(row.cells) > 1]
        named = sum(any(_names_recording(cell, finder) for cell in row.cells) for row in rows)
        return named + sum(_heading(row, "text") is not None for row in rows), len(rows)

    start = "\n".join(text.lstrip().split("\n", _ROWS_TO_SNIFF)[:_ROWS_TO_SNIFF])
    delimiter = max(_DELIMITERS, key=merit)
    rows = _rows(text, delimiter, path)
    for row in rows:  # an open quote swallows the rows below it, names and all
        for line in (line for cell in row.cells for line in cell.split("\n")[1:]):
            cells = [cell.strip(' "') for cell in line.split(delimiter)]
            if len(cells) > 1 and any(_names_recording(cell, finder) for cell in cells):
                raise InputError(f'{path}:{row.number}: a " is never closed. Close or remove it.')
    return rows


def _rows(text: str, delimiter: str, path: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, number = [], 1
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append(_Row(number, stripped))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f'{path}:{number}: {error}. Look for a " that is never closed.') from None
    return rows


def _names_recording(cell: str, finder: _Finder) -> bool:
    return cell.lower().endswith(AUDIO_SUFFIXES) or bool(finder.find(cell))


def _heading(row: _Row, role: str) -> int | None:
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]
    return next((names.index(name) for name in _HEADINGS[role] if name in names), None)


def _find_columns(rows: list[_Row], finder: _Finder, path: str) -> tuple[_Columns, list[_Row]]:
    """The columns, and the rows below any title and header."""
    votes: Counter[int] = Counter()
    for row in rows[:_ROWS_TO_SNIFF]:  # "stop.wav" outvotes the transcript "stop"
        for column, cell in enumerate(row.cells):
            votes[column] += 2 * cell.lower().endswith(AUDIO_SUFFIXES) + bool(finder.find(cell))
    file = max(votes, key=votes.__getitem__, default=0)
    named = [_names_recording(row.cell(file), finder) for row in rows[:_ROWS_TO_SNIFF]]
    first = named.index(True) if any(named) else len(named)
    for index in reversed(range(first)):
        header = rows[index]
        if (text := _heading(header, "text")) is not None:
            titled = _heading(header, "file")
            if titled is not None and (votes[titled] == votes[file] or file == text):
                file = titled
            if file != text:
                width = max(column for column, cell in enumerate(header.cells) if cell) + 1
                columns = _Columns(file, text, _heading(header, "speaker"), max(width, file + 1))
                return columns, [row for row in rows[index + 1 :] if row.cells != header.cells]
    filled = {column for row in rows[first:] for column, cell in enumerate(row.cells) if cell}
    has_speakers = any(_heading(row, "speaker") is not None for row in rows[:first])
    if not any(named) or len(filled) != 2 or has_speakers:
        raise InputError(
            f"{path}: cannot tell which columns hold the recordings and their words. "
            "Head them `file` and `text`, and any speakers `speaker`."
        )
    above = [row for row in rows[:first] if all(map(row.cell, filled))]
    # A row above the data is a header in other words, or a recording that is missing. Only where
    # names have endings can the two be told apart.
    if rows[first].cell(file).lower().endswith(AUDIO_SUFFIXES) or (
        above and _heading(above[0], "file") == file
    ):
        above = above[1:]
    return _Columns(file, (filled - {file}).pop(), None, max(filled) + 1), above + rows[first:]
