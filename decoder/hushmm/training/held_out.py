"""How much of the speech is kept from training, to tune the weights on."""

from collections.abc import Sequence

import numpy as np

MOST_FRAMES = 15_000


def n_held_out(sizes: Sequence[int], most_share: float) -> int:
    """How many of the first scenes, given each one's frames. A tiny corpus has none to spare."""
    n_frames = np.cumsum(sizes)
    return int(np.searchsorted(n_frames, min(MOST_FRAMES, most_share * n_frames[-1])))
