"""Listening to recorded noise with the bundled models: noise gives no words, and speech does."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr

import hushmm
from hushmm.acoustic.detector import SECTION
from hushmm.decoding.screening import Chances, Screen
from support.live import STORED_MODEL, TEXTS, conversation, hiss

RATE, NOISE_RMS = 8000, 0.008
NAMES = ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]


def heard(recognizer, samples, **options):
    stream = recognizer.stream(endpoints=hushmm.Endpoints(**options))
    return [word.text for one in [*stream.feed(samples), stream.finish()] for word in one.words]


def without_detector(model):
    sections = {name: part for name, part in model.sections.items() if name != SECTION}
    return hushmm.Recognizer(replace(model, sections=sections))


def recorded(real_data, name):
    (path,) = (real_data / "noise").glob(f"{name}.*")
    samples, rate = soundfile.read(path)
    samples = soxr.resample(samples, rate, RATE)[: 95 * RATE]
    return NOISE_RMS * (samples - samples.mean()) / samples.std()


@pytest.mark.parametrize("name", ["piano", "dishes"])
def test_music_and_clatter_give_no_words(real_data, name):
    noise, gaussians = 2.5 * recorded(real_data, name), hushmm.Recognizer("digits-1")
    assert len(heard(without_detector(gaussians.model), noise)) >= 4
    assert heard(gaussians, noise) == []
    assert heard(hushmm.Recognizer("digits"), noise) == []


@pytest.mark.parametrize("name", ["piano", "dishes", "babble"])
def test_lone_words_in_that_noise_are_kept(real_data, name):
    samples = np.resize(recorded(real_data, name), 44 * RATE)
    for digit in range(20):
        word, _ = soundfile.read(
            real_data / f"fsdd/recordings/{digit % 10}_jackson_{5 + digit // 10}.wav"
        )
        samples[(2 + 2 * digit) * RATE :][: len(word)] += 4 * NOISE_RMS * word / word.std()

    def score(model, **options):
        words = heard(hushmm.Recognizer(model), samples, **options)
        return hushmm.score({"all": NAMES * 2}, {"all": " ".join(words)})

    assert score("digits-1").errors <= 2
    assert score("digits").deletions <= score("digits", min_confidence=0).deletions + 2


def test_a_loop_loses_only_the_word_that_is_noise(monkeypatch):
    def chances(_, words, *more):
        return Chances(1.0, {word: float(word.text != "miso") for word in words})

    monkeypatch.setattr(Screen, "chances", chances)
    samples, _ = conversation(TEXTS[-1:])
    assert heard(hushmm.Recognizer(STORED_MODEL), samples) == ["she", "emu"]
    phrase = hushmm.Recognizer(STORED_MODEL, grammar=list(TEXTS))
    assert heard(phrase, samples) == ["she", "miso", "emu"]


def test_a_model_with_no_detector_still_listens(tiny_model):
    assert " ".join(heard(without_detector(tiny_model), conversation()[0])) == " ".join(TEXTS)


def test_a_noise_that_passed_for_words_leaves_the_gain_as_it_was(tiny_model, monkeypatch):
    """Here the screen turns down speech that is 20 dB fainter than what came before."""
    samples, _ = conversation(noise_rms=0.0005)
    faint = conversation(noise_rms=0.005)[0] / 10

    def confidence_after(between, chance):
        stream = hushmm.Recognizer(tiny_model).stream(endpoints=hushmm.Endpoints())
        stream.feed(samples)
        with monkeypatch.context() as patch:
            patch.setattr(
                Screen, "chances", lambda _, words, *more: Chances(chance, dict.fromkeys(words, 1))
            )
            stream.feed(np.concatenate([between, hiss(4, 0.0005)]))
        stream.feed(samples[:RATE])
        (result,) = stream.feed(samples[RATE : round(2.5 * RATE)])
        return result.words[0].confidence

    undisturbed = confidence_after(hiss(len(faint) / RATE, 0.0005), 0.0)
    undone, kept = (abs(confidence_after(faint, chance) - undisturbed) for chance in (0.0, 1.0))
    assert undone < kept / 100
