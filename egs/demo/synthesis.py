"""Speech from eSpeak NG, so that the demos need no recordings."""

import ctypes
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import espeakng_loader
import numpy as np
import soxr

from egs.common.corpora import (
    DIGITS,
    DIGITS_LEXICON,
    DIGITS_RATE,
    Entry,
    write_data_dir,
    write_string,
)

# Each split's voices, and the strings that each says. No voice is in two splits.
SPLITS = {
    "train": (("m1", "m2", "m3", "m4", "m6", "f1", "f2", "f4"), 20),
    "dev": (("m5", "m7", "f3"), 14),
}

# From speak_lib.h.
_SYNCHRONOUS, _BY_CHARACTER, _RATE, _PITCH = 2, 1, 1, 3
_Callback = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p
)


@cache
def _espeak() -> tuple[ctypes.CDLL, int, TemporaryDirectory[str]]:
    """The library, its sample rate, and the folder that it reads for as long as the process."""
    library, folder = ctypes.CDLL(espeakng_loader.get_library_path()), TemporaryDirectory()
    data = Path(folder.name, "espeak-ng-data")  # eSpeak cuts a long path short, so it gets a link
    data.symlink_to(espeakng_loader.get_data_path())
    return library, library.espeak_Initialize(_SYNCHRONOUS, 0, bytes(data), 0), folder


class Speaker:
    """eSpeak's state is global, so choose a voice before each turn."""

    def __init__(self, rate: int) -> None:
        self._library, self._rate, _ = _espeak()
        self._wanted_rate = rate
        self._pieces: list[np.ndarray] = []
        self._callback = _Callback(self._collect)

    def choose(self, voice: str) -> None:
        if self._library.espeak_SetVoiceByName(f"en-us+{voice}".encode()):
            raise RuntimeError(f"eSpeak has no voice en-us+{voice}")

    def say(self, words: str, words_a_minute: int = 150, pitch: int = 50) -> np.ndarray:
        self._library.espeak_SetParameter(_RATE, words_a_minute, 0)
        self._library.espeak_SetParameter(_PITCH, pitch, 0)
        text, self._pieces = words.encode(), []
        self._library.espeak_SetSynthCallback(self._callback)
        size = ctypes.c_size_t(len(text) + 1)
        if self._library.espeak_Synth(text, size, 0, _BY_CHARACTER, 0, 0, None, None):
            raise RuntimeError(f"eSpeak could not say {words}")
        samples = np.trim_zeros(np.concatenate(self._pieces)) / 32768
        return soxr.resample(samples, self._rate, self._wanted_rate)

    def _collect(self, samples: Sequence[int], count: int, _: int) -> int:
        if count > 0:
            self._pieces.append(np.ctypeslib.as_array(samples, (count,)).copy())
        return 0


def prepare(_: Path, out: Path) -> None:
    rng = np.random.default_rng(0)
    speaker = Speaker(DIGITS_RATE)
    for split, (voices, n_strings) in SPLITS.items():
        entries = []
        for voice in voices:
            speaker.choose(voice)
            for number in range(n_strings):
                words = rng.choice(DIGITS, rng.integers(2, 6)).tolist()
                manners = rng.integers((130, 30), (210, 70), (len(words), 2)).tolist()
                clips = [
                    speaker.say(w.lower(), *how) for w, how in zip(words, manners, strict=True)
                ]
                path = out / split / "wav" / f"{voice}-{number:02d}.wav"
                write_string(path, clips, DIGITS_RATE, rng)
                entries.append(Entry(path.stem, path, voice, " ".join(words)))
        write_data_dir(out / split, entries)
    (out / "lexicon.txt").write_bytes(DIGITS_LEXICON.read_bytes())
