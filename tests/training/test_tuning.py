"""The word penalty of the trackers that use the plain mixtures."""

from dataclasses import replace

import pytest

import hushmm
from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.model import NORMALISED, PLAIN, TRACKED
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.grammar.word_graph import word_loop
from hushmm.noise.static import Static
from hushmm.parallel.cluster import open_workers
from hushmm.search.transcriber import Transcriber
from hushmm.training.scenes import Take
from hushmm.training.tuning import shared_penalty
from support import language

SPOKEN = language.say("mash she miso", pause=0.1)


def with_penalty(model, penalty):
    plain = model.acoustics[PLAIN]
    plain = replace(plain, weights=replace(plain.weights, compensated_penalty=penalty))
    return replace(model, acoustics={**model.acoustics, PLAIN: plain})


def language_cost(model, **options):
    recognizer = hushmm.Recognizer(model, **options)
    return recognizer.rescore(SPOKEN.samples, [SPOKEN.text]).nbest[0].language_cost


def test_training_gives_it_to_the_plain_mixtures_and_the_file_keeps_it(tiny_model, tiny_model_file):
    penalty = tiny_model.acoustics[PLAIN].weights.compensated_penalty
    assert penalty is not None
    assert (
        hushmm.Model.load(tiny_model_file).acoustics[PLAIN].weights.compensated_penalty == penalty
    )
    for name in (NORMALISED, TRACKED):
        assert tiny_model.acoustics[name].weights.compensated_penalty is None


@pytest.mark.parametrize("noise", ["none", "static", "em", "kp", "jmpf", "auto"])
def test_only_those_trackers_pay_it_unless_another_is_asked_for(tiny_model, noise):
    own = tiny_model.acoustics[PLAIN].weights.word_penalty
    without, dearer = with_penalty(tiny_model, None), with_penalty(tiny_model, own + 2)
    rise = language_cost(dearer, noise=noise) - language_cost(without, noise=noise)
    assert rise == pytest.approx(0 if noise in ("none", "auto") else 6, abs=0.01)
    asked = [language_cost(model, noise=noise, word_penalty=1) for model in (without, dearer)]
    assert asked[0] == asked[1]


def test_it_falls_where_words_are_deleted_and_rises_where_they_are_inserted(tiny_model):
    plain, front_end = tiny_model.acoustics[PLAIN], FrontEnd(tiny_model.front_end)
    start = replace(plain, weights=Weights(acoustic_scale=0.002))  # so that rivals are close
    trackers = [
        Transcriber.build(tiny_model, start, word_loop(tiny_model.words), method=method)
        for method in (Static(), hushmm.KullbackProximal())
    ]
    frames = add_deltas(front_end.compute(language.with_noise(SPOKEN, 10).samples * 32768))

    def tuned_for(words):
        with open_workers(1, None) as workers:
            return shared_penalty(trackers, [[Take(words, frames, None, None)]] * 5, workers)

    assert tuned_for(SPOKEN.words) < 0 < tuned_for(())


def test_one_out_of_range_is_refused():
    with pytest.raises(hushmm.InputError, match="out of range"):
        Weights(compensated_penalty=float("nan"))
