"""Packing, storing and damage."""

import contextlib
import json
import pickle
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushmm.errors import InputError
from hushmm.io.lexicon import Pronunciation
from hushmm.pronunciation.dictionary import Dictionary
from support.dictionaries import small_dictionary, small_lexicon

WORDS = ("seven", "72", "zigbee", "TV's", "zero")


def assert_usable(spoken, phones):
    if spoken is not None:
        chances = [way.probability for way in spoken.pronunciations]
        assert chances == sorted(chances, reverse=True)
        assert chances[0] == 1
        assert chances[-1] > 0
        assert len({way.phones for way in spoken.pronunciations}) == len(chances) <= 10
        assert len(spoken.readings) in (0, len(chances))
        assert all(way.phones and {*way.phones} <= {*phones} for way in spoken.pronunciations)


def test_every_word_comes_back_with_all_its_variants():
    for word, variants in small_lexicon().items():
        spoken = small_dictionary().pronounce(word)
        assert {way.phones for way in variants} <= {way.phones for way in spoken.pronunciations}
        assert not spoken.guessed


def test_any_phone_set_script_and_probabilities_are_kept():
    lexicon = {"Да": [Pronunciation(("d", "ə"), 0.25), Pronunciation(("d", "a1"), 0.5)]}
    dictionary = Dictionary.compile(lexicon)
    assert dictionary.phones == ("a1", "d", "ə")
    assert dictionary.pronounce("ДА").pronunciations == [
        Pronunciation(("d", "a1"), 1.0),
        Pronunciation(("d", "ə"), 0.5),
    ]
    assert Dictionary.compile({}).pronounce("a") is None


def test_a_lexicon_of_ones_own_holds_within_a_word():
    own = {"seven": [Pronunciation(("S", "EH", "B", "M"))]}.get
    for typed, phones in (
        ("SEVEN", "S EH B M"),
        ("seven's", "S EH B M Z"),
        ("7-2", "S EH B M T UW"),
    ):
        ways = small_dictionary().pronounce(typed, own).pronunciations
        assert Pronunciation(tuple(phones.split())) in ways


def test_a_numeral_of_ones_own_does_not_swallow_a_sign():
    own = {"4": [Pronunciation(("F", "OW"))]}.get
    assert small_dictionary().pronounce("4", own).pronunciations == own("4")
    assert small_dictionary().pronounce("-4", own).readings[0] == "minus four"


def test_copies_and_threads_give_the_same():
    original = small_dictionary()
    expected = [original.pronounce(word) for word in WORDS]
    for copy in (Dictionary.from_section(original.section()), pickle.loads(pickle.dumps(original))):
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(copy.pronounce, WORDS * 4)) == expected * 4


def test_the_section_is_the_same_each_time_and_has_the_licence():
    first, second = (
        json.dumps(dictionary.section(), default=np.ndarray.tolist)
        for dictionary in (small_dictionary(), Dictionary.compile(small_lexicon()))
    )
    assert first == second
    assert "Carnegie Mellon University.  All rights" in first


@settings(max_examples=200, deadline=None)
@given(st.text(max_size=70) | st.text("0123456789" * 2 + ".,:/-'$°%&_ stndhkAB½é", max_size=24))
def test_any_text_is_said_or_refused(typed):
    assert_usable(small_dictionary().pronounce(typed), small_dictionary().phones)


def use(section):
    dictionary = Dictionary.from_section(section)
    for word in WORDS:
        assert_usable(dictionary.pronounce(word), dictionary.phones)


@pytest.mark.parametrize("key", ["phones", "headwords", "starts", "text", "graphones", "ngrams"])
def test_a_value_of_the_wrong_kind_is_named_as_damage(key):
    section = small_dictionary().section()
    with pytest.raises(InputError, match="dictionary is damaged"):
        use({name: value for name, value in section.items() if name != key})
    whole = section[key]
    strays = [None, 7, -1, 1e99, 10**30, "", "a b", [], [[]], {"a": 1}, np.zeros((2, 2), "f4")]
    changed = [[stray] * len(whole) for stray in strays] if isinstance(whole, list) else []
    for value in [*strays, *changed, whole[::-1], whole[: len(whole) // 2]]:
        with contextlib.suppress(InputError):
            use(section | {key: value})


def test_changed_bytes_are_named_as_damage():
    section = small_dictionary().section()
    for key in ("text", "ngrams"):
        packed = section[key].copy()
        packed[50::100] ^= 1
        with pytest.raises(InputError, match="dictionary is damaged"):
            use(section | {key: packed})


@pytest.mark.filterwarnings("error")
def test_any_table_with_a_good_checksum_is_safe():
    section, rng = small_dictionary().section(), np.random.default_rng(0)
    table = np.frombuffer(zlib.decompress(section["ngrams"]), np.uint8).reshape(4, -1)
    tables = [
        rng.permuted(table, axis=1),
        table | np.uint8([[0], [0], [255], [255]]),
        table[:, :1] * 0,
    ]
    for changed in tables:
        use(section | {"ngrams": np.frombuffer(zlib.compress(changed.tobytes()), np.uint8)})
    with pytest.raises(InputError, match="too long"):
        use(section | {"ngrams": np.frombuffer(zlib.compress(bytes(1 << 25), 1), np.uint8)})
