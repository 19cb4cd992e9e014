"""Openings that must not pass for the room's noise: digital silence, and speech at the start."""

import numpy as np

from hushmm.arrays import Floats

LONGEST = 500  # frames; after more, a tracker recovers as from any step in the noise
_EDGE = 7  # frames on each side of the step, whose windows or deltas straddle it
_STEADY_FRAMES = 20
_STEADY_RANGE = 1.6  # nepers; speech that starts from digital silence moves further
LONE_WORD_FRAMES = 60  # the longest recording that may be one word with no pause around it
_WORD_RANGE = 0.8  # nepers; steady noise moves less
_UNHEARD_DEPTH = 4.0  # nepers
_OPENING_FRAMES, _HEAD_FRAMES, _PAUSE_FRAMES = 120, 16, 12
_WORD_FALL, _FALL_FRAMES = 1.8, 15  # nepers within so many frames; a noise that swells is slower
_PAUSE_RANGE = 1.2  # nepers


def without_dead_air(frames: Floats, dead_level: float, n_bands: int) -> Floats | None:
    """The frames, with the noise that follows a dead start repeated back over it.

    None if more frames are needed to tell. dead_level: ln band power.
    """
    levels = frames[: LONGEST + _EDGE + _STEADY_FRAMES, 0] / np.sqrt(n_bands)
    n_dead = int(np.argmax(np.append(levels > dead_level, True)))
    start = n_dead + _EDGE
    if len(frames) and not 0 < n_dead <= LONGEST:
        return frames
    if len(frames) < start + _STEADY_FRAMES:
        return None
    if np.ptp(levels[start : start + _STEADY_FRAMES]) > _STEADY_RANGE:
        return frames
    noise = frames[start : start + _STEADY_FRAMES]
    return np.concatenate([np.resize(noise, (start, frames.shape[1])), frames[start:]])


def noise_under_lone_word(frames: Floats, n_bands: int) -> Floats | None:
    """Frames of a noise far below a short recording, or None if it is too steady to be a word."""
    if not len(frames) or np.ptp(frames[:, 0]) < _WORD_RANGE * np.sqrt(n_bands):
        return None
    noise = frames[[frames[:, 0].argmin()]]
    noise[:, 0] -= _UNHEARD_DEPTH * np.sqrt(n_bands)
    return noise


def pause_after_opening(frames: Floats, n_bands: int, dead_level: float) -> slice | None:
    """The first pause, if the frames begin with something louder that ends as a word does."""
    levels = frames[:_OPENING_FRAMES, 0] / np.sqrt(n_bands)
    if len(levels) < _HEAD_FRAMES + _PAUSE_FRAMES:
        return None
    highest = np.sort(levels[:_HEAD_FRAMES])[_HEAD_FRAMES // 10] - _WORD_FALL
    if (
        levels.min() > highest
        or (levels[:-_FALL_FRAMES] - levels[_FALL_FRAMES:]).max() < _WORD_FALL
    ):
        return None
    runs = np.lib.stride_tricks.sliding_window_view(levels, _PAUSE_FRAMES)
    is_pause = (runs.mean(axis=1) < highest) & (np.ptp(runs, axis=1) < _PAUSE_RANGE)
    starts = np.flatnonzero(is_pause & (runs.min(axis=1) > dead_level))
    return slice(int(starts[0]), int(starts[0]) + _PAUSE_FRAMES) if len(starts) else None
