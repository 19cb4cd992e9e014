"""`hushmm pronounce`."""

from dataclasses import replace

import pytest

from hushmm import Model
from hushmm.io.lexicon import Pronunciation, read_lexicon
from hushmm.pronunciation.dictionary import Dictionary
from support.commands import run_here

# Only in the phones of `digits`, which has no M.
SAID = {"nine": "N AY N", "ninth": "N AY N TH", "minus": "N AY N AH S", "an": "AH N", "no": "N OW"}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    digits = Model.load("digits")
    lexicon = {word: [Pronunciation(tuple(phones.split()))] for word, phones in SAID.items()}
    sections = {**digits.sections, "dictionary": Dictionary.compile(lexicon).section()}
    path = tmp_path_factory.mktemp("pronounce") / "small.hushmm"
    replace(digits, sections=sections).save(path)
    return path


def test_readings_and_guesses_are_marked(capfd, model):
    ran = run_here(capfd, "pronounce", "No", "9th", "-9", "ninthno", "--model", model)
    assert (ran.status, ran.err) == (0, "")
    known, ordinal, negative, *guesses = ran.out.splitlines()
    assert known == "No  N OW"
    assert ordinal == "9th  N AY N TH  # ninth"
    assert negative == "-9  N AY N AH S N AY N  # minus nine"
    assert guesses
    assert all(line.startswith("ninthno  N ") and line.endswith("# guessed") for line in guesses)


def test_the_output_is_a_lexicon_and_a_lexicon_overrides(capfd, model, tmp_path):
    mine = tmp_path / "mine.txt"
    mine.write_text(run_here(capfd, "pronounce", "no", "9th", "--model", model).out)
    assert read_lexicon(mine) == {
        "no": [Pronunciation(("N", "OW"))],
        "9th": [Pronunciation(("N", "AY", "N", "TH"))],
    }
    mine.write_text("no N UW\nнет N EH T\n", "utf-8")
    ran = run_here(capfd, "pronounce", "NO", "no_9", "нет", "--model", model, "--lexicon", mine)
    assert ran.out.splitlines() == ["NO  N UW", "no_9  N UW N AY N  # no nine", "нет  N EH T"]


def test_a_word_that_cannot_be_said_is_named_and_the_rest_are_shown(capfd, model):
    ran = run_here(capfd, "pronounce", "нет", "no", "n" * 65, "--model", model)
    assert (ran.status, ran.out) == (1, "no  N OW\n")
    assert "нет cannot be pronounced: only Latin letters" in ran.err
    assert "more than 64 characters" in ran.err


def test_a_model_with_no_dictionary_has_only_its_own_words(capfd):
    ran = run_here(capfd, "pronounce", "nine", "kitchen", "--model", "digits")
    assert (ran.status, ran.out) == (1, "nine  N AY N\n")
    assert "kitchen is not a word of this model, which has no dictionary" in ran.err


def test_a_misspelt_flag_is_not_taken_for_a_word(capfd):
    ran = run_here(capfd, "pronounce", "nine", "--modle", "digits")
    assert ran.status == 2
    assert "--modle" in ran.err
