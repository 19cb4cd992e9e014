"""Letter to sound: an n-gram model of graphones, each a letter with the phones that it makes.

After Bisani and Ney, "Joint-sequence models for grapheme-to-phoneme conversion", 2008. Words are
read from their ends, since an English ending often decides the vowels before it.
"""

import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from hushmm.io.lexicon import Lexicon
from hushmm.pronunciation import ngrams
from hushmm.pronunciation.alignment import align
from hushmm.pronunciation.damage import byte_array, damage_named, inflate, require
from hushmm.pronunciation.ways import Ways

_BEAM = 16  # guesses in play
_BEAM_RATIO = 1e-4  # to the best of them
_MOST_GUESSES = 3
_CLOSE_RATIO = 0.1  # a guess less likely than this, beside the best, is dropped
_MOST_TABLE_BYTES = 1 << 24  # so that a node's key fits in 32 bits


class Guesser:
    def __init__(self, section: dict[str, Any], phones: Sequence[str]) -> None:
        """A graphone is [letter, *phones], and its token is its place, counted from 1."""
        graphones, known = section["graphones"], set(phones)
        require(len(graphones) < ngrams.N_TOKENS, "it has too many graphones")
        self._packed = byte_array(section["ngrams"])
        self._letters: list[str] = [letter for letter, *_ in graphones]
        self._sounds: list[tuple[str, ...]] = [(), *(tuple(sound) for _, *sound in graphones)]
        require(
            all(len(sound) <= 2 and known.issuperset(sound) for sound in self._sounds),
            "a graphone has strange phones",
        )
        tokens: dict[str, list[int]] = {}
        for token, letter in enumerate(self._letters, 1):
            tokens.setdefault(letter, []).append(token)
        self._tokens = {letter: np.array(own) for letter, own in tokens.items()}

    @classmethod
    def train(cls, lexicon: Lexicon, phones: Sequence[str]) -> Self:
        words = [word for word in lexicon if word.replace("'", "").isalpha()]
        letters = sorted(set("".join(words)))
        letter_ids = {letter: i for i, letter in enumerate(letters)}
        phone_ids, base = {phone: i for i, phone in enumerate(phones, 1)}, len(phones) + 1
        entries = [
            ([letter_ids[letter] for letter in word], [phone_ids[p] for p in variant.phones])
            for word in words
            for variant in lexicon[word]
        ]
        paths = align(entries, len(letters), base)
        counts = np.zeros(len(letters) * base * base, int)
        for alike in paths:
            counts += np.bincount(alike.ravel(), minlength=len(counts))
        commonest = np.argsort(-counts, kind="stable")[: ngrams.N_TOKENS - 1]
        codes = np.sort(commonest[counts[commonest] > 0])
        tokens = np.zeros(len(counts), np.intp)
        tokens[codes] = np.arange(1, len(codes) + 1)
        sequences = [tokens[alike[tokens[alike].all(axis=1), ::-1]] for alike in paths]
        table = ngrams.estimate([*sequences, np.zeros((1, 0), np.intp)])
        graphones = [
            [letters[code // base**2], *(phones[p - 1] for p in divmod(code % base**2, base) if p)]
            for code in codes
        ]
        packed = np.frombuffer(zlib.compress(table.tobytes()), np.uint8)
        return cls({"graphones": graphones, "ngrams": packed}, phones)

    def section(self) -> dict[str, Any]:
        pairs = zip(self._letters, self._sounds[1:], strict=True)
        return {"graphones": [[letter, *sound] for letter, sound in pairs], "ngrams": self._packed}

    def guess(self, word: str) -> Ways:
        """The likeliest, and any that come close. There are none if a letter is unknown."""
        if not self._tokens.keys() >= set(word):
            return {}
        totals: dict[tuple[str, ...], float] = {}
        for phones, chance in self._search(word):
            if phones and chance > 0:
                totals[phones] = totals.get(phones, 0.0) + chance
        ranked = sorted(totals, key=totals.__getitem__, reverse=True)[:_MOST_GUESSES]
        ratios = {" ".join(phones): totals[phones] / totals[ranked[0]] for phones in ranked}
        return {way: ratio for way, ratio in ratios.items() if ratio >= _CLOSE_RATIO}

    def _search(self, word: str) -> list[tuple[tuple[str, ...], float]]:
        model = self._model
        histories, chances = model.start, np.ones(1)
        endings: list[tuple[str, ...]] = [()]
        for tokens in [*(self._tokens[letter] for letter in word[::-1]), np.array([ngrams.EDGE])]:
            steps, nodes = model.follow(histories, tokens)
            chances = (chances[:, None] * steps).ravel()
            best = (-chances).argsort(kind="stable")[:_BEAM]
            best = best[chances[best] >= chances[best[0]] * _BEAM_RATIO]
            sources, choices = np.divmod(best, len(tokens))
            histories, chances = model.histories(nodes[sources, :, choices]), chances[best]
            endings = [
                self._sounds[token] + endings[source]
                for source, token in zip(sources.tolist(), tokens[choices].tolist(), strict=True)
            ]
        return list(zip(endings, chances.tolist(), strict=True))

    @cached_property
    def _model(self) -> ngrams.Ngrams:
        """Unpacked at the first guess, which most grammars never need."""
        with damage_named():
            table = np.frombuffer(inflate(self._packed, _MOST_TABLE_BYTES), np.uint8)
            return ngrams.Ngrams(table.reshape(4, -1))
