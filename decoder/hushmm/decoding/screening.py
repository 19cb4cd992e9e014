"""Whether an utterance of a stream was speech at all, or a noise that passed for words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hushmm.acoustic.detector import REACH, SpeechDetector
from hushmm.acoustic.logistic import logistic
from hushmm.acoustic.model import Model
from hushmm.arrays import Floats, Ints
from hushmm.features.front_end import FrontEnd
from hushmm.results import Word

# In log odds. A word's evidence is the detector's mean over it, plus a share of its confidence.
CONFIDENCE_SHARE = 0.5
# Steady noise seldom passes for a word, and speech in it may be faint. So the doubt that the
# evidence must overcome grows with how much the sound around the words changes.
UNREST = (0.05, 0.2)  # nepers², from hiss to babble or worse
WORD_DOUBT, UTTERANCE_DOUBT = (-0.5, 0.4), (0.0, 1.8)  # at those two ends
FAINT_WORD_DOUBT = (-1.5, 0.4)
FAINT_SNR_DB = (3.0, 10.0)  # from faint to clear
# A clear word that lasts far longer than its HMM expects is likely to be made of noise.
USUAL_STRETCH, STRETCH_DOUBT = 0.45, 4.0  # ln of that ratio, and the doubt for each unit beyond it
SURROUNDING_FRAMES = 150  # before the first word
# So soon after speech, the pause is short and holds the ends of words, and seems more restless.
FOLLOWING_S = 1.0
COMPANY = 1.0  # what a word gains from being in an utterance that is speech
NETWORK_TRUST = 1.5  # a network seldom takes noise for a word, and its words are less confident
_SMOOTHING_FRAMES, _N_SMOOTH_CEPSTRA = 5, 6


class Chances(NamedTuple):
    of_speech: float  # 0 only for no words
    of_words: dict[Word, float]  # that each is speech, if the utterance is


class Screen:
    """Keeps the static cepstra since the last utterance ended, and a few from before."""

    def __init__(self, model: Model, front_end: FrontEnd, has_network: bool) -> None:
        self._trust = NETWORK_TRUST * has_network
        self._detector, self._front_end = SpeechDetector.of(model), front_end
        self.has_detector = self._detector is not None
        self._topology, self._frame_s = model.topology, model.front_end.seconds_per_frame
        self._pieces: list[Floats] = []
        self._first_frame = 0
        self._spoken_until_s, self._spoken_unrest = -np.inf, UNREST[1]  # of the last speech

    def accept(self, cepstra: Floats) -> None:
        self._pieces.append(cepstra)

    def skip(self, n_frames: int) -> None:
        self._first_frame += n_frames

    def chances(
        self, words: Sequence[Word], snr_db: float | None, end: int | None = None
    ) -> Chances:
        """Any words pass, if the model has no detector.

        Frames from `end` on are ignored, since whether they have come depends on the chunks.
        """
        each = dict.fromkeys(words, 1.0)
        if self._detector:
            words = [word for word in words if word.text in self._topology.lexicon]
        if not (self._detector and words):
            return Chances(float(bool(words)), each)
        cepstra = np.concatenate(self._pieces)[: end and end - self._first_frame]
        times = np.array([(word.start, word.end) for word in words])
        spans = (times / self._frame_s).round().astype(int) - self._first_frame
        unrest = self._unrest(cepstra, spans)
        if words[0].start - self._spoken_until_s < FOLLOWING_S:
            unrest = min(unrest, self._spoken_unrest)
        confidences = np.clip([word.confidence for word in words], 1e-3, 1 - 1e-3)
        heard = [self._detector.log_odds(cepstra, np.arange(*span)).mean() for span in spans]
        faint, clear, doubt = (
            np.interp(np.log(unrest), np.log(UNREST), ends)
            for ends in (FAINT_WORD_DOUBT, WORD_DOUBT, UTTERANCE_DOUBT)
        )
        clearness = np.interp(snr_db or 0, FAINT_SNR_DB, (0, 1))
        evidence = heard + CONFIDENCE_SHARE * np.log(confidences / (1 - confidences))
        evidence -= faint + clearness * (clear - faint)
        overlong = sum(max(self._stretch(word) - USUAL_STRETCH, 0) for word in words)
        log_odds = evidence.sum() + self._trust - doubt - clearness * STRETCH_DOUBT * overlong
        if log_odds >= 0:
            self._spoken_until_s, self._spoken_unrest = words[-1].end, unrest
        each |= zip(words, logistic(evidence + self._trust + COMPANY).tolist(), strict=True)
        return Chances(float(logistic(max(log_odds, -30))), each)

    def _stretch(self, word: Word) -> float:
        stay, chains = self._topology.stay, self._topology.chains(word.text)
        usual_s = [self._frame_s * (1 / (1 - stay[list(one.states)])).sum() for one in chains]
        return float(np.log((word.end - word.start) / max(usual_s)))

    def _unrest(self, cepstra: Floats, spans: Ints) -> float:
        """The variance of a band's smoothed log power, in the frames around the words."""
        width, n_ceps = _SMOOTHING_FRAMES, _N_SMOOTH_CEPSTRA
        is_pause = np.arange(len(cepstra) - width + 1) >= spans[0, 0] - SURROUNDING_FRAMES
        for start, end in spans:
            is_pause[max(start - 2 * width, 0) : end + width] = False
        if is_pause.sum() < 2 * width:
            return UNREST[1]
        plain = cepstra[:, :n_ceps] / self._front_end.lifter[:n_ceps]
        smooth = sliding_window_view(plain, width, axis=0)[is_pause].mean(axis=2)
        return max(float(smooth.var(axis=0).sum()) / self._front_end.n_bands, UNREST[0])

    def forget_before(self, frame: int) -> None:
        n_old = max(frame - REACH - self._first_frame, 0)
        self._pieces = [np.concatenate(self._pieces)[n_old:]]
        self._first_frame += n_old
