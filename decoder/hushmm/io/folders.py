"""Folders of recordings, and the keys that their files get."""

import logging
import os

from hushmm.io.audio import AudioSpan, Recording
from hushmm.io.audio_formats import AUDIO_SUFFIXES
from hushmm.io.htk import HTK_SUFFIXES, HtkFile
from hushmm.io.kaldi_names import absolute
from hushmm.io.text import decode_leniently, unreadable
from hushmm.io.utterance import Utterance
from hushmm.io.words import as_key

TABLE_SUFFIXES = (".csv", ".tsv")


def list_files(folder: str) -> list[str]:
    """Every file at any depth but the hidden ones, sorted by path."""

    def fail(error: OSError) -> None:
        if error.filename == folder:
            raise unreadable(folder, error)
        logging.getLogger("hushmm").warning("%s It is left out.", unreadable(error.filename, error))

    paths, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:  # a link has led back
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name != "__MACOSX")
        paths += [os.path.join(parent, name) for name in names if not name.startswith((".", "~$"))]
    return sorted(paths)


def with_suffix(paths: list[str], suffixes: tuple[str, ...]) -> list[str]:
    return [path for path in paths if path.lower().endswith(suffixes)]


def recordings_among(paths: list[str]) -> list[str]:
    """The audio files or, if there are none, the HTK files."""
    return with_suffix(paths, AUDIO_SUFFIXES) or with_suffix(paths, HTK_SUFFIXES)


def file_key(path: str) -> str:
    return _path_key(os.path.basename(path))


def file_utterances(paths: list[str], folder: str) -> list[Utterance]:
    """Keyed by name or, if any two share one (ann/1.wav, bob/1.wav), by path within the folder."""
    keys = [file_key(path) for path in paths]
    if len(set(keys)) < len(keys):
        keys = [_path_key(os.path.relpath(path, folder)) for path in paths]
    return [
        file_utterance(key, path, is_htk=path.lower().endswith(HTK_SUFFIXES))
        for key, path in zip(keys, paths, strict=True)
    ]


def file_utterance(key: str, path: str, is_htk: bool) -> Utterance:
    source = HtkFile(absolute(path)) if is_htk else AudioSpan(Recording(absolute(path)))
    return Utterance(key, source, path)


def name_as_text(path: str) -> str:
    """What a file's name spells, whatever the locale and the system that wrote it."""
    return decode_leniently(os.fsencode(path))


def _path_key(path: str) -> str:
    return as_key(name_as_text(os.path.splitext(path)[0]))
