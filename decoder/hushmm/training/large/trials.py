"""Held-out speech as commands, each with a made-up grammar that may or may not allow it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Floats
from hushmm.io.lexicon import Lexicon
from hushmm.training.large.alignment import UNALIGNED
from hushmm.training.large.lessons import pieces_of
from hushmm.training.large.shards import Shard
from hushmm.training.large.tied_states import LABELS

Generator = np.random.Generator
Phrase = tuple[str, ...]
GRAMMAR_SIZES = (*[1] * 10, *[3] * 5, *[10] * 5, 40, 40, 200, 1500)
LONGEST_WORDS = 14
# What a grammar holds of a trial's words: themselves, a near miss, both, or nothing like them.
KINDS = {"said": 0.33, "near": 0.24, "both": 0.06, "other": 0.35, "noise": 0.02}
# The confidence is a probability for these shares of what is said. Trials are drawn by the others,
# since most other speech is refused outright and teaches nothing.
SHARES_IN_USE = {"said": 0.7, "near": 0.03, "both": 0.1, "other": 0.15, "noise": 0.02}
# One changed word is likelier in a short command than in a long one, and changes more of its sense.
SHORT_WORDS, SHORT_NEAR_FACTOR = range(2, 6), 3


def weight_in_use(kind: str, n_words: int, is_right: bool) -> float:
    """How many utterances a trial stands for."""
    is_short_miss = kind == "near" and n_words in SHORT_WORDS and not is_right
    return SHARES_IN_USE[kind] / KINDS[kind] * (SHORT_NEAR_FACTOR if is_short_miss else 1)


class Piece(NamedTuple):
    words: Phrase
    samples: np.ndarray


class Sitting(NamedTuple):
    phrases: list[Phrase]  # the grammar
    pieces: list[Piece]
    kinds: list[str]  # of each piece


class Examiner:
    def __init__(self, shards: Sequence[Shard], lexicon: Lexicon, hop: int, rng: Generator) -> None:
        pieces = [piece for _ in range(3) for piece in _pieces(shards, hop, rng)]
        self._lone = [piece for piece in pieces if len(piece.words) == 1]
        self._all = [piece for piece in pieces if len(piece.words) <= LONGEST_WORDS]
        self._long = [piece for piece in self._all if len(piece.words) > 2]
        self._sounds = {word: ways[0].phones for word, ways in lexicon.items()}
        self._by_gap: dict[Phrase, list[str]] = defaultdict(list)
        for word, phones in self._sounds.items():
            for key in _with_a_gap(phones):
                self._by_gap[key].append(word)

    def sitting(self, rng: Generator) -> Sitting:
        """A large grammar serves many trials, since it is slow to compile."""
        pool = (self._lone, self._all, self._long)[rng.choice(3, p=[0.35, 0.4, 0.25])] or self._all
        size = int(rng.choice(GRAMMAR_SIZES))

        def drawn(some: list[Piece]) -> Piece:
            return some[rng.integers(len(some))]

        phrases, pieces = [], []
        kinds = rng.choice(list(KINDS), min(size // 2 + 1, 16), p=list(KINDS.values())).tolist()
        for kind in kinds:
            piece = drawn(self._all if kind == "other" and rng.random() < 0.4 else pool)
            pieces.append(Piece((), 0 * piece.samples) if kind == "noise" else piece)
            phrases += [piece.words] * (kind in ("said", "both"))
            phrases += [self._near_miss(piece.words, rng)] if kind in ("near", "both") else []
        phrases += [drawn(pool).words for _ in range(size - len(phrases))]
        return Sitting(phrases, pieces, kinds)

    def _near_miss(self, words: Phrase, rng: Generator) -> Phrase:
        """One word becomes a like-sounding one or any other, or the phrase loses an end."""
        sizes = np.array([len(self._sounds[word]) for word in words])
        at = int(rng.choice(len(words), p=sizes / sizes.sum()))
        if len(words) > 1 and rng.random() < 0.2:
            return words[:at] or words[1:]
        own = self._sounds[words[at]]
        alike = [w for key in _with_a_gap(own) for w in self._by_gap[key] if self._sounds[w] != own]
        if not alike or rng.random() < (0.7 if len(words) > 3 else 0.3):
            alike = list(self._all[rng.integers(len(self._all))].words)
        return (*words[:at], alike[rng.integers(len(alike))], *words[at + 1 :])


def _with_a_gap(phones: Phrase) -> list[Phrase]:
    """Two words share one of these if they differ by a phone or two."""
    return [phones, *(phones[:at] + phones[at + 1 :] for at in range(len(phones)))]


def _pieces(shards: Sequence[Shard], hop: int, rng: Generator) -> Iterator[Piece]:
    for shard in shards:
        samples, labels = shard.array("samples"), shard.array(LABELS)
        for entry in shard.entries:
            numbers = labels[entry.frames, 1]
            for first, last in pieces_of(numbers, rng) if numbers[0] != UNALIGNED else ():
                said = np.unique(numbers[first:last])
                words = tuple(entry.words[number - 1] for number in said[said > 0])
                yield Piece(words, samples[entry.samples][(first + 1) * hop : (last + 1) * hop])


def padded(piece: Piece, rate: int, rng: Generator) -> Floats:
    before, after = (rate * rng.uniform([0.02, 0.15], [0.7, 0.5])).astype(int)
    return np.pad(piece.samples.astype(np.float32), (before, after))
