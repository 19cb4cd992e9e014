"""Turn an ARPA model into a word graph whose best paths have the model's exact scores.

A state is a history, and backing off is an epsilon arc. The model backs off only for a word that
the history does not list, but the search may take the arc for any word. Where that could be
cheaper, at once or through the shorter history that it lands in, the arc leads to a copy of the
lower state that lacks those words.
"""

import logging
import math

from hushmm.grammar.arpa_syntax import BEGIN, END, ArpaModel, Gram, parse_arpa
from hushmm.grammar.draft import Draft, check_size, most_arcs
from hushmm.grammar.simplify import simplify
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import WordGraph

MAX_COPIED_ARCS = 500_000

_ROUNDING = 1e-9


def compile_arpa(text: str, name: str, vocabulary: Vocabulary) -> WordGraph:
    model = parse_arpa(text, name, vocabulary.find_exactly)
    return simplify(_Builder(_Histories(model, name), model.spellings, name).build())


class _Histories:
    """The histories that matter to the model, and each prefix of one."""

    def __init__(self, model: ArpaModel, name: str) -> None:
        self.listed: dict[Gram, dict[str, float]] = {(): {}}  # history -> next word -> cost
        self.backoffs: dict[Gram, float] = {(): math.inf}
        for gram, entry in model.entries.items():
            if gram != (BEGIN,):
                self.listed.setdefault(gram[:-1], {})[gram[-1]] = entry.cost
            if entry.backoff and gram[-1] != END:
                self.listed.setdefault(gram, {})
                self.backoffs[gram] = entry.backoff
        for history in list(self.listed):
            while (history := history[:-1]) not in self.listed:
                self.listed[history] = {}
            check_size(len(self.listed), name)
        self.shortest_first = sorted(self.listed, key=len)
        for history in self.shortest_first[1:]:
            self.backoffs.setdefault(history, 0.0)
            if history != (BEGIN,):  # pruning can leave an n-gram without its prefix
                prefix, word = history[:-1], history[-1]
                self.listed[prefix][word] = self.cost(prefix, word)

    def longest_suffix(self, words: Gram) -> Gram:
        while words not in self.listed:
            words = words[1:]
        return words

    def cost(self, history: Gram, word: str) -> float:
        total = 0.0
        while word not in self.listed[history] and total < math.inf:
            total += self.backoffs[history]
            history = self.longest_suffix(history[1:])
        return total + self.listed[history].get(word, math.inf)

    def undercut_words(self) -> dict[Gram, frozenset[str]]:
        """For each history, the listed words that some sentence reads more cheaply by back-off."""
        # The most that any ending costs after a history, over its cost after the next shorter one.
        handicaps: dict[Gram, float] = {}
        undercut: dict[Gram, frozenset[str]] = {(): frozenset()}
        for history in reversed(self.shortest_first[1:]):
            lower, backoff = self.longest_suffix(history[1:]), self.backoffs[history]
            excesses = {
                word: cost - lower_cost + handicaps.get((*history, word), 0.0)
                for word, cost in self.listed[history].items()
                if (lower_cost := self.cost(lower, word)) < math.inf
            }
            handicaps[history] = max([backoff, *excesses.values()])
            undercut[history] = frozenset(
                word for word, excess in excesses.items() if excess > backoff + _ROUNDING
            )
        return undercut


class _Builder:
    def __init__(self, histories: _Histories, spellings: dict[str, str], name: str) -> None:
        self._histories = histories
        self._spellings = spellings
        self._undercut = histories.undercut_words()
        self._draft = Draft(name)
        self._states = {history: self._draft.add_state() for history in histories.listed}
        self._copies: dict[tuple[Gram, frozenset[str]], int] = {}
        n_plain_arcs = sum(len(words) + 1 for words in histories.listed.values()) + 1
        self._room = min(MAX_COPIED_ARCS, most_arcs() - n_plain_arcs)
        self._is_exact = True

    def build(self) -> Draft:
        start = self._states[self._histories.longest_suffix((BEGIN,))]
        self._draft.add_arc(0, None, start, 0.0)
        for history in self._histories.shortest_first:  # the most used get their copies first
            self._fill(self._states[history], history, frozenset())
        if not self._is_exact:
            logging.getLogger("hushmm").warning(
                "%s: too large to score exactly, so some sentences will cost less than the "
                "language model says. Prune it if that matters.",
                self._draft.name,
            )
        return self._draft

    def _fill(self, state: int, history: Gram, banned: frozenset[str]) -> None:
        histories = self._histories
        for word, cost in histories.listed[history].items():
            if word in banned or cost == math.inf:
                continue
            if word == END:
                self._draft.finals[state] = cost
            else:
                target = self._states[histories.longest_suffix((*history, word))]
                self._draft.add_arc(state, self._spellings[word], target, cost)
        if histories.backoffs[history] < math.inf:
            lower = histories.longest_suffix(history[1:])
            target = self._state_without(lower, banned | self._undercut[history])
            self._draft.add_arc(state, None, target, histories.backoffs[history])

    def _state_without(self, history: Gram, banned: frozenset[str]) -> int:
        if not banned:
            return self._states[history]
        if (history, banned) not in self._copies:
            size = len(self._histories.listed[history]) + 1
            if size > self._room:
                self._is_exact = False
                return self._states[history]
            self._room -= size
            copy = self._copies[history, banned] = self._draft.add_state()
            self._fill(copy, history, banned)
        return self._copies[history, banned]
