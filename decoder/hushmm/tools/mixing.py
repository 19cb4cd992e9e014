"""Noisy copies of a data set, for measuring a recogniser under a noise of one's choice."""

import logging
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hushmm.arrays import Doubles
from hushmm.errors import InputError, UsageError
from hushmm.io.atomic import refuse_overwrite
from hushmm.io.data_dir import is_data_dir, write_tables
from hushmm.io.inputs import input_paths, on_channel, read_inputs
from hushmm.io.text import StrPath, raise_together, shown
from hushmm.io.training_data import has_transcripts, read_training_data
from hushmm.io.utterance import Utterance, as_noise
from hushmm.io.wav import write_wav

NOISE_SAMPLE_S = 4

_CROSSFADE_S = 0.05
_MAX_DB = 100
_FAINT_DB = 15  # below the mean of the set
_MAX_LEAD_IN_S = 3600
_PEAK = 32767

Draw = Callable[[int], Doubles]  # gives the next n samples of a noise


def mix(
    data: StrPath,
    output_dir: StrPath,
    noise: StrPath,
    snr_db: float,
    swing_db: float = 0.0,
    period_s: float | tuple[float, float] = 10.0,
    lead_in_s: float = 0.3,
    seed: int = 0,
    *,
    phase: float = 0.0,
    keep_noise: bool = False,
    allow_pipes: bool = False,
    channel: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Lay one unbroken noise track under the utterances, and write a Kaldi data directory.

    Args:
        data: Recordings, in any form that training or decoding takes.
        output_dir: Gets the tables, wav/, and noise.wav: the 4 s before the first utterance.
        noise: An audio file, which is looped if it is short, or "white".
        snr_db: The mean power of all the speech over that of the track before any swing.
            A quiet utterance has a lower SNR than a loud one, as it would in a room.
        swing_db: The noise level follows a sine, this far above and below its middle.
        period_s: The sine's period, or its periods at the start and at the end of the track.
        lead_in_s: Noise alone before each utterance.
        seed: Chooses the white noise, or where in the file the track starts.
        phase: The share of its cycle that the sine has run at the first utterance.
        keep_noise: Also write the noise under each utterance, in noise/ and noise.scp.
        allow_pipes: Run the commands in a wav.scp.
        channel: Of the speech, counted from 0; by default they are averaged.
        progress: Called with the number of utterances written, and the number in all.

    Returns:
        The output directory.
    """
    periods = (period_s, period_s) if np.ndim(period_s) == 0 else period_s
    options = _Options(snr_db, swing_db, np.array(periods, float), lead_in_s, seed, phase)
    folder = Path(output_dir).absolute()
    utterances = list(on_channel(_read_speech(data, allow_pipes), channel))
    recording = None if noise == "white" else _read_noise(noise, allow_pipes)
    names = _file_names(utterances)
    audio = {"wav.scp": [folder / "wav" / name for name in names]}
    if keep_noise:
        audio["noise.scp"] = [folder / "noise" / name for name in names]
    tables = _tables(utterances, audio)
    _check_outputs(folder, tables, audio, data, [*utterances, *filter(None, [recording])])

    mixer = _Mixer(utterances, recording, options)
    peak = max(np.abs([speech + under, under]).max(initial=0) for speech, under in mixer.pairs())
    gain = _PEAK / max(peak, _PEAK)  # one gain for all, so that neither levels nor SNRs shift
    if gain < 1:
        logging.getLogger("hushmm").warning(
            "all of %s is turned down by %.1f dB, so as not to clip.",
            *(output_dir, -20 * math.log10(gain)),
        )
    pairs = mixer.pairs()
    write_wav(folder / "noise.wav", gain * next(pairs)[1], mixer.rate)
    for index, (speech, under) in enumerate(pairs):
        write_wav(audio["wav.scp"][index], gain * (speech + under), mixer.rate)
        if keep_noise:
            write_wav(audio["noise.scp"][index], gain * under, mixer.rate)
        if progress:
            progress(index + 1, len(utterances))
    write_tables(folder, tables)
    return Path(output_dir)


def kept_noise(path: str) -> str:
    """For mix's noise/ folder, the list that has its files' true keys; else the path itself."""
    listed = Path(path).absolute().with_name("noise.scp") if Path(path).name == "noise" else None
    if listed and os.path.isdir(path) and listed.is_file():
        return str(listed)
    return path


@dataclass(frozen=True)
class _Options:
    snr_db: float
    swing_db: float
    periods_s: Doubles  # at the start and at the end
    lead_in_s: float
    seed: int
    phase: float

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("the SNR in dB", self.snr_db, -_MAX_DB, _MAX_DB),
            ("the swing in dB", self.swing_db, 0, _MAX_DB),
            ("the lead-in in seconds", self.lead_in_s, 0, _MAX_LEAD_IN_S),
            ("the phase", self.phase, 0, 1),
            ("the seed", self.seed, 0, math.inf),
        ):
            if not low <= value <= high:
                raise UsageError(f"{name} must be from {low} to {high}, not {value}.")
        if self.periods_s.shape != (2,) or not all(0.01 <= p < math.inf for p in self.periods_s):
            raise UsageError("the period must be one or two finite times of at least 0.01 s.")


class _Mixer:
    """Makes the same track on every pass, so only one utterance need be in memory."""

    def __init__(
        self, utterances: list[Utterance], recording: Utterance | None, options: _Options
    ) -> None:
        self._utterances, self._options = utterances, options
        self.rate = Counter(u.native_rate() for u in utterances).most_common(1)[0][0]
        self._loop = None if recording is None else _seamless_loop(recording, self.rate)
        lengths, energies = zip(*(_measure(u.samples(self.rate)) for u in utterances), strict=True)
        if not sum(energies):
            raise InputError("the recordings are silent, so no noise can have that SNR.")
        lead_in = round(options.lead_in_s * self.rate)
        self._lengths = [NOISE_SAMPLE_S * self.rate, *(lead_in + length for length in lengths)]
        draw = self._start_noise()
        noise_energies = [_measure(draw(length))[1] for length in self._lengths]
        noise_power = sum(noise_energies[1:]) / sum(self._lengths[1:])
        if not noise_power:
            raise InputError("the noise is silent under the speech. Choose another file or seed.")
        speech_power = sum(energies) / sum(lengths)
        _warn_of_faint(
            utterances, np.divide(energies, np.maximum(lengths, 1)) / speech_power, options.snr_db
        )
        self._scale = math.sqrt(speech_power / noise_power) * 10 ** (-options.snr_db / 20)

    def pairs(self) -> Iterator[tuple[Doubles, Doubles]]:
        """Speech and noise of equal length: first the noise sample, then each utterance."""
        draw, position = self._start_noise(), -self._lengths[0]
        for utterance, length in zip([None, *self._utterances], self._lengths, strict=True):
            speech = np.zeros(length)
            if utterance is not None:
                samples = utterance.samples(self.rate)
                speech[length - len(samples) :] = samples
            yield speech, draw(length) * self._level(position, length)
            position += length

    def _level(self, position: int, length: int) -> Doubles | float:
        if not self._options.swing_db:
            return self._scale
        time_s = np.arange(position, position + length) / self.rate  # 0 at the first utterance
        first, last = self._options.periods_s
        slope = (last - first) * self.rate / sum(self._lengths[1:])
        cycles = time_s / first
        if slope:  # the integral of dt / (first + slope t)
            cycles = np.minimum(cycles, 0) + np.log1p(slope * np.maximum(cycles, 0)) / slope
        cycles += self._options.phase
        return self._scale * 10 ** (self._options.swing_db * np.sin(2 * np.pi * cycles) / 20)

    def _start_noise(self) -> Draw:
        rng, loop = np.random.default_rng(self._options.seed), self._loop
        if loop is None:
            return rng.standard_normal
        position = int(rng.integers(len(loop)))

        def draw(length: int) -> Doubles:
            nonlocal position
            position += length
            return loop[np.arange(position - length, position) % len(loop)]

        return draw


def _warn_of_faint(utterances: list[Utterance], shares: Doubles, snr_db: float) -> None:
    """`shares` has each one's power over the set's."""
    if len(faint := np.flatnonzero((shares > 0) & (shares < 10 ** (-_FAINT_DB / 10)))):
        logging.getLogger("hushmm").warning(
            "%d of the %d recordings are over %d dB quieter than the set, so their SNR is far "
            "lower: %.0f dB for %s. To avoid that, mix each level of recording by itself.",
            *(len(faint), len(shares), _FAINT_DB),
            *(snr_db + 10 * math.log10(shares[faint[0]]), shown(utterances[faint[0]].key)),
        )


def _measure(samples: np.ndarray) -> tuple[int, float]:
    """The length, and the energy without any DC offset."""
    return len(samples), len(samples) * float(samples.var(dtype=float)) if len(samples) else 0.0


def _seamless_loop(recording: Utterance, rate: int) -> Doubles:
    samples = as_noise(recording).samples(rate).astype(float)
    overlap = round(_CROSSFADE_S * rate)
    if len(samples) < 2 * overlap or samples.min() == samples.max():
        raise InputError(
            f"{recording.place}: the noise is silent or under {2 * _CROSSFADE_S} s long. "
            "Give a few seconds of it at least."
        )
    samples -= samples.mean()
    angle = np.linspace(0, np.pi / 2, overlap)  # sin² + cos² keeps the power through the join
    samples[:overlap] = samples[:overlap] * np.sin(angle) + samples[-overlap:] * np.cos(angle)
    return samples[:-overlap]


def _read_speech(data: StrPath, allow_pipes: bool) -> list[Utterance]:
    """In the order of Kaldi's tables, so that decoding meets the track in its own order."""
    if has_transcripts(data):
        utterances, faults = read_training_data(data)
    else:
        utterances, faults = list(read_inputs([data], allow_pipes=allow_pipes)), []
        for utterance in utterances:
            try:
                utterance.native_rate()
            except InputError as error:
                faults.append(str(error))
    raise_together(faults)
    if not utterances:
        raise InputError(f"{data}: it lists no recordings.")
    return sorted(utterances, key=lambda utterance: utterance.key)


def _read_noise(noise: StrPath, allow_pipes: bool) -> Utterance:
    recordings = list(read_inputs([noise], allow_pipes=allow_pipes))
    if len(recordings) != 1:
        raise UsageError(f"{noise}: the noise must be one audio file, or `white`.")
    return recordings[0]


def _file_names(utterances: list[Utterance]) -> list[str]:
    """The key where it is a safe name on any disk; else what is safe of it, and a number."""
    names, taken = [], set()
    for number, utterance in enumerate(utterances, 1):
        stem = re.sub(r"[^\w-]", "_", utterance.key)[:60]
        is_plain = stem == utterance.key and stem.casefold() not in taken
        taken.add(stem.casefold())
        names.append(f"{stem}.wav" if is_plain else f"{stem}.{number}.wav")
    return [os.fsdecode(name.encode()) for name in names]  # UTF-8 in any locale, like the tables


def _tables(utterances: list[Utterance], audio: dict[str, list[Path]]) -> dict[str, dict[str, str]]:
    keys = [utterance.key for utterance in utterances]
    tables = {"utt2spk": {u.key: u.speaker or u.key for u in utterances}}
    spoken: dict[str, list[str]] = {}
    for key, speaker in tables["utt2spk"].items():
        spoken.setdefault(speaker, []).append(key)
    tables["spk2utt"] = {speaker: " ".join(own) for speaker, own in spoken.items()}
    if text := {u.key: " ".join(u.text) for u in utterances if u.text is not None}:
        tables["text"] = text
    for name, paths in audio.items():
        tables[name] = dict(zip(keys, map(str, paths), strict=True))
    return tables


def _check_outputs(
    folder: Path,
    tables: dict[str, dict[str, str]],
    audio: dict[str, list[Path]],
    data: StrPath,
    sources: Sequence[Utterance],
) -> None:
    outputs = [folder, *(folder / name for name in ("noise.wav", *tables))]
    outputs += [path for paths in audio.values() for path in paths]
    inputs = [data, *input_paths([data]), *(path for source in sources for path in source.paths)]
    refuse_overwrite(outputs, inputs)
    if folder.resolve().is_relative_to(os.path.realpath(data)) and not is_data_dir(os.fspath(data)):
        logging.getLogger("hushmm").warning(
            "%s is inside %s, whose recordings will now include the noisy ones. Move it out.",
            *(folder, data),
        )
    for name in ("segments", "feats.scp", "text", "noise.scp"):
        if name not in tables and os.path.exists(folder / name):
            raise UsageError(
                f"{folder / name} would not match the new audio. "
                "Remove it, or choose another output folder."
            )
