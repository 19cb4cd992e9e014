"""Whether an utterance of a stream was speech at all, or a noise that passed for words."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hushmm.acoustic.detector import REACH, SpeechDetector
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
SURROUNDING_FRAMES = 150  # before the first word
_SMOOTHING_FRAMES, _N_SMOOTH_CEPSTRA = 5, 6


class Screen:
    """Keeps the static cepstra since the last utterance ended, and a few from before."""

    def __init__(self, model: Model, front_end: FrontEnd) -> None:
        self._detector, self._front_end = SpeechDetector.of(model), front_end
        self._frame_s = model.front_end.seconds_per_frame
        self._pieces: list[Floats] = []
        self._first_frame = 0

    def accept(self, cepstra: Floats) -> None:
        self._pieces.append(cepstra)

    def chance_of_speech(self, words: Sequence[Word]) -> float:
        """1, if the model has no detector."""
        if not (self._detector and words):
            return 1.0
        cepstra = np.concatenate(self._pieces)
        times = np.array([(word.start, word.end) for word in words])
        spans = (times / self._frame_s).round().astype(int) - self._first_frame
        unrest = np.log(self._unrest(cepstra, spans))
        confidences = np.clip([word.confidence for word in words], 1e-3, 1 - 1e-3)
        heard = [self._detector.log_odds(cepstra, np.arange(*span)).mean() for span in spans]
        evidence = heard + CONFIDENCE_SHARE * np.log(confidences / (1 - confidences))
        log_odds = (evidence - np.interp(unrest, np.log(UNREST), WORD_DOUBT)).sum()
        log_odds -= np.interp(unrest, np.log(UNREST), UTTERANCE_DOUBT)
        return float(0.5 + 0.5 * np.tanh(log_odds / 2))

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
