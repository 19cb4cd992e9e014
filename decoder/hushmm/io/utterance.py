"""One thing to decode or train on: audio or features, loaded only when asked for."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.io.audio import AudioSpan, Samples
from hushmm.io.matrix import FeatureMatrix, checked_values
from hushmm.io.text import report, shown
from hushmm.io.words import as_key


class MatrixSource(Protocol):
    @property
    def paths(self) -> tuple[str, ...]: ...

    def load(self) -> FeatureMatrix: ...


@dataclass(frozen=True)
class Broken:
    """Stands for what could not be listed, so that its fault is raised in its turn."""

    fault: str
    paths: tuple[str, ...] = ()
    is_audio: bool = False

    def load(self) -> FeatureMatrix:
        raise InputError(self.fault)


@dataclass(frozen=True)
class _ArrayMatrix:
    matrix: FeatureMatrix
    paths = ()

    def load(self) -> FeatureMatrix:
        return FeatureMatrix(self.matrix.values.copy(), self.matrix.htk_kind)


@dataclass(frozen=True)
class Utterance:
    """Holds no open file, so it may be pickled and shared between threads.

    Loading a bad one raises InputError, whose message starts with `place`.
    """

    key: str
    source: AudioSpan | Samples | MatrixSource
    place: str
    speaker: str | None = None
    text: tuple[str, ...] | None = None

    @classmethod
    def from_samples(
        cls,
        key: str,
        samples: ArrayLike,
        rate: int,
        speaker: str | None = None,
        text: str | Sequence[str] | None = None,
    ) -> "Utterance":
        """From int16, or floats within ±1, shaped (n_samples,) or (n_samples, n_channels)."""
        key = as_key(key)
        return cls(key, Samples.checked(samples, rate, key), key, speaker, _as_words(text))

    @classmethod
    def from_matrix(
        cls,
        key: str,
        values: ArrayLike,
        speaker: str | None = None,
        text: str | Sequence[str] | None = None,
        htk_kind: int | None = None,
    ) -> "Utterance":
        """From features shaped (n_frames, n_columns)."""
        key = as_key(key)
        with _placed(key):
            source = _ArrayMatrix(FeatureMatrix(checked_values(values), htk_kind))
        return cls(key, source, key, speaker, _as_words(text))

    @property
    def is_audio(self) -> bool:
        if isinstance(self.source, Broken):
            return self.source.is_audio
        return isinstance(self.source, AudioSpan | Samples)

    @property
    def paths(self) -> tuple[str, ...]:
        """The files that loading it reads."""
        return self.source.paths

    def native_rate(self) -> int:
        with _placed(self.place):
            return self._audio().rate()

    def audio_blocks(self, rate: int) -> Iterator[Floats]:
        """Mono samples on the int16 scale, at `rate`, in constant memory."""
        with _placed(self.place):
            yield from self._audio().blocks(rate)

    def samples(self, rate: int) -> Floats:
        blocks = list(self.audio_blocks(rate)) or [np.zeros(0, np.float32)]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def matrix(self) -> FeatureMatrix:
        """The stored features. With no frames, they may have no columns either."""
        with _placed(self.place):
            if isinstance(self.source, AudioSpan | Samples):
                raise InputError("this is audio, but features are needed.")
            return self.source.load()

    def probe(self) -> None:
        """Raise InputError unless the audio's header, or the whole matrix, can be read."""
        if self.is_audio:
            self.native_rate()
        else:
            self.matrix()

    def _audio(self) -> AudioSpan | Samples:
        if isinstance(self.source, AudioSpan | Samples):
            return self.source
        if isinstance(self.source, Broken):
            raise InputError(self.source.fault)
        raise InputError("these are features, but audio is needed. Give the recordings.")


def as_noise(utterance: Utterance) -> Utterance:
    """The same recording, whose channels are averaged with no warning if they differ."""
    if not isinstance(utterance.source, AudioSpan):
        return utterance
    return replace(utterance, source=replace(utterance.source, is_speech=False))


def distinct(
    utterances: Iterable[Utterance], faults: list[str] | None = None
) -> Iterator[Utterance]:
    """Pass them on. A repeated key is raised, or left out and added to `faults`."""
    places: dict[str, str] = {}
    for utterance in utterances:
        if utterance.key in places:
            report(
                f"{shown(utterance.place, 400)}: the key {shown(utterance.key)} is already taken "
                f"by {shown(places[utterance.key], 400)}. Rename or leave out one of them.",
                faults,
            )
        else:
            places[utterance.key] = utterance.place
            yield utterance


@contextmanager
def _placed(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        # A file that is its own place is named once, though the cause gives its whole path.
        head, _, rest = str(error).partition(": ")
        cause = rest if head == place or head.endswith(f"/{place.removeprefix('./')}") else error
        raise InputError(f"{shown(place, 400)}: {cause}") from None


def _as_words(text: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if text is None:
        return None
    return tuple(text.split() if isinstance(text, str) else text)
