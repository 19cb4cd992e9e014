"""The Recognizer from end to end, on the tiny language."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soxr

import hushmm
from hushmm import InputError, Recognizer, UsageError
from hushmm.noise.methods import METHODS
from support import language

SPOKEN = language.say("mash she miso", pause=0.1)
NOISY = language.with_noise(SPOKEN, 18)
TRACKERS = [name for name, method in METHODS.items() if method.compensates]


@pytest.fixture(scope="module")
def recognizer(tiny_model):
    return Recognizer(tiny_model)


def saved(folder, text):
    (folder / "file.txt").write_text(text)
    return folder / "file.txt"


def test_every_form_of_audio_gives_the_same_words(recognizer, tmp_path):
    path = language.save_wav(tmp_path / "take.wav", SPOKEN)
    whole = np.rint(SPOKEN.samples * 32768).astype(np.int16)
    forms = [
        path,
        str(path),
        SPOKEN.utterance(),
        whole,
        SPOKEN.samples.tolist(),
        np.c_[whole, whole],
    ]
    assert {recognizer.decode(form).text for form in forms} == {SPOKEN.text}
    assert recognizer.decode(soxr.resample(SPOKEN.samples, 8000, 22050), 22050).text == SPOKEN.text
    assert recognizer.decode(path).key == "take"


@pytest.mark.parametrize("noise", TRACKERS)
def test_compensation_makes_fewer_errors_than_none(tiny_model, tiny_test_set, noise):
    noisy = [language.with_noise(spoken, 10) for spoken in tiny_test_set.values()]
    recognizers = (Recognizer(tiny_model, noise=name) for name in ("none", noise))
    plain, tracked = (sum(r.decode(s.samples).text == s.text for s in noisy) for r in recognizers)
    assert plain <= tracked - 3
    assert tracked >= 8


@pytest.mark.parametrize("noise", METHODS)
@pytest.mark.parametrize("n_samples", [0, 5, 200, 4000])
def test_zeros_give_no_words(tiny_model, noise, n_samples):
    result = Recognizer(tiny_model, noise=noise, nbest=2).decode(np.zeros(n_samples))
    assert (result.text, result.snr_db, result.error) == ("", None, None)


@pytest.mark.parametrize("noise", METHODS)
def test_n_best_lists_are_distinct_sorted_and_add_up(tiny_model, noise):
    result = Recognizer(tiny_model, noise=noise, nbest=5, beam=2000).decode(NOISY.samples)
    assert len({hypothesis.text for hypothesis in result.nbest}) == 5
    assert result.nbest[0].words == result.words
    assert [h.cost for h in result.nbest] == sorted(h.cost for h in result.nbest)
    # One acoustic scale must account for every hypothesis's cost.
    assert np.ptp([(h.cost - h.language_cost) / h.acoustic_cost for h in result.nbest]) < 1e-6
    for hypothesis in result.nbest:
        in_word = np.zeros(round(100 * result.duration), bool)
        for word in hypothesis.words:
            in_word[round(100 * word.start) : round(100 * word.end)] = True
        assert (in_word == (tiny_model.topology.state_phones[hypothesis.alignment] > 0)).all()


def test_one_seed_gives_one_output_in_any_thread(tiny_model):
    first, second = (Recognizer(tiny_model, noise="jmpf", seed=seed) for seed in (1, 2))
    with ThreadPoolExecutor(3) as pool:
        tracks = {r.noise_track.tobytes() for r in pool.map(first.decode, [NOISY.samples] * 4)}
    assert len(tracks) == 1
    assert second.decode(NOISY.samples).noise_track.tobytes() not in tracks


@pytest.mark.parametrize("earlier", METHODS)
def test_a_result_of_another_method_starts_afresh(tiny_model, earlier):
    before = Recognizer(tiny_model, noise=earlier).decode(NOISY.samples)
    for later in METHODS.keys() - {earlier}:
        assert Recognizer(tiny_model, noise=later).decode(SPOKEN.samples, after=before).words


ARPA = "\\data\\\nngram 1=5\n\\1-grams:\n-9 <s>\n-1 </s>\n-1 mash\n-1 she\n-1 miso\n\\end\\\n"
GRAMMARS = [
    "emu\nMash She Miso\nmash she\n",
    "#JSGF V1.0;\ngrammar g;\npublic <g> = [emu] mash (she | miso)*;\n",
    ARPA,
]


@pytest.mark.parametrize("noise", METHODS)
@pytest.mark.parametrize("grammar", GRAMMARS, ids=["phrases", "jsgf", "arpa"])
def test_a_grammar_bounds_what_is_heard(tiny_model, tmp_path, grammar, noise):
    recognizer = Recognizer(tiny_model, noise=noise, grammar=saved(tmp_path, grammar))
    assert recognizer.decode(SPOKEN.samples).text == SPOKEN.text
    assert "ice" not in recognizer.decode(language.say("mash ice").samples).text


def test_speech_outside_a_grammar_gets_a_lower_confidence(tiny_model, tmp_path):
    recognizer = Recognizer(tiny_model, grammar=saved(tmp_path, "mash\nemu\n"))
    inside, outside = (
        [
            word.confidence
            for text in texts
            for word in recognizer.decode(language.say(text).samples).words
        ]
        for texts in (("mash", "emu"), ("ice", "miso"))
    )
    assert max(outside) < min(inside) - 0.1


def test_audio_that_ends_before_the_grammar_does_has_a_warning(tiny_model, tmp_path):
    grammar = saved(tmp_path, "mash she miso" + " emu" * 30)
    result = Recognizer(tiny_model, grammar=grammar).decode(SPOKEN.samples)
    assert result.text == SPOKEN.text
    assert "ends before" in result.warnings[0]


def test_a_word_that_was_never_heard_can_be_added(tiny_model, tmp_path):
    grammar, samples = saved(tmp_path, "sue emu\nshe emu\n"), language.say("sue emu").samples
    with pytest.raises(InputError, match="sue"):
        Recognizer(tiny_model, grammar=grammar)
    lexicon = language.save_lexicon(tmp_path / "lexicon", {"sue": ["s u"]})
    for options in ({}, {"grammar": grammar}):
        assert Recognizer(tiny_model, lexicon=lexicon, **options).decode(samples).text == "sue emu"
    assert "sue" not in tiny_model.words


def test_an_added_word_with_a_strange_phone_is_refused(tiny_model, tmp_path):
    with pytest.raises(InputError, match=r"ZH \(in joue\).*its own: A E I"):
        Recognizer(tiny_model, lexicon=saved(tmp_path, "joue ZH U\n"))


def test_the_word_penalty_is_a_language_cost_for_each_word(tiny_model):
    free, dear = (
        Recognizer(tiny_model, noise="none", nbest=2, beam=1000, word_penalty=p).decode(
            SPOKEN.samples
        )
        for p in (0, 2)
    )
    assert dear.nbest[0].language_cost - free.nbest[0].language_cost == pytest.approx(6, abs=1e-3)


@pytest.mark.parametrize("noise", METHODS)
def test_clear_words_are_heard_though_each_costs_more_than_the_beam(tiny_model, noise):
    samples = language.say("miso miso", pause=0.2).samples
    assert Recognizer(tiny_model, noise=noise, word_penalty=15).decode(samples).text == "miso miso"


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("noise", ["kalmann", "", 3, ["kp"]]),
        ("enhance", ["", 3, ["pf"]]),
        ("nbest", [0, 1001, 2.0, None]),
        ("beam", [0, -5, math.nan, "wide"]),
        ("max_active", [0, 1 << 40, None]),
        ("word_penalty", [math.inf, 1000]),
        ("seed", [-1, 0.5, None]),
    ],
)
def test_a_bad_option_is_named(tiny_model, option, values):
    for value in values:
        with pytest.raises(UsageError, match=option):
            Recognizer(tiny_model, **{option: value})


def test_bad_audio_is_refused(recognizer, tiny_model, tiny_test_dir, tmp_path):
    wrong_width = hushmm.Utterance.from_matrix("wide", np.ones((20, 17)))
    for audio in (np.full(900, np.nan), tmp_path / "none.wav", tiny_test_dir, wrong_width):
        with pytest.raises(InputError):
            recognizer.decode(audio)
    with pytest.raises(InputError, match="rate"):
        recognizer.decode(SPOKEN.samples, 0)
    with pytest.raises(InputError, match="noise sample"):
        Recognizer(tiny_model, noise_sample=np.zeros(400))


def test_every_public_name_can_be_imported():
    assert all(getattr(hushmm, name).__name__ == name for name in hushmm.__all__)
    assert not hasattr(hushmm, "Transcriber")
