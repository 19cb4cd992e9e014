"""The probability that a word is right, by logistic regression on what the search saw."""

from collections.abc import Sequence

import numpy as np

from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.logistic import logistic
from hushmm.arrays import Doubles
from hushmm.search.paths import Span

WIDEST_MARGIN = 8.0  # in language costs; past it the rival has usually been pruned


def evidence(spans: Sequence[Span], acoustic_scale: float) -> Doubles:
    """(n_words, 4): a constant, the margin over the rival, the fit, and ln of the duration."""
    raw = np.array([(1, s.margin, s.fit, s.end - s.start) for s in spans]).reshape(-1, 4)
    raw[:, 1] = np.arcsinh(np.clip(raw[:, 1] * acoustic_scale, -WIDEST_MARGIN, WIDEST_MARGIN))
    raw[:, 2] = np.arcsinh(raw[:, 2])
    raw[:, 3] = np.log(np.minimum(raw[:, 3], 100) / 30)
    return raw


def confidences(spans: Sequence[Span], weights: Weights) -> list[float]:
    log_odds = evidence(spans, weights.acoustic_scale) @ weights.confidence
    return logistic(log_odds).tolist()
