"""A large lexicon as compressed pages in alphabetical order. A look-up opens only one."""

import zlib
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, Self

import numpy as np

from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.pronunciation.damage import byte_array, damage_named, inflate, require
from hushmm.pronunciation.ways import LEAST_WEIGHT, Ways, either

_WORDS_PER_PAGE = 64
_MOST_PAGE_BYTES = 1 << 20
_MOST_PHONES = 256  # in one word
_MOST_RECENT = 4096  # words kept unpacked, since numerals ask for the same few again and again
_FIRST_PHONE = ord("A")


class Pages:
    """A line is a word, then a tab and a character a phone for each of its variants.

    A variant's probability, unless it is 1, follows it after a space.
    """

    def __init__(self, section: dict[str, Any], phones: Sequence[str]) -> None:
        self._headwords: list[str] = list(section["headwords"])
        self._starts: list[int] = list(section["starts"])
        self._packed = byte_array(section["text"])
        self._phones = {chr(code): phone for code, phone in enumerate(phones, _FIRST_PHONE)}
        self._recent: dict[str, Ways] = {}
        require(all(isinstance(word, str) for word in self._headwords), "a headword is not text")

    @classmethod
    def pack(cls, lexicon: Lexicon, phones: Sequence[str]) -> Self:
        codes = {phone: chr(code) for code, phone in enumerate(phones, _FIRST_PHONE)}

        def field(variant: Pronunciation) -> str:
            weight = f" {variant.probability:g}" * (variant.probability != 1)
            return "".join(codes[phone] for phone in variant.phones) + weight

        words = sorted(lexicon)
        lines = ["\t".join([word, *map(field, lexicon[word])]) for word in words]
        pages = [
            zlib.compress("\n".join(["", *lines[first : first + _WORDS_PER_PAGE], ""]).encode())
            for first in range(0, len(words), _WORDS_PER_PAGE)
        ]
        section = {
            "headwords": words[::_WORDS_PER_PAGE],
            "starts": [0, *accumulate(map(len, pages))],
            "text": np.frombuffer(b"".join(pages), np.uint8),
        }
        return cls(section, phones)

    def section(self) -> dict[str, Any]:
        return {"headwords": [*self._headwords], "starts": [*self._starts], "text": self._packed}

    def find(self, word: str) -> Ways:
        """Its phones, the likeliest first. The caller must not change them."""
        ways = self._recent.get(word)
        if ways is None:
            if len(self._recent) >= _MOST_RECENT:
                self._recent = {}
            with damage_named():
                ways = self._recent[word] = either(*map(self._variant, self._fields(word)))
        return ways

    def _fields(self, word: str) -> list[str]:
        number = bisect_right(self._headwords, word) - 1
        if number < 0 or not word.isprintable():
            return []
        packed = self._packed[self._starts[number] : self._starts[number + 1]]
        page = inflate(packed, _MOST_PAGE_BYTES).decode()
        line = page.partition(f"\n{word}\t")[2].partition("\n")[0]
        return line.split("\t") if line else []

    def _variant(self, field: str) -> Ways:
        codes, _, weight = field.partition(" ")
        probability = float(weight or 1)
        require(0 < len(codes) <= _MOST_PHONES and 0 < probability <= 1, "an entry is malformed")
        return {" ".join(map(self._phones.__getitem__, codes)): max(probability, LEAST_WEIGHT)}
