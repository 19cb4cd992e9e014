"""Which HMM states each word passes through."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Floats, Ints
from hushmm.errors import InputError
from hushmm.io.lexicon import Lexicon

SILENCE = "<silence>"  # the name of phone 0
States = tuple[int, ...]
_WORD = re.compile(r"[^\s\ud800-\udfff]+")  # one field of a line of UTF-8


class Chain(NamedTuple):
    """One way to say a word: left to right, with no skips."""

    states: States
    probability: float


@dataclass(frozen=True, eq=False)
class Topology:
    """The last state is in no HMM. It stands for any sound, and words are judged against it."""

    lexicon: Lexicon
    phone_states: Mapping[str, States]  # the shared phone HMMs, SILENCE first
    word_states: Mapping[tuple[str, tuple[str, ...]], States]  # by word and phones
    state_phones: Ints  # (n_states,) places in `phones`
    stay: Floats  # (n_states,) self-loop probabilities
    # (n_phones, n_phones, n_phones, n): the tied states of a phone between a left and a right one.
    # With it, `phone_states` serve only for speech that is in no grammar.
    contexts: Ints | None = None

    def __post_init__(self) -> None:
        chains = [*self.phone_states.values(), *self.word_states.values()]
        if not (
            self.phones[:1] == (SILENCE,)
            and self.stay.ndim == 1
            and self.state_phones.shape == self.stay.shape
            and ((self.stay > 0) & (self.stay < 1)).all()
            and ((self.state_phones >= 0) & (self.state_phones < len(self.phone_states))).all()
            and all(chain and min(chain) >= 0 and max(chain) < self.background for chain in chains)
        ):
            raise InputError("the HMMs' states do not agree")
        if self.contexts is not None and not (
            self.contexts.shape[:3] == (len(self.phones),) * 3
            and self.contexts.ndim == 4
            and {self.contexts.shape[3]} == set(map(len, self.phone_states.values()))
            and 0 <= self.contexts.min() <= self.contexts.max() < self.background
        ):
            raise InputError("the tied states do not agree with the HMMs")
        for word, pronunciations in self.lexicon.items():
            if not _WORD.fullmatch(word):
                raise InputError(f"{word!r} is not one word")
            if not pronunciations or not all(
                spoken.phones
                and 0 < spoken.probability <= 1
                and self.phone_states.keys() >= set(spoken.phones)
                for spoken in pronunciations
            ):
                raise InputError(f"the HMMs cannot say {word}")

    @property
    def phones(self) -> tuple[str, ...]:
        return tuple(self.phone_states)

    @cached_property
    def phone_numbers(self) -> dict[str, int]:
        return {phone: number for number, phone in enumerate(self.phone_states)}

    @cached_property
    def monophone_states(self) -> Ints:
        """(n_states,) the state in `phone_states` that each tied state refines; others' own."""
        states = np.arange(self.n_states, dtype=np.int32)
        if self.contexts is not None:
            states[self.contexts] = np.array([*self.phone_states.values()])[:, None, None]
        return states

    @property
    def n_states(self) -> int:
        return len(self.stay)

    @property
    def background(self) -> int:
        return self.n_states - 1

    def chains(self, word: str) -> Iterator[Chain]:
        """The word's own HMMs where it has them, else its phones' in a row, between pauses."""
        for spoken in self.lexicon[word]:
            states = self.word_states.get((word, spoken.phones)) or self._said(spoken.phones)
            yield Chain(states, spoken.probability)

    def _said(self, phones: tuple[str, ...]) -> States:
        if self.contexts is None:
            return tuple(state for phone in phones for state in self.phone_states[phone])
        numbers = np.array([0, *(self.phone_numbers[phone] for phone in phones), 0])
        return tuple(self.contexts[numbers[1:-1], numbers[:-2], numbers[2:]].ravel().tolist())
