"""How any typed word is said."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.io.words import bare, fold
from hushmm.pronunciation.cmu import LICENCE, cmudict
from hushmm.pronunciation.damage import damage_named, require
from hushmm.pronunciation.guesser import Guesser
from hushmm.pronunciation.pages import Pages
from hushmm.pronunciation.reading import read
from hushmm.pronunciation.sounding import ENDING_PHONES, Sounding
from hushmm.pronunciation.spelling import plain
from hushmm.pronunciation.ways import LEAST_WEIGHT, Ways, either

__all__ = ["MOST_CHARACTERS", "Dictionary", "Spoken", "cmudict"]

MOST_CHARACTERS = 64
_SILENT_L, _BEFORE_L = re.compile("[ao]lm|olk"), re.compile("(AA|AO|OW)(?= [MK])")

OwnWords = Callable[[str], Sequence[Pronunciation] | None]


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
        self._has_endings = ENDING_PHONES.issubset(phones)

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

    def pronounce(self, typed: str, own: OwnWords | None = None) -> Spoken | None:
        """None for another script, bare punctuation, or more than MOST_CHARACTERS.

        `own` looks a word up in a lexicon that overrides this one, for each part of `typed` too.
        """
        if len(typed) > MOST_CHARACTERS:
            return None
        find = self._find if own is None else partial(self._find_either, own)
        word, text = fold(typed), plain(typed)
        is_listed = not typed.isascii() and " " not in word and find(word)
        readings = {word: 1.0} if is_listed else read(text, find)
        if readings == {word: 1.0} and (ways := find(word)):  # a short cut for most words
            return Spoken(_pronunciations(ways))
        sounding = Sounding(find, self._guesser.guess, self._has_endings)
        chosen = sorted(sounding.choose(readings).items(), key=lambda entry: -entry[1][0])
        if not chosen:
            return None
        labels = tuple(reading for _, (_, reading) in chosen)
        is_as_typed = {*map(str.lower, labels)} <= {word, text.lower(), bare(word)}
        return Spoken(
            _pronunciations({way: weight for way, (weight, _) in chosen}),
            not sounding.guessed.isdisjoint(" ".join(labels).split()),
            () if is_as_typed else labels,
        )

    def _find_either(self, own: OwnWords, word: str) -> Ways:
        if variants := own(word):
            return either(*({" ".join(way.phones): way.probability} for way in variants))
        return self._find(word)

    def _find(self, word: str) -> Ways:
        """Many people sound the l of "calm" or "folk", which CMUdict has for only some words."""
        ways = self._pages.find(word)
        if "L" not in self.phones or not _SILENT_L.search(word):
            return ways
        sounded = {_BEFORE_L.sub(r"\1 L", w, 1): p / 2 for w, p in ways.items() if "L" not in w}
        return ways | {way: weight for way, weight in sounded.items() if way not in ways}


def _pronunciations(ways: Ways) -> list[Pronunciation]:
    best = max(ways.values())
    return [Pronunciation(tuple(w.split()), max(p / best, LEAST_WEIGHT)) for w, p in ways.items()]
