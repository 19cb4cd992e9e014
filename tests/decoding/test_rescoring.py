"""Ranking given word strings."""

import math

import numpy as np
import pytest

from hushmm import Candidate, Recognizer, UsageError
from hushmm.noise.methods import METHODS
from support import language

TRUTH, RIVALS = "emu she mash", ["emu she", "emu ice mash", "", "miso she mash mash"]
SAMPLES = language.with_noise(language.say(TRUTH), (30, 18)).samples


@pytest.fixture(scope="module")
def recognizer(tiny_model):
    return Recognizer(tiny_model)


def costs(result):
    return {hypothesis.text: hypothesis.cost for hypothesis in result.nbest}


@pytest.mark.parametrize("noise", METHODS)
def test_a_score_does_not_depend_on_the_rest_of_the_list(tiny_model, noise):
    recognizer = Recognizer(tiny_model, noise=noise)
    result = recognizer.rescore(SAMPLES, [*RIVALS, TRUTH])
    assert list(costs(result).values()) == sorted(costs(result).values())
    assert costs(recognizer.rescore(SAMPLES, [TRUTH, *RIVALS[::-1]])) == costs(result)
    assert recognizer.rescore(SAMPLES, RIVALS[:1]).nbest[0].cost == costs(result)[RIVALS[0]]
    assert result.text == TRUTH or noise == "none"


@pytest.mark.parametrize("noise", ["none", "static"])
def test_with_a_fixed_noise_it_reproduces_the_n_best(tiny_model, tmp_path, noise):
    (tmp_path / "g").write_text("public <g> = (/3/ emu | /1/ she | /2/ mash | /1/ miso)+;")
    options = {"nbest": 6, "beam": 1e6, "word_penalty": 1.5, "grammar": tmp_path / "g"}
    recognizer = Recognizer(tiny_model, noise=noise, **options)
    listed = recognizer.decode(SAMPLES).nbest
    rescored = recognizer.rescore(SAMPLES, [hypothesis.text for hypothesis in listed[::-1]]).nbest
    for one, other in zip(listed, rescored, strict=True):
        assert one.text == other.text
        assert one.acoustic_cost == pytest.approx(other.acoustic_cost, abs=0.1)
        assert one.language_cost == pytest.approx(other.language_cost, abs=0.01)
        np.testing.assert_array_equal(one.alignment, other.alignment)


def test_each_hypothesis_has_its_own_noise_track(recognizer):
    right, silent = (recognizer.rescore(SAMPLES, [text]).noise_track for text in (TRUTH, ""))
    assert (silent - right).mean() > 0.1  # the speech has to be explained as noise


def test_the_callers_costs_count(recognizer):
    plain = recognizer.rescore(SAMPLES, [TRUTH]).nbest[0]
    listed = [Candidate(TRUTH, extra_cost=1e4), Candidate(TRUTH, language_cost=2), RIVALS[1]]
    replaced, rival, penalised = recognizer.rescore(SAMPLES, listed).nbest
    assert replaced.cost == pytest.approx(plain.cost - plain.language_cost + 2)
    assert rival.text == RIVALS[1]
    assert (penalised.cost, penalised.extra_cost) == pytest.approx((plain.cost + 1e4, 1e4))


def test_words_may_be_a_sequence_in_any_letter_case(recognizer):
    assert recognizer.rescore(SAMPLES, [("EMU", "She", "mash")]).text == TRUTH


def test_what_cannot_be_scored_is_ranked_last_with_the_reason(tiny_model, tmp_path):
    (tmp_path / "g").write_text("public <g> = (emu | she | mash)+;")
    listed = ["emu yak gnu", "emu " * 60, "emu " * 5000, "ice", TRUTH]
    result = Recognizer(tiny_model, grammar=tmp_path / "g").rescore(SAMPLES, listed)
    best, *others = result.nbest
    assert (best.text, best.error, result.error) == (TRUTH, None, None)
    for hypothesis, reason in zip(others, ["gnu, yak", "short", "short", "grammar"], strict=True):
        assert reason in hypothesis.error
        assert hypothesis.cost == math.inf


@pytest.mark.parametrize(("listed", "reason"), [([], "empty"), (["yak"], "yak")])
def test_a_list_with_nothing_to_score_is_an_error(recognizer, listed, reason):
    result = recognizer.rescore(SAMPLES, listed)
    assert reason in result.error
    assert not result.words


def test_no_audio_allows_only_no_words(recognizer):
    nothing, word = recognizer.rescore(np.zeros(0), ["emu", ""]).nbest
    assert (nothing.text, nothing.error) == ("", None)
    assert "short" in word.error


@pytest.mark.parametrize(
    "fields",
    [
        {"extra_cost": math.nan},
        {"language_cost": math.inf},
        {"extra_cost": "1.5"},
        {"words": None},
        {"words": ("emu", 1.5)},
    ],
    ids=str,
)
def test_a_bad_candidate_is_refused(fields):
    with pytest.raises(UsageError):
        Candidate(**{"words": "emu"} | fields)


def test_one_string_is_not_taken_for_a_list_of_letters(recognizer):
    with pytest.raises(UsageError, match="list"):
        recognizer.rescore(SAMPLES, TRUTH)
