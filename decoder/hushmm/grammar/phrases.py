"""A list of phrases, one a line and each as likely as the next."""

import math
from collections.abc import Sequence

from hushmm.errors import InputError
from hushmm.grammar.draft import check_size
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import WordArc, WordGraph
from hushmm.io.text import split_lines
from hushmm.io.words import SENTENCE_MARKS

MAX_PHRASE_WORDS = 20_000  # two hours of speech

_State = tuple[bool, tuple[tuple[str, int], ...]]  # whether a phrase ends there; words and targets


def compile_phrases(text: str, name: str, vocabulary: Vocabulary) -> WordGraph:
    phrases: set[tuple[str, ...]] = set()
    n_words = 0
    for number, line in split_lines(text):
        tokens = line.split(maxsplit=MAX_PHRASE_WORDS)
        if len(tokens) > MAX_PHRASE_WORDS:
            raise InputError(
                f"{name}:{number}: a phrase may have at most {MAX_PHRASE_WORDS:,} words. Write "
                "each on a line of its own."
            )
        n_words += len(tokens)
        check_size(n_words, f"{name}:{number}")
        phrase: list[str] = []
        for token in tokens:
            if token[0] == "#" and vocabulary.starts_comment(token):
                break
            if token.lower() not in SENTENCE_MARKS:  # a language model's corpus has them
                phrase += vocabulary.spell(token, name, number)
        if phrase:
            phrases.add(tuple(phrase))
    vocabulary.check()
    if not phrases:
        raise InputError(f"{name}: the grammar is empty. Write a phrase on each line.")
    return _weighted(_fewest_states(sorted(phrases)))


def _fewest_states(phrases: Sequence[tuple[str, ...]]) -> list[_State]:
    """Each after its targets. In sorted phrases a state is whole once one has left its prefix."""
    numbers: dict[_State, int] = {}
    ends, arcs = [False], [list[tuple[str, int]]()]  # of the states along the last phrase
    last: tuple[str, ...] = ()
    for phrase in (*phrases, ()):
        n_shared = 0
        while n_shared < min(len(last), len(phrase)) and last[n_shared] == phrase[n_shared]:
            n_shared += 1
        for word in reversed(last[n_shared:]):
            target = numbers.setdefault((ends.pop(), tuple(arcs.pop())), len(numbers))
            arcs[-1].append((word, target))
        for _ in phrase[n_shared:]:
            ends.append(False)
            arcs.append([])
        ends[-1], last = bool(phrase), phrase
    return [*numbers, (False, tuple(arcs[0]))]


def _weighted(states: list[_State]) -> WordGraph:
    """An arc's probability is the share of its source's phrases that take it."""
    start = len(states) - 1
    counts: list[int] = []
    arcs, finals = [], {}
    for number, (can_end, exits) in enumerate(states):
        count = can_end + sum([counts[target] for _, target in exits])
        counts.append(count)
        for word, to in reversed(exits):
            arcs.append(WordArc(start - number, start - to, word, math.log(count / counts[to])))
        if can_end:
            finals[start - number] = math.log(count)
    return WordGraph(len(states), arcs[::-1], finals)
