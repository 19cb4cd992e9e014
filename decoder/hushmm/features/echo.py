"""A room's late echo, judged by how fast loud sound falls: dry speech stops, and a room cannot."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Doubles

LAGS = np.array([[6], [12]])  # frames
CLEARANCE, RANGE = 12.0, 20.0  # a fall starts so many times above the noise, and near the loudest
N_GROUPS = 4  # of bands, whose powers are added to steady them
N_LOUD, LEAST_FALLS = 8, 30
# The evidence, in nepers, is the steepest fall, plus the flutter that echoes give to loud sound,
# less how far the noise moves: one that swells and fades has slow falls too.
FLUTTER_WEIGHT = 2.5
LEAST_EVIDENCE = (-6.2, -6.7)  # to find a room, and to go on believing in it
BLOCK_FRAMES = 10
LEAST_STRENGTH = 0.035  # a fainter tail is a bang's own, and would do speech no harm
LATE_SHARE = 0.3  # of what is left after a fall; the rest is the speech's own


class Echo(NamedTuple):
    strength: float  # of its power, over that of the sound that it follows
    decay: float  # of its power, from one frame to the next


def room_echo(bands: Doubles, before: Echo | None) -> Echo | None:
    """bands: (n_frames, n_bands) ln powers. `before` stands, unless they clearly say otherwise."""
    power = np.exp(np.minimum(bands, 80)) @ _groups(bands.shape[1])
    ranked = np.sort(power, axis=0)
    noise = ranked[len(power) // 10]
    least = np.maximum(CLEARANCE * noise, ranked[-N_LOUD:][0] / RANGE)
    starts, groups = np.nonzero(power[1 : -LAGS.max()] > least)
    if len(starts) < LEAST_FALLS:
        return before
    starts += 1
    left = np.sort((power[starts + LAGS, groups] - 1.3 * noise[groups]) / power[starts, groups])
    falls = np.log(np.maximum(left, 1e-3))
    logs = np.log(power)
    bends = np.sort(np.abs(np.diff(logs, 2, axis=0)[starts - 1, groups]))
    flutter = np.log(bends[len(bends) // 2] + 1e-6)
    evidence = falls[0, len(starts) * 3 // 100] + FLUTTER_WEIGHT * flutter
    if evidence - _unrest(logs, is_over=not before) < LEAST_EVIDENCE[bool(before)]:
        return None
    near, far = falls[:, len(starts) // 10]
    decay = np.clip(np.exp((far - near) / np.ptp(LAGS)), 0.7, 0.9)
    strength = LATE_SHARE * min(np.exp(near) / decay**2, 0.25)
    if strength < LEAST_STRENGTH:
        return None
    if before and abs(np.log(strength / before.strength)) < 0.7:
        return before
    return Echo(2.0 ** round(np.log2(strength)), round(float(decay), 1))


def _unrest(logs: Doubles, is_over: bool) -> float:
    """How far the sound's start, and its end if it should be over, lie above its quietest block."""
    blocks = logs[: len(logs) // BLOCK_FRAMES * BLOCK_FRAMES].reshape(-1, BLOCK_FRAMES * N_GROUPS)
    levels = blocks.mean(axis=1)
    levels -= levels.min()
    return float(max(levels[:2].mean(), levels[-3:].min() * is_over))


@cache
def _groups(n_bands: int) -> Doubles:
    return np.eye(N_GROUPS)[np.arange(n_bands) * N_GROUPS // n_bands]
