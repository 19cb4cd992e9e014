"""Typed words, and the words that people say for them."""

import re

import pytest
from num2words import num2words

from hushmm.pronunciation import numerals
from hushmm.pronunciation.dictionary import Dictionary
from support.dictionaries import small_dictionary, small_lexicon


def phones_of(words):
    """A capital is a letter's name."""
    entries = [f"{word.lower()}." if word.isupper() else word for word in words.split()]
    return tuple(phone for entry in entries for phone in small_lexicon()[entry][0].phones)


def heard(typed):
    return [way.phones for way in small_dictionary().pronounce(typed).pronunciations]


def test_amounts_and_ranks_match_num2words():
    values = [*range(1, 1200), *(7**n for n in range(4, 18)), 10**6, 10**9 + 5, 2_000_100, 10**12]
    for value in values:
        for ways, kind in ((numerals.number, "cardinal"), (numerals.ordinal, "ordinal")):
            british = re.sub(",? |-", " ", num2words(value, to=kind))
            assert {british, british.replace(" and ", " ")} <= ways(f"{value:,}").keys()
            assert british in ways(str(value))


def test_years_match_num2words():
    for year in range(1100, 2100):
        assert re.sub(",? |-", " ", num2words(year, to="year")) in numerals.number(str(year))


@pytest.mark.parametrize(
    ("typed", "ways"),
    [
        ("0", "zero|oh"),
        ("72", "seventy two"),
        ("100", "one hundred|a hundred|hundred"),
        ("105", "one hundred five|one hundred and five|a hundred and five|one oh five"),
        ("1,000", "one thousand|a thousand"),
        ("1500", "fifteen hundred|one thousand five hundred"),
        ("1984", "nineteen eighty four|one nine eight four"),
        ("007", "zero zero seven|oh oh seven|double oh seven"),
        ("90210", "ninety thousand two hundred ten|nine oh two one oh"),
        ("555-0123", "five five five zero one two three|triple five oh one two three"),
        ("3.5", "three point five|three and a half"),
        ("3,5", "three point five"),
        (".25", "zero point two five|point two five|a quarter"),
        ("101.1", "one hundred one point one|one oh one point one"),
        ("1.2.3", "one point two point three|one dot two dot three"),
        ("-4", "minus four|negative four"),
        ("(-4)", "minus four"),
        ("−4°C", "minus four degrees celsius|minus four degrees|negative four celsius"),
        ("72℉", "seventy two degrees fahrenheit"),
        ("72º", "seventy two degrees"),
        ("1°", "one degree"),
        ("°", "degrees"),
        ("1-5", "one to five"),
        ("7:30", "seven thirty|half past seven"),
        ("7:00", "seven o'clock|seven"),
        ("7:05pm", "seven oh five P M|five past seven P M"),
        ("12:45", "twelve forty five|quarter to one"),
        ("19:00", "nineteen o'clock|nineteen hundred|seven o'clock"),
        ("0:00", "midnight"),
        ("1/2", "one half|a half|half"),
        ("3/4", "three quarters"),
        ("1½", "one and one half|one and a half"),
        ("24/7", "twenty four seven"),
        ("21st", "twenty first"),
        ("21ST", "twenty first"),
        ("80s", "eighties|eighty seconds"),
        ("50%", "fifty percent"),
        ("$1", "one dollar|a dollar"),
        ("$2.50", "two dollars and fifty cents|two fifty"),
        ("£0.01", "one penny"),
        ("$5m", "five million dollars"),
        ("12oz", "twelve ounces|twelve ounce"),
        ("#1", "number one"),
        ("&", "and"),
        ("R&B", "R and B"),
        ("AT&T", "at and T|A T and T"),
        ("TV", "T V"),
        ("U.S.B.", "U S B"),
        ("hdmi", "H D M I"),
        ("LED", "led|L E D"),
        ("mp3", "M P three"),
        ("4K", "four K"),
        ("III", "three|the third"),
        ("living_room", "living room"),
        ("Front-Door", "front door"),
        ("FrontDoor", "front door"),
        ("on/off", "on off|on slash off"),
        ("example.com", "example dot com"),
        ("“Hello,”", "hello"),
        ("DON’T", "don't"),
        ("CAFÉ", "cafe"),
        ("cafe\u0301", "cafe"),
        ("naïve", "naive"),
        ("ｄｏ\u00adｏｒ", "door"),
    ],
)
def test_each_way_is_listened_for_and_the_usual_one_is_first(typed, ways):
    expected = [phones_of(way) for way in ways.split("|")]
    assert heard(typed)[0] == expected[0]
    assert set(expected) <= set(heard(typed))
    assert not small_dictionary().pronounce(typed).guessed


@pytest.mark.parametrize(
    ("typed", "stem", "ending"),
    [
        ("thermostat's", "thermostat", "S"),
        ("thermostats'", "thermostat", "S"),
        ("garage’s", "garage", "IH Z"),
        ("couches", "couch", "IH Z"),
        ("pantries", "pantry", "Z"),
        ("DVRs", "D V R", "Z"),
        ("U.S.B.'s", "U S B", "Z"),
    ],
)
def test_an_ending_follows_the_last_sound(typed, stem, ending):
    lexicon = {word: ways for word, ways in small_lexicon().items() if len(word) < 3}
    lexicon |= {stem: small_lexicon()[stem]} if stem.islower() else {}
    spoken = Dictionary.compile(lexicon).pronounce(typed)
    assert spoken.pronunciations[0].phones == (*phones_of(stem), *ending.split())
    assert not spoken.guessed


def test_capitals_do_not_make_initials_of_common_words():
    for word in ("turn", "on", "the", "fan", "off", "go", "no", "up", "stop"):
        assert heard(word.upper()) == heard(word.title()) == heard(word)


def test_a_final_accent_is_sounded():
    assert phones_of("rose") not in heard("rosé")
    assert all(phones[-1] in ("EY", "IY", "AY") for phones in heard("rosé"))


def test_readings_go_with_their_pronunciations():
    spoken = small_dictionary().pronounce("105")
    firsts = {}
    for reading, way in zip(spoken.readings, spoken.pronunciations, strict=True):
        firsts.setdefault(reading, way.phones)
    assert firsts == {reading: phones_of(reading) for reading in firsts}
    assert small_dictionary().pronounce("Hello!").readings == ()


@pytest.mark.parametrize(
    "typed",
    ["", " ", "привет", "你好", "dоor", "٣", "***", "?!", "-", "[unk]", "🙂", "a" * 65, "a\0"],
)
def test_what_cannot_be_said(typed):
    assert small_dictionary().pronounce(typed) is None
