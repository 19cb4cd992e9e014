"""How any typed word is said."""

from dataclasses import dataclass
from typing import Any, Self

from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.io.words import fold
from hushmm.pronunciation.cmu import LICENCE, cmudict
from hushmm.pronunciation.damage import damage_named, require
from hushmm.pronunciation.guesser import Guesser
from hushmm.pronunciation.pages import Pages

__all__ = ["Dictionary", "Spoken", "cmudict"]

MOST_CHARACTERS = 64


@dataclass(frozen=True)
class Spoken:
    """What is listened for when a word is typed."""

    pronunciations: list[Pronunciation]  # the likeliest first, with probability 1
    guessed: bool = False  # some part is not in the dictionary
    readings: tuple[str, ...] = ()  # the words behind each pronunciation, if not the typed one


@dataclass(frozen=True)
class Dictionary:
    phones: tuple[str, ...]
    _pages: Pages
    _guesser: Guesser

    @classmethod
    def compile(cls, lexicon: Lexicon) -> Self:
        phones = tuple(sorted({p for ways in lexicon.values() for way in ways for p in way.phones}))
        return cls(phones, Pages.pack(lexicon, phones), Guesser.train(lexicon, phones))

    @classmethod
    def from_section(cls, section: dict[str, Any]) -> Self:
        with damage_named():
            require(isinstance(section, dict), "it is not a table")
            phones = tuple(section["phones"])
            require(all(isinstance(phone, str) for phone in phones), "a phone is not text")
            return cls(phones, Pages(section, phones), Guesser(section, phones))

    def section(self) -> dict[str, Any]:
        head = {"licence": LICENCE, "phones": list(self.phones)}
        return head | self._pages.section() | self._guesser.section()

    def pronounce(self, typed: str) -> Spoken | None:
        word = fold(typed)
        if len(word) > MOST_CHARACTERS:
            return None
        if known := self._pages.find(word):
            return Spoken(known)
        guesses = self._guesser.guess(word)
        return Spoken(guesses, guessed=True) if guesses else None
