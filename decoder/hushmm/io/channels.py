"""Several channels made into one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Doubles, Floats
from hushmm.errors import InputError

DIFFER = "its channels hold different sounds, as two talkers' would, and are not kept apart."

_DEAD_POWER_RATIO = 0.01  # a channel 20 dB below the loudest
_LEAST_CORRELATION = 0.7  # of two microphones that hear one talker


class Survey(NamedTuple):
    weights: Floats  # they average the live channels, in phase
    peak: float
    differ: bool


def survey(blocks: Iterable[Floats], name: str) -> Survey:
    count, sums, products = 0, np.zeros(1), np.zeros((1, 1))
    highest, lowest = np.full(1, -np.inf), np.full(1, np.inf)
    for block in filter(len, blocks):
        if not np.isfinite(block).all():
            raise InputError(f"{name}: some samples are NaN or infinite. Export the audio again.")
        rows = np.array(block.T, np.float64, order="C")
        highest, lowest = (
            np.maximum(highest, rows.max(axis=1)),
            np.minimum(lowest, rows.min(axis=1)),
        )
        count, sums, products = (
            count + len(block),
            sums + rows.sum(axis=1),
            products + rows @ rows.T,
        )
    if not count:
        return Survey(np.ones(1, np.float32), 0.0, False)
    scatter = products - np.outer(sums, sums) / count  # a dead channel may sit at any DC
    power = np.maximum(scatter.diagonal(), 0)
    live = power >= _DEAD_POWER_RATIO * power.max()
    first = int(live.argmax())
    # A channel that is wired the other way round would cancel the first.
    inverted = scatter[first] < -0.5 * np.sqrt(power * power[first])
    inverted[first] = False
    weights = (np.where(inverted, -1, 1) * live / live.sum()).astype(np.float32)
    # One who says little has a low mean power, but not low peaks.
    swings = (highest - lowest) ** 2
    heard = live | (swings > _DEAD_POWER_RATIO * swings.max())
    peak = float(max(highest.max(), -lowest.min()))
    return Survey(weights, peak, _are_unlike(scatter[np.ix_(heard, heard)]))


def mixed(frames: Floats, weights: Floats | None) -> Floats:
    if weights is None:
        return np.ascontiguousarray(frames[:, 0])
    # Not a matrix product, whose rounding would depend on the BLAS.
    mono = frames[:, 0] * weights[0]
    for channel in range(1, len(weights)):
        mono += frames[:, channel] * weights[channel]
    return mono


def _are_unlike(scatter: Doubles) -> bool:
    power = np.maximum(scatter.diagonal(), 0)
    return bool((scatter**2 < _LEAST_CORRELATION**2 * np.outer(power, power)).any())
