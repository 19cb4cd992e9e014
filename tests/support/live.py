"""A stream of several utterances in the made-up language, with the truth about it."""

from pathlib import Path

import numpy as np

from support import language

TEXTS = ("emu ice", "mash", "she miso emu")
STORED_MODEL = Path(__file__).parents[1] / "fixtures/format-1.hushmm"  # spares the training


def conversation(texts=TEXTS, gap=1.0, noise_rms=0.01, lead=1.0):
    """(samples, [(text, start, end)]) with white noise under all of it."""
    pieces, truth, at = [np.zeros(round(lead * language.RATE), "f4")], [], lead
    for seed, text in enumerate(texts):
        spoken = language.say(text, seed=seed, lead=0, tail=gap, pause=0.05)
        truth.append((text, at, at + spoken.times[-1][1]))
        pieces.append(spoken.samples)
        at += len(spoken.samples) / language.RATE
    samples = np.concatenate(pieces)
    return samples + hiss(len(samples) / language.RATE, noise_rms), truth


def hiss(seconds, rms=0.01, seed=0):
    draws = np.random.default_rng(seed).standard_normal(round(seconds * language.RATE), "f4")
    return np.float32(rms) * draws


def chunks(values, size):
    return (values[first : first + size] for first in range(0, len(values), size))


def timed(words):
    return [(word.text, word.start, word.end) for word in words]
