"""The guesser's parts against brute force, and the whole on a language with known rules."""

import itertools

import numpy as np
import pytest

from benchmarks.pronunciation import errors
from hushmm.io.lexicon import Pronunciation
from hushmm.pronunciation import alignment, ngrams
from hushmm.pronunciation.dictionary import Dictionary

SYLLABLES = {
    "ca": "K AA", "co": "K OW", "ce": "S EH", "ci": "S IY", "pha": "F AA", "pho": "F OW",
    "pa": "P AA", "pe": "P EH", "xi": "K S IY", "xo": "K S OW", "ti": "T IY", "te": "T EH",
}  # fmt: skip


def test_the_rules_of_a_regular_spelling_are_learnt():
    words = {
        "".join(parts): tuple(" ".join(SYLLABLES[part] for part in parts).split())
        for parts in itertools.product(SYLLABLES, repeat=3)
    }
    held_out = dict(list(words.items())[::17])
    known = {word: [Pronunciation(words[word])] for word in words if word not in held_out}
    dictionary = Dictionary.compile(known)
    for word, phones in held_out.items():
        spoken = dictionary.pronounce(word)
        assert (spoken.pronunciations, spoken.guessed) == ([Pronunciation(phones)], True)
    assert dictionary.pronounce("pazi") is None  # it has never seen a z


def test_alignment_matches_every_path_tried_in_turn():
    length, n_phones = 4, 5
    chances = np.random.default_rng(0).uniform(size=(length, 3, n_phones + 1, 1))
    expected, paths = np.zeros_like(chances), {}
    for taken in itertools.product(range(3), repeat=length):
        if sum(taken) == n_phones:
            cells = (np.arange(length), np.array(taken), np.cumsum(taken), 0)
            paths[chances[cells].prod()] = cells
            expected[cells] += chances[cells].prod()
    assert alignment._posteriors(chances) == pytest.approx(expected / sum(paths))
    steps = np.arange(chances.size).reshape(chances.shape)
    assert (alignment._best_paths(steps, -np.log(chances)) == steps[paths[max(paths)]]).all()


def test_chances_sum_to_one_and_follow_a_long_context():
    rng = np.random.default_rng(0)
    sequences = rng.integers(1, 4, (3000, 6))
    sequences[:, 5] = sequences[:, 0]
    model, tokens = ngrams.Ngrams(ngrams.estimate([sequences])), np.arange(4)
    for sequence in sequences[:20]:
        history = model.start
        for place, token in enumerate(sequence):
            chances, nodes = model.follow(history, tokens)
            assert chances.sum() == pytest.approx(1, abs=0.12)  # costs are rounded to 1/8 nat
            assert place < 5 or chances.argmax() == token
            history = model.histories(nodes[:, :, token])


def test_the_benchmark_counts_errors_against_the_nearest_variant():
    truth = {
        "ab": [Pronunciation(("A", "B")), Pronunciation(("E", "B"))],
        "cde": [Pronunciation(("C", "D", "E"))],
        "f": [Pronunciation(("F",))],
    }
    answers = {"ab": [["E", "B"]], "cde": [["C", "E"], ["C", "D", "E"]], "f": []}
    assert errors(answers, truth) == pytest.approx((2 / 3, 2 / 6, 1 / 3))
