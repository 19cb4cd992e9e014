"""English from eSpeak NG, which the bundled models have never heard."""

from functools import cache

import numpy as np

from egs.demo.synthesis import Speaker

RATE = 16000
_speaker = cache(lambda: Speaker(RATE))


def say(*parts, voice="m3", noise_rms=0.003):
    """Texts, and pauses in seconds, with half a second on each side and hiss under it all."""
    _speaker().choose(voice)
    pieces = [
        0.5 * _speaker().say(part) if isinstance(part, str) else np.zeros(round(part * RATE))
        for part in (0.5, *parts, 0.5)
    ]
    samples = np.concatenate(pieces)
    return (samples + np.random.default_rng(0).normal(0, noise_rms, len(samples))).astype("f4")
