"""Folders of recordings, and the keys that their files get."""

import logging
import os
from contextlib import suppress

from hushmm.io.audio import AudioSpan, Recording
from hushmm.io.audio_names import (
    AUDIO_SUFFIXES,
    SIGNATURE_BYTES,
    TELEPHONE,
    VIDEO,
    signed_format,
    suffix_of,
)
from hushmm.io.htk import HTK_SUFFIXES, HtkFile
from hushmm.io.kaldi_names import absolute
from hushmm.io.text import decode_leniently, shown, unreadable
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
    """The audio files or, if there are none, the HTK files.

    A video or a headerless file is left out if it has a copy in another format beside it.
    """
    audio = with_suffix(paths, AUDIO_SUFFIXES)
    sources = set(with_suffix(audio, (*VIDEO, *TELEPHONE)))
    copied = {os.path.splitext(path)[0] for path in audio if path not in sources}
    kept = [
        path for path in audio if path not in sources or os.path.splitext(path)[0] not in copied
    ]
    return kept or with_suffix(paths, HTK_SUFFIXES)


def warn_of_left_out(paths: list[str], recordings: list[str]) -> None:
    taken = set(recordings)
    if left := [path for path in paths if path not in taken and _is_audio(path)]:
        logging.getLogger("hushmm").warning(
            "%d recording(s), such as %s, have an unknown ending or a copy beside them, and are "
            "left out. Name them to have them read.",
            *(len(left), shown(left[0], 400)),
        )


def _is_audio(path: str) -> bool:
    if suffix_of(path) in (".txt", ".lab") or not os.path.isfile(path):
        return False
    with suppress(OSError), open(path, "rb") as file:
        return suffix_of(path) in AUDIO_SUFFIXES or bool(signed_format(file.read(SIGNATURE_BYTES)))
    return False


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
