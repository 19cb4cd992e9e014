"""Spoilt sound with a model that has a network, whose rows must follow each new start."""

import json
from functools import cache

import numpy as np
import pytest
import soxr

from hushmm import Endpoints, Recognizer
from hushmm.features import faults
from hushmm.outputs.lines import json_line
from support import microphones
from support.english import RATE, say
from support.live import chunks, hiss, timed

TEXT = "turn on the light"
WORDS = ["stop", "seven", "music", "coffee"]
GATE_S = [(0.1, 0.1), (0.45, 1.7), (2.0, 2.0)]  # when it is open


def on_a_line(samples):
    """Without the hiss it would pass for resampled audio."""
    return (
        microphones.telephone(samples, RATE) + hiss(2 * len(samples) / RATE, 1e-4)[: len(samples)]
    )


SPOILERS = {
    "telephone": (on_a_line, faults.Narrow),
    "clipped": (microphones.clipped, faults.Clipped),
    "gated": (lambda samples: microphones.gated(samples, GATE_S, RATE), faults.Gated),
}
english = cache(lambda: Recognizer("english", grammar=[TEXT, "turn off the light", *WORDS]))


def kinds(result):
    assert json.loads(json_line(result))["warnings"] == list(result.warnings)
    return [type(warning) for warning in result.warnings]


def listened(samples):
    stream = english().stream(endpoints=Endpoints())
    results = [one for chunk in chunks(samples, 777) for one in stream.feed(chunk)]
    return [one.text for one in (*results, stream.finish()) if one.words]


@pytest.mark.parametrize("name", SPOILERS)
def test_spoilt_sound_is_understood_and_named_in_a_file_and_a_stream(name):
    spoil, kind = SPOILERS[name]
    samples, stream = spoil(say(TEXT, 0.3)), english().stream()
    for chunk in chunks(samples, 777):
        stream.feed(chunk)
    whole, streamed = english().decode(samples), stream.finish()
    assert whole.text == TEXT
    assert kinds(whole) == kinds(streamed) == [kind]
    assert timed(streamed.words) == timed(whole.words)
    assert streamed.confidence == pytest.approx(whole.confidence, abs=1e-3)


def test_good_sound_gets_no_warning():
    assert kinds(english().decode(say(TEXT))) == []


def test_a_muted_microphone_is_named():
    assert faults.Faint in kinds(english().decode(hiss(2, 1e-4)))


def test_audio_at_another_rate_is_named():
    assert faults.WrongRate in kinds(english().decode(soxr.resample(say(TEXT), RATE, 3 * RATE)))


@pytest.mark.parametrize("frequencies", [[1000], [440, 480], [770, 1336]])
def test_a_tone_is_neither_a_command_nor_a_part_of_one(frequencies):
    samples, tone = say(1.5, TEXT), microphones.tone(frequencies, rate=RATE)
    for start in (RATE // 2, 2 * RATE - len(tone) - RATE // 10):
        samples[start : start + len(tone)] += tone
    assert listened(samples) == [TEXT]
    assert english().decode(samples).words[0].start > 1.9


@pytest.mark.parametrize("word", WORDS)
def test_a_word_at_the_very_start_is_heard(word):
    samples = say(word, 0.5)
    assert listened(samples[np.argmax(np.abs(samples) > 0.02) :]) == [word]
