"""The pieces that the passes work on, and joining their results into an utterance's."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.acoustics import Weights
from hushmm.arrays import Floats, Ints
from hushmm.features.sound import Sound
from hushmm.io.utterance import Utterance
from hushmm.results import Hypothesis, Result, Transforms
from hushmm.search.confidence import confidences
from hushmm.search.decoder import Outcome


class Guide(NamedTuple):
    """What the next pass takes to have been said, frame by frame."""

    states: Ints
    trust: Floats  # the word's confidence; 1 in a pause
    track: Floats | None  # (n_frames, n_bands) the noise along it, under a tracker

    @classmethod
    def of(cls, outcome: Outcome, weights: Weights | None) -> "Guide | None":
        """With no `weights` to judge them by, the words are certain."""
        spans = outcome.paths[0].spans()
        if not (outcome.finished and spans):
            return None
        states = outcome.paths[0].states()
        trust = np.ones(len(states), np.float32)
        if weights:
            for span, confidence in zip(spans, confidences(spans, weights), strict=True):
                trust[span.start : span.end] = confidence
        return cls(states, trust, outcome.track)


@dataclass(eq=False)
class Segment:
    """An utterance, or a piece of a long one, with what the latest pass made of it."""

    utterance: Utterance
    speaker: str  # whose transforms and mean it shares
    sound: Sound  # as it was recorded
    first_frame: int = 0
    is_last: bool = True
    true_noise: Sound | None = None
    reference: Sequence[str] = ()  # the transcript in the model's spelling, if it is to be used
    warnings: list[str | None] = field(default_factory=list)
    error: str | None = None  # the utterance ends here, with no frames

    cleaned: Floats = field(init=False)  # static cepstra, warped and enhanced
    frames: Floats = field(init=False)  # for the acoustics, before the speaker's transform
    enhancer_memory: object = None
    usual_mean: Floats | None = None  # the enhancer's
    transforms: Transforms = field(init=False)
    outcome: Outcome | None = None
    earlier_texts: list[str] = field(default_factory=list)
    guide: Guide | None = None  # None if no words were found


def joined(parts: Sequence[Result]) -> Result:
    """One recording's result from those of its segments. Its words are still to be interpreted."""
    last = parts[-1]
    if len(parts) == 1 or last.error:
        return last
    tracks = [part.noise_track for part in parts if part.noise_track is not None]
    ratios = [part.snr_db for part in parts if part.snr_db is not None]
    sure = [part.confidence for part in parts if part.confidence is not None]
    words = tuple(word for part in parts for word in part.words)
    return replace(
        last,
        words=words,
        confidence=min(sure, default=None),
        start=0.0,
        duration=round(last.start + last.duration, 6),
        snr_db=float(np.median(ratios)) if ratios else None,
        nbest=reduce(_best_pairs, [part.nbest for part in parts]),
        noise_track=np.concatenate(tracks) if tracks else None,
        earlier_texts=tuple(
            " ".join(filter(None, texts))
            for texts in zip(*(part.earlier_texts for part in parts), strict=True)
        ),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


def _best_pairs(
    earlier: tuple[Hypothesis, ...], later: tuple[Hypothesis, ...]
) -> tuple[Hypothesis, ...]:
    """The cheapest distinct ways to follow one list by the other, as many as the longer has."""
    best: dict[str, Hypothesis] = {}
    for a, b in sorted(product(earlier, later), key=lambda pair: pair[0].cost + pair[1].cost):
        if len(best) == max(len(earlier), len(later)):
            break
        both = Hypothesis(
            words=a.words + b.words,
            cost=a.cost + b.cost,
            acoustic_cost=a.acoustic_cost + b.acoustic_cost,
            language_cost=a.language_cost + b.language_cost,
            alignment=np.concatenate([h.alignment for h in (a, b) if h.alignment is not None]),
        )
        best.setdefault(both.text, both)
    return tuple(best.values())
