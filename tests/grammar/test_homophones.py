import itertools
import random

from hushmm.grammar import homophones
from hushmm.grammar.homophones import sound_alikes
from support.grammars import compiled, sentences

SOUNDS = {"ice": ["IS"], "cream": ["KRM"], "i": ["I"], "scream": ["SKRM"], "to": ["TU", "TA"]}
SOUNDS |= {"two": ["TU"], "go": ["GO"], "now": ["NW"]}


def alike(text, **options):
    return sound_alikes(compiled(text, str), lambda word: SOUNDS[word.lower()], **options)


def test_pairs_are_whole_sentences_and_may_part_their_words_differently():
    text = "go ice cream now\ngo i scream now\nto\ntwo\nice cream go\n"
    assert alike(text) == [("to", "two"), ("go i scream now", "go ice cream now")]
    assert alike(text, most=1) == [("to", "two")]


def test_harmless_pairs_are_left_out():
    assert alike("Go now\ngo now\nto go\ntwo now\n[unk] go") == []
    assert alike("public <r> = go (to | two);") == []
    assert alike("public <r> = go (to | two) {x};") == [("go to", "go two")]
    assert alike("public <a> = go+ to; public <b> = go two;") == [("go to", "go two")]


def test_it_gives_up_after_its_steps(monkeypatch):
    monkeypatch.setattr(homophones, "MOST_STEPS", 3)
    assert alike(f"{'go ' * 20} to\n{'go ' * 20} two") == []


def test_random_lists_agree_with_brute_force():
    rng, n_found = random.Random(0), 0
    for _ in range(150):
        sounds = {
            word: [
                "".join(rng.choices("xy", k=rng.randint(1, 3))) for _ in range(rng.randint(1, 2))
            ]
            for word in "abcd"
        }
        lines = [" ".join(rng.choices("abcd", k=rng.randint(1, 3))) for _ in range(4)]
        graph = compiled("\n".join(lines), str)
        said = {
            " ".join(words): set(map("".join, itertools.product(*map(sounds.get, words))))
            for words in sentences(graph)
        }
        true = {(a, b) for a, b in itertools.combinations(sorted(said), 2) if said[a] & said[b]}
        found = sound_alikes(graph, sounds.get)
        assert set(found) <= true
        assert bool(found) == bool(true)
        n_found += bool(found)
    assert 20 < n_found < 130
