"""How any typed word is said."""

from dataclasses import dataclass
from typing import Any, Self

from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.io.words import fold
from hushmm.pronunciation import inflection
from hushmm.pronunciation.cmu import LICENCE, cmudict
from hushmm.pronunciation.damage import damage_named, require
from hushmm.pronunciation.guesser import Guesser
from hushmm.pronunciation.pages import Pages
from hushmm.pronunciation.reading import read
from hushmm.pronunciation.spelling import plain
from hushmm.pronunciation.ways import LEAST_WEIGHT, MOST_WAYS, Ways, chain

__all__ = ["MOST_CHARACTERS", "Dictionary", "Spoken", "cmudict"]

MOST_CHARACTERS = 64
_LATER_VARIANT = 0.7  # of a word within a reading, so that the usual forms come first


@dataclass(frozen=True)
class Spoken:
    """What is listened for when a word is typed."""

    pronunciations: list[Pronunciation]  # the likeliest first, with probability 1
    guessed: bool = False  # some of them come from the letters alone
    readings: tuple[str, ...] = ()  # the words of each pronunciation, unless all are the typed one


class Dictionary:
    """Known words, a guesser for the others, and the rules for numerals and initials."""

    def __init__(self, phones: tuple[str, ...], pages: Pages, guesser: Guesser) -> None:
        self.phones, self._pages, self._guesser = phones, pages, guesser

    @classmethod
    def compile(cls, lexicon: Lexicon) -> Self:
        """Pack the words, and train the guesser on them."""
        folded: Lexicon = {}
        for word, variants in lexicon.items():
            folded.setdefault(fold(word), []).extend(variants)
        phones = tuple(sorted({p for ways in folded.values() for way in ways for p in way.phones}))
        return cls(phones, Pages.pack(folded, phones), Guesser.train(folded, phones))

    @classmethod
    def from_section(cls, section: dict[str, Any]) -> Self:
        with damage_named():
            require(isinstance(section, dict), "it is not a table")
            phones = tuple(section["phones"])
            require(
                all(isinstance(phone, str) and phone.split() == [phone] for phone in phones),
                "a phone has no proper name",
            )
            return cls(phones, Pages(section, phones), Guesser(section, phones))

    def section(self) -> dict[str, Any]:
        head = {"licence": LICENCE, "phones": list(self.phones)}
        return head | self._pages.section() | self._guesser.section()

    def pronounce(self, typed: str) -> Spoken | None:
        """None for another script, bare punctuation, or more than MOST_CHARACTERS."""
        if len(typed) > MOST_CHARACTERS or len(text := plain(typed)) > 2 * MOST_CHARACTERS:
            return None
        word = fold(typed)
        is_listed = not typed.isascii() and self._pages.find(word)
        readings = {word: 1.0} if is_listed else read(text, self._pages.find)
        words = {part: self._say(part) for part in {p for way in readings for p in way.split()}}
        # Each reading is listened for before any has a second pronunciation.
        found = []
        for reading, weight in readings.items():
            parts = [words[part][0] for part in reading.split()]
            ways = parts[0] if len(parts) == 1 else chain(*map(_usual_first, parts))
            found += [(n > 0, -weight * p, way, reading) for n, (way, p) in enumerate(ways.items())]
        chosen: dict[str, tuple[float, str]] = {}
        for _, negated, way, reading in sorted(found, key=lambda entry: entry[:2]):
            if len(chosen) < MOST_WAYS:
                chosen.setdefault(way, (-negated, reading))
        if not chosen:
            return None
        ranked = sorted(chosen.items(), key=lambda entry: -entry[1][0])
        best, labels = ranked[0][1][0], tuple(reading for _, (_, reading) in ranked)
        return Spoken(
            [
                Pronunciation(tuple(way.split()), max(weight / best, LEAST_WEIGHT))
                for way, (weight, _) in ranked
            ],
            any(words[part][1] for reading in labels for part in reading.split()),
            labels if {*map(str.lower, labels)} - {word, text.lower()} else (),
        )

    def _say(self, word: str) -> tuple[Ways, bool]:
        """The phones of one word of a reading, and whether they are guessed."""
        if word.isupper():  # CMUdict has the letter as "a.", and the article as "a"
            return self._pages.find(f"{word.lower()}.") or self._pages.find(word.lower()), False
        if known := self._pages.find(word):
            return known, False
        if inflection.PHONES.issubset(self.phones):
            if word.endswith("'s"):
                ways, guessed = self._say(word[:-2])
                return {inflection.with_s(way): p for way, p in ways.items()}, guessed
            for stem in inflection.singulars(word):
                if known := self._pages.find(stem) or self._accented(stem):
                    return {inflection.with_s(way): p for way, p in known.items()}, False
        if known := self._accented(word):
            return known, False
        return self._guesser.guess(word.replace("ée", "é").replace("é", "ay")), True

    def _accented(self, word: str) -> Ways:
        """The dictionary's "cafe" serves for "café", but its "rose" is not "rosé"."""
        ways = self._pages.find(word.replace("é", "e")) if "é" in word else {}
        return {way: p for way, p in ways.items() if way.removesuffix(" Z").endswith(("EY", "IY"))}


def _usual_first(ways: Ways) -> Ways:
    return {way: p * _LATER_VARIANT**n for n, (way, p) in enumerate(ways.items())}
