"""The evidence that a path's words are what was said: how the network hears each of its phones."""

import numpy as np

from hushmm.acoustic.topology import Topology
from hushmm.arrays import Doubles, Floats
from hushmm.search.confidence import WIDEST_MARGIN
from hushmm.search.paths import Path, Span

NEAR_FRAMES = 25  # on each side of a word, where unexplained speech is likely to belong to it
# A word that is shorter by both, such as an article, is often in doubt and seldom matters.
SLIGHT_FRAMES, SLIGHT_PHONES = 14, 3
_FLOOR = 1e-4  # of a posterior


def measures(path: Path, spans: list[Span], phones: Floats, topology: Topology) -> Doubles:
    """(N_MEASURES,) for these of the path's words. phones: (n_frames, n_phones) posteriors."""
    said = topology.state_phones[path.states()]
    phones = phones[: len(said)]
    own = np.log(phones[np.arange(len(said)), np.minimum(said, phones.shape[1] - 1)] + _FLOOR)
    best = np.log(phones.max(axis=1) + _FLOOR)

    # For each phone of each word: how far it trails the likeliest on average, and its best frame.
    trails, peaks, is_near = [], [], np.zeros(len(said), bool)
    for span in spans:
        frames = slice(span.start, span.end)
        starts = np.flatnonzero(np.diff(said[frames], prepend=-1))
        lengths = np.diff(starts, append=span.end - span.start)
        trails.append(np.add.reduceat(own[frames] - best[frames], starts) / lengths)
        peaks.append(np.maximum.reduceat(own[frames], starts))
        is_near[max(span.start - NEAR_FRAMES, 0) : span.end + NEAR_FRAMES] = True
    trail, peak = np.concatenate(trails), np.concatenate(peaks)
    lengths = np.array([span.end - span.start for span in spans])
    fits, margins = np.array([(span.fit, span.margin) for span in spans]).T
    margins = np.clip(margins * path.graph.acoustic_scale, -WIDEST_MARGIN, WIDEST_MARGIN)
    n_phones = np.array([len(word) for word in trails])
    matters = (lengths >= min(SLIGHT_FRAMES, lengths.max())) | (n_phones >= SLIGHT_PHONES)
    unexplained = np.where(said == 0, (1 - phones[:, 0]) ** 2, 0)
    raw = np.array(
        [
            *(trail.mean(), trail.min(), trail.sum()),
            *(peak.mean(), peak.min(), np.mean(peak < -3)),
            *(np.array([word.mean() for word in part])[matters].min() for part in (trails, peaks)),
            *(np.average(fits, weights=lengths), fits[matters].min(), margins[matters].min()),
            *(len(trail), lengths.sum() / len(trail)),
            np.mean([best[span.start : span.end].mean() for span in spans]),
            *(unexplained[is_near].sum(), unexplained.sum() / len(trail)),
        ]
    )
    return np.arcsinh(raw)
