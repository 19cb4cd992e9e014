"""Every target gives the portable one's words, under every noise method."""

from pathlib import Path

import pytest
import soundfile
import soxr

import hushmm
from hushmm.noise.methods import METHODS
from support import language

pytestmark = pytest.mark.parametrize("noise", METHODS)


def assert_same_words(monkeypatch, model, noise, recordings):
    def texts():
        recognizer = hushmm.Recognizer(model, noise=noise)
        return [recognizer.decode(samples, 8000).text for samples in recordings]

    own = texts()
    monkeypatch.setenv("HUSHMM_KERNEL", "portable")
    assert any(own)
    assert own == texts()


def test_synthetic_speech(kernel, monkeypatch, noise):
    stored = Path(__file__).parents[1] / "fixtures/format-1.hushmm"  # an emulator trains too slowly
    spoken = language.with_noise(language.say("miso she ice emu"), (35, 20))
    assert_same_words(monkeypatch, stored, noise, [spoken.samples])


@pytest.fixture(scope="module")
def digits_in_babble(real_data):
    babble, rate = soundfile.read(real_data / "noise/babble.flac", frames=160_000)
    babble, recordings = soxr.resample(babble, rate, 8000), []
    for number, path in enumerate(sorted((real_data / "fsdd/recordings").iterdir())[::250]):
        speech = soundfile.read(path)[0]
        noise = babble[4000 * number :][: len(speech) + 4000]
        mixed = noise * 0.2 * speech.std() / noise.std()
        mixed[2500:-1500] += speech
        recordings.append(mixed / 2)
    return recordings


def test_real_speech(kernel, monkeypatch, digits_in_babble, noise):
    assert_same_words(monkeypatch, "digits", noise, digits_in_babble)
