"""Kaldi data directories."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import cast

from hushmm.io.atomic import atomic_write
from hushmm.io.audio import AudioSpan, Recording
from hushmm.io.kaldi_names import Target, scp_folder
from hushmm.io.kaldi_reader import scp_entries
from hushmm.io.matrix import FeatureMatrix
from hushmm.io.streams import is_command
from hushmm.io.text import Line, StrPath, read_table, read_text, report, shown
from hushmm.io.transcripts import read_transcripts
from hushmm.io.utterance import Broken, MatrixSource, Utterance
from hushmm.io.words import as_key

_TABLES = ("wav.scp", "feats.scp", "segments", "utt2spk", "spk2utt", "text", "frame_shift")
_MAX_TIME_S = 1e9


def is_data_dir(folder: str) -> bool:
    return any(os.path.isfile(os.path.join(folder, name)) for name in ("wav.scp", "feats.scp"))


def table_paths(folder: str) -> list[str]:
    return [path for name in _TABLES if os.path.exists(path := os.path.join(folder, name))]


def read_data_dir(
    folder: str, allow_pipes: bool, faults: list[str] | None = None
) -> list[Utterance]:
    """In the order of segments, wav.scp or feats.scp. Faults are raised, or added to `faults`."""
    utterances = _audio_or_features(folder, allow_pipes, faults)
    if not utterances and faults is None:
        logging.getLogger("hushmm").warning(
            "%s: there are no utterances, since its segments, wav.scp or feats.scp is empty.",
            folder,
        )
    speakers = _read_speakers(folder, utterances, faults)
    text = os.path.join(folder, "text")
    words = read_transcripts(text, faults) if os.path.isfile(text) else {}
    # Matched as keys, since two editors may have saved one accent in two ways.
    texts = {as_key(key): tuple(said) for key, said in words.items()}
    if faults is not None:
        known = {as_key(utterance.key) for utterance in utterances}
        faults.extend(
            f"{text}: {shown(key)} has a transcript but no recording. Add one, or remove the line."
            for key in texts
            if key not in known
        )
    return [
        replace(utterance, speaker=speakers.get(key), text=texts.get(key))
        for utterance in utterances
        for key in [as_key(utterance.key)]
    ]


def write_tables(folder: StrPath, tables: dict[str, dict[str, str]]) -> None:
    """Each table by its file name, with its keys in Kaldi's order."""
    for name, table in tables.items():
        with atomic_write(os.path.join(folder, name)) as file:
            file.writelines(f"{key} {table[key]}".rstrip() + "\n" for key in sorted(table))


def audio_entries(table: dict[str, Line], name: str, allow_pipes: bool) -> list[Utterance]:
    """The recordings of a wav.scp."""
    entries, folder = [], scp_folder(name)
    for key, line in table.items():
        target = Target.parse(line.text, folder)
        source: AudioSpan | Broken
        if not line.text or target.ranges is not None:
            source = Broken("write this line as `KEY PATH`.", is_audio=True)
        else:
            source = AudioSpan(
                Recording(
                    target.name, target.offset or 0, allow_pipes, working_dir=target.working_dir
                )
            )
        entries.append(Utterance(key, source, f"{name}:{line.number}"))
    return entries


def _audio_or_features(folder: str, allow_pipes: bool, faults: list[str] | None) -> list[Utterance]:
    wav, feats, segments = (os.path.join(folder, name) for name in _TABLES[:3])
    if os.path.isfile(wav):
        recordings = audio_entries(read_table(wav, faults), wav, allow_pipes)
        if not os.path.isfile(feats) or _is_usable(recordings, wav, allow_pipes):
            if not os.path.isfile(segments):
                return recordings
            by_key = {as_key(recording.key): recording for recording in recordings}
            return [
                Utterance(key, _segment(line.text, by_key), f"{segments}:{line.number}")
                for key, line in read_table(segments, faults).items()
            ]
    entries = scp_entries(read_table(feats, faults), feats, allow_pipes)
    if (shift_ms := _frame_shift_ms(os.path.join(folder, "frame_shift"), faults)) is None:
        return list(entries)
    return [
        one
        if one.is_audio
        else replace(one, source=_Timed(cast(MatrixSource, one.source), shift_ms))
        for one in entries
    ]


@dataclass(frozen=True)
class _Timed:
    """Features whose frame period the directory states, since an archive does not."""

    source: MatrixSource
    frame_shift_ms: float

    @property
    def paths(self) -> tuple[str, ...]:
        return self.source.paths

    def load(self) -> FeatureMatrix:
        matrix = self.source.load()
        return replace(matrix, frame_shift_ms=matrix.frame_shift_ms or self.frame_shift_ms)


def _frame_shift_ms(path: str, faults: list[str] | None) -> float | None:
    if not os.path.isfile(path):
        return None
    text = read_text(path).strip()
    with suppress(ValueError):
        if 0 < (seconds := float(text.replace(",", "."))) <= 1:
            return 1000 * seconds
    report(f"{path}: {shown(text)} is no frame period. Write it in seconds, as in 0.01.", faults)
    return None


def _is_usable(recordings: list[Utterance], name: str, allow_pipes: bool) -> bool:
    for recording in recordings:
        span = recording.source
        if isinstance(span, AudioSpan) and is_command(span.recording.name):
            cause = "" if allow_pipes else "is a command, which needs --allow-pipes"
        else:
            cause = "" if any(map(os.path.isfile, recording.paths)) else "names no file that exists"
        if cause:
            log = logging.getLogger("hushmm")
            log.warning("%s %s, so feats.scp is read instead of %s.", recording.place, cause, name)
            return False
    return bool(recordings)


def _segment(text: str, recordings: dict[str, Utterance]) -> AudioSpan | Broken:
    try:
        name, start, end, *rest = text.split()
        start_s, end_s = (float(time.replace(",", ".")) for time in (start, end))
        (channel,) = [int(field) for field in rest] or [-1]
    except ValueError:
        form = "write this line as `UTTERANCE RECORDING START END [CHANNEL]`, in seconds."
        return Broken(form, is_audio=True)
    if (recording := recordings.get(as_key(name))) is None:
        return Broken(f"the recording {shown(name)} is not in wav.scp. Add it.", is_audio=True)
    if not isinstance(recording.source, AudioSpan):
        return Broken(f"its recording, at {recording.place}, names no file.", is_audio=True)
    if not (0 <= start_s < _MAX_TIME_S and (end_s == -1 or start_s <= end_s < _MAX_TIME_S)):
        fault = (
            f"a segment cannot run from {shown(start)} to {shown(end)} s. "
            "Give its start, then its end or -1."
        )
        return Broken(fault, is_audio=True)
    return AudioSpan(
        recording.source.recording,
        start_s,
        None if end_s == -1 else end_s,
        None if channel < 0 else channel,
    )


def _read_speakers(
    folder: str, utterances: list[Utterance], faults: list[str] | None
) -> dict[str, str]:
    speakers = {}
    if os.path.isfile(path := os.path.join(folder, "utt2spk")):
        for key, line in read_table(path, faults).items():
            if line.text:
                speakers[as_key(key)] = as_key(" ".join(line.text.split()))
            else:
                report(f"{path}:{line.number}: {shown(key)} has no speaker. Add one.", faults)
    elif os.path.isfile(path := os.path.join(folder, "spk2utt")):
        for speaker, line in read_table(path, faults).items():
            speakers.update({as_key(key): as_key(speaker) for key in line.text.split()})
    else:
        return {}
    if unlisted := [one.key for one in utterances if as_key(one.key) not in speakers]:
        logging.getLogger("hushmm").warning(
            "%s has no speaker for %d utterance(s), such as %s. Each counts as one of its own.",
            *(path, len(unlisted), shown(unlisted[0])),
        )
    return speakers
