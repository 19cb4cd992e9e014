"""The speech detector: its gradients, what it learns, its noises, and its place in a model."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import scipy.special

import hushmm
from hushmm.acoustic.detector import OFFSETS, SECTION, SpeechDetector
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions
from hushmm.training.detection import fitted, gradients
from hushmm.training.events import made_up_events
from support import language


def test_the_gradients_are_those_of_the_cross_entropy():
    rng = np.random.default_rng(0)
    layers = [rng.normal(0, 0.5, (n + 1, m)) for n, m in pairwise((6, 5, 4, 1))]
    inputs, labels = rng.normal(size=(30, 3, 2)), rng.random(30) < 0.5

    def loss():
        values = inputs.reshape(30, -1)
        for layer in layers[:-1]:
            values = (values @ layer[:-1] + layer[-1]).clip(0)
        log_odds = (values @ layers[-1][:-1] + layers[-1][-1])[:, 0]
        return -scipy.special.log_expit(np.where(labels, log_odds, -log_odds)).mean()

    for layer, slopes in zip(layers, gradients(layers, inputs, labels), strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slopes[place], abs=1e-5)
            layer[place] -= 1e-7


def test_it_learns_from_movement_in_the_cepstras_own_units():
    """Both classes have the same mean, far from 0, and the same level. One of them swings."""

    def draw(seed):
        is_speech = np.arange(20_000) // 500 % 2 == 1
        noise = np.random.default_rng(seed).normal(size=(len(is_speech), 3))
        cepstra = (50 + 10 * noise * np.where(is_speech, 4, 1)[:, None]).astype("f4")
        return cepstra, is_speech

    cepstra, is_speech = draw(1)
    log_odds = fitted(*draw(0)).log_odds(cepstra, np.arange(len(cepstra)))
    assert np.mean((log_odds > 0) == is_speech) > 0.9


def test_it_finds_the_words_at_any_gain(tiny_model):
    spoken, front_end = language.say("emu mash ice", lead=1), FrontEnd(tiny_model.front_end)
    samples = 32768 * language.with_noise(spoken, 15).samples
    loud, faint = (front_end.compute(gain * samples) for gain in (1, 0.1))
    detector, frames = SpeechDetector.of(tiny_model), np.arange(len(loud))
    log_odds = detector.log_odds(loud, frames)
    assert detector.log_odds(faint, frames) == pytest.approx(log_odds, abs=0.3)
    assert log_odds[:80].max() < 0
    for start, end in spoken.times:
        assert log_odds[round(100 * start) : round(100 * end)].mean() > 0


@pytest.mark.parametrize("rate", [8000, 16000])
def test_made_up_events_start_faster_than_they_fade(rate):
    front_end, skews = FrontEnd(FrontEndOptions.for_rate(rate)), []
    for seed in range(20):
        bands = made_up_events(600, front_end, np.random.default_rng(seed))
        assert bands.shape == (600, front_end.n_bands)
        steps = np.diff(scipy.special.logsumexp(bands, axis=1))
        skews.append(np.mean(steps**3) / steps.std() ** 3)
    assert np.isfinite(skews).all()
    assert np.median(skews) > 1


N_INPUTS = len(OFFSETS) * 13


@pytest.mark.parametrize(
    "layers",
    [
        [],
        "layers",
        [np.zeros(N_INPUTS + 1, "f4")],
        [np.zeros((N_INPUTS, 1), "f4")],
        [np.zeros((N_INPUTS + 1, 2), "f4")],
        [np.zeros((N_INPUTS + 1, 2), "f4"), np.zeros((2, 1), "f4")],
        [np.full((N_INPUTS + 1, 1), 1e30, "f4")],
    ],
)
def test_a_damaged_detector_is_refused(tiny_model, layers):
    damaged = replace(tiny_model, sections={**tiny_model.sections, SECTION: layers})
    with pytest.raises(hushmm.InputError, match="speech detector is damaged"):
        hushmm.Recognizer(damaged).stream(endpoints=hushmm.Endpoints())
