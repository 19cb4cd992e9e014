"""A list of phrases, one a line and each as likely as the next."""

import math

from hushmm.errors import InputError
from hushmm.grammar.draft import Draft, check_size
from hushmm.grammar.simplify import share_suffixes
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import WordGraph
from hushmm.io.text import split_lines
from hushmm.io.words import SENTENCE_MARKS


def compile_phrases(text: str, name: str, vocabulary: Vocabulary) -> WordGraph:
    phrases: set[tuple[str, ...]] = set()
    n_words = 0
    for number, line in split_lines(text):
        tokens = line.split()
        n_words += len(tokens)
        check_size(n_words, f"{name}:{number}")
        phrase: list[str] = []
        for token in tokens:
            if vocabulary.starts_comment(token):
                break
            if token.lower() not in SENTENCE_MARKS:  # a language model's corpus has them
                phrase += vocabulary.spell(token, name, number)
        if phrase:
            phrases.add(tuple(phrase))
    vocabulary.check()
    if not phrases:
        raise InputError(f"{name}: the grammar is empty. Write a phrase on each line.")
    return share_suffixes(_prefix_tree(sorted(phrases), name))


def _prefix_tree(phrases: list[tuple[str, ...]], name: str) -> Draft:
    """An arc's probability is the share of its source's phrases that take it.

    That depends on what follows and not on what went before, so equal suffixes can merge.
    """
    draft = Draft(name)
    children: dict[tuple[int, str], int] = {}
    counts = [len(phrases)]  # of the phrases that pass each state
    ends = []
    for phrase in phrases:
        state = 0
        for word in phrase:
            child = children.get((state, word))
            if child is None:
                child = children[state, word] = draft.add_state()
                counts.append(0)
            counts[child] += 1
            state = child
        ends.append(state)
    for (state, word), child in children.items():
        draft.add_arc(state, word, child, math.log(counts[state] / counts[child]))
    for state in ends:
        draft.finals[state] = math.log(counts[state])
    return draft
