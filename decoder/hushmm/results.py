"""What decoding returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from hushmm.arrays import Doubles, Floats, Ints


@dataclass(frozen=True)
class Word:
    text: str
    start: float  # seconds
    end: float
    confidence: float  # the estimated probability that it is right


@dataclass(frozen=True, eq=False, kw_only=True)
class Hypothesis:
    """One word string for an utterance. Costs are −ln probabilities, so lower is better."""

    words: tuple[Word, ...]
    cost: float  # language_cost + extra_cost + the model's acoustic scale × acoustic_cost
    acoustic_cost: float  # of the frames, unscaled
    language_cost: float  # of the grammar, the word penalty and the HMMs' transitions
    extra_cost: float = 0.0  # the caller's own, in rescoring
    alignment: Ints | None = field(default=None, repr=False)  # the HMM state of each frame
    error: str | None = None  # why it could not be scored; its costs are then infinite
    intent: str | None = None
    slots: dict[str, Any] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


@dataclass(frozen=True, eq=False, kw_only=True)
class Transforms:
    """What adaptation has learnt about one speaker: their clean speech, under a tracker."""

    speaker: str
    warp: float = 1.0  # Kaldi's VTLN factor
    cmllr: Doubles | None = field(default=None, repr=False)  # (D, D + 1): [A b] on the frames
    # By node of the regression tree, (D, D + 2): [A b] on the means, and the variances' scale.
    mllr: dict[int, Doubles] = field(default_factory=dict, repr=False)
    n_frames: int = 0  # that they were estimated from; 0 if that is not known
    fitted_to: str | None = None  # a checksum of the model's mixtures, if it is known


InMemory = Transforms | Iterable[Transforms | None]  # as results give them


class TrackerMemory(NamedTuple):
    """What a tracker leaves to the next utterance. Any other method or front end starts afresh."""

    owner: tuple[str, int, int]  # the method's name, and the numbers of bands and of dimensions
    estimates: object  # picklable, and read by the owner alone
    remedy: Any = None  # for the microphone's faults, if they were looked for
    proven_rate: int = 0  # the sample rate, once the words or the voice's pitch bore it out


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    key: str
    words: tuple[Word, ...] = ()
    intent: str | None = None  # the grammar's rule that the words match, if it has rules
    slots: dict[str, Any] = field(default_factory=dict)  # from that rule's tags
    confidence: float | None = None  # that the words are what was said; None if there are none
    start: float = 0.0  # seconds; not 0 only for a later utterance of a stream
    duration: float = 0.0
    snr_db: float | None = None  # None if nothing was said
    nbest: tuple[Hypothesis, ...] = ()  # if more than one was asked for; the best first
    # (n_frames, n_bands): the ln noise power that each frame was scored with, if it was kept.
    noise_track: Floats | None = field(default=None, repr=False)
    transforms: Transforms | None = field(default=None, repr=False)  # the speaker's, if adapted
    earlier_texts: tuple[str, ...] = ()  # what each pass before the last one heard
    warnings: tuple[str, ...] = ()
    error: str | None = None  # why an utterance of a batch could not be decoded
    _memory: TrackerMemory | None = field(default=None, repr=False)
    _enhancer_memory: object = field(default=None, repr=False)

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


def without_words(result: Result) -> Result:
    """As if nothing had been said."""
    return replace(result, words=(), intent=None, slots={}, confidence=None, nbest=(), snr_db=None)
