"""Digit strings that other programs and real rooms have spoilt, with and without the mending."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
import soxr

import hushmm
from benchmarks.harness import Bench, samples
from egs.common.experiment import Noise, note, utterances
from egs.common.tables import print_table

SNR_DB = 15
Spoiler = Callable[[np.ndarray, int], np.ndarray]  # samples within ±1, and their rate


def spoilt(bench: Bench) -> None:
    digits = bench.digits
    noise = Noise("factory" if "factory" in digits.noise_files() else "white", SNR_DB)
    model, rows = digits.model(), []
    rate = model.sample_rate
    takes = {one.key: samples(one, rate) for one in utterances(digits.noisy(noise))}
    for name, spoil in spoilers(bench.options.rooms):
        heard = [
            hushmm.Utterance.from_samples(key, spoil(take / np.abs(take).max() / 2, rate), rate)
            for key, take in takes.items()
        ]
        plain, mended = (
            list(
                hushmm.Recognizer(model, noise=hushmm.Auto(mend=mend)).decode_all(
                    heard, jobs=bench.options.jobs, carry="utterance"
                )
            )
            for mend in ("off", "on")
        )
        warned = np.mean([bool(result.warnings) for result in mended])
        rows.append([name, digits.score(plain), digits.score(mended), f"{warned:.0%}"])
    print_table(
        f"Spoilt sound, each from a cold start: {digits}, in {noise}",
        ["Sound", "`--mend off`, WER %", "Default", "Warned"],
        rows,
    )


def spoilers(rooms: Path | None) -> Iterator[tuple[str, Spoiler]]:
    yield "Unspoilt", lambda sound, _: sound
    yield "Clipped by 20 dB", lambda sound, _: np.clip(10 * sound / np.abs(sound).max(), -1, 1)
    if _has(shutil.which("sox"), "sox"):
        yield "Telephone, µ-law", partial(_telephone, codec="ul")
        yield "Telephone, GSM", partial(_telephone, codec="gsm")
    if _has(find_spec("webrtc_noise_gain"), "pip install webrtc-noise-gain"):
        yield "WebRTC's suppressor", partial(_webrtc, gain_dbfs=0, suppression=4)
        yield "WebRTC's automatic gain", partial(_webrtc, gain_dbfs=15, suppression=0)
    if _has(find_spec("pyrnnoise"), "pip install pyrnnoise"):
        yield "RNNoise", _rnnoise
    if rooms and _has(paths := sorted(rooms.rglob("*.wav")), f"WAV files under {rooms}"):
        yield f"{len(paths)} real rooms", partial(_in_room, responses=cycle(paths))


def _has(found: object, need: str) -> bool:
    if not found:
        note(f"Left out: what needs {need}.")
    return bool(found)


def _telephone(sound: np.ndarray, rate: int, codec: str) -> np.ndarray:
    def sox(given: bytes, *arguments: str) -> bytes:
        command = ["sox", "-R", *arguments]
        return subprocess.run(command, input=given, capture_output=True, check=True).stdout

    wide = ("-t", "f32", "-r", str(rate), "-c", "1", "-")
    line = ("-t", codec, "-r", "8000", "-c", "1", "-")
    coded = sox(sound.astype("f4").tobytes(), *wide, *line, "sinc", "-t", "100", "300-3400")
    return np.frombuffer(sox(coded, *line, *wide), "f4")


def _webrtc(sound: np.ndarray, rate: int, gain_dbfs: int, suppression: int) -> np.ndarray:
    from webrtc_noise_gain import AudioProcessor

    processor = AudioProcessor(gain_dbfs, suppression)
    return _in_blocks(
        lambda block: np.frombuffer(processor.Process10ms(block.tobytes()).audio, "i2"),
        sound,
        rate,
        16000,
    )


def _rnnoise(sound: np.ndarray, rate: int) -> np.ndarray:
    from pyrnnoise import rnnoise

    state = rnnoise.create()
    try:
        return _in_blocks(lambda block: rnnoise.process_frame(state, block)[0], sound, rate, 48000)
    finally:
        rnnoise.destroy(state)


def _in_blocks(
    process: Callable[[np.ndarray], np.ndarray], sound: np.ndarray, rate: int, own_rate: int
) -> np.ndarray:
    """`process` takes and gives 10 ms of int16 at `own_rate`."""
    values, size = (32767 * soxr.resample(sound, rate, own_rate)).astype("i2"), own_rate // 100
    blocks = values[: len(values) // size * size].reshape(-1, size)
    done = np.concatenate([process(block) for block in blocks]) / 32768
    return np.asarray(soxr.resample(done, own_rate, rate))


def _in_room(sound: np.ndarray, rate: int, responses: Iterator[Path]) -> np.ndarray:
    """The next response's first channel, from just before its peak and for up to a second."""
    response, own_rate = soundfile.read(next(responses), always_2d=True)
    response = soxr.resample(response[:, 0], own_rate, rate)
    response = response[max(np.abs(response).argmax() - rate // 500, 0) :][:rate]
    size = 1 << (len(sound) + len(response)).bit_length()
    heard = np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(response, size))
    heard = heard[: len(sound)]
    return heard / np.abs(heard).max() / 2
