"""Vosk's `phrase_list`, which is no closed list but the corpus of a bigram.

Its clients count on that: ["zero one two three"] asks for those words in any order.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from math import log10

from hushmm.grammar.word_graph import ANY_SPEECH
from hushmm.io.words import SENTENCE_MARKS, typed_words
from hushmm.serve.limits import Refusal

DISCOUNT = 0.5
_NOT_WORDS = {ANY_SPEECH, *SENTENCE_MARKS}  # other speech is screened out, asked for or not


def bigram_text(phrases: Iterable[str]) -> str:
    """ARPA text of P(w | h) = max(c(h w) − D, 0) / c(h) + D · n(h) / c(h) · P(w).

    c counts, n(h) is how many different words follow h, and D is the discount.
    """
    begin, end = SENTENCE_MARKS
    pairs: Counter[tuple[str, str]] = Counter()
    for phrase in phrases:
        if words := [word for word in typed_words(phrase) if word.lower() not in _NOT_WORDS]:
            pairs.update(pairwise([begin, *words, end]))
    if not pairs:
        raise Refusal("phrase_list: it has no words. Leave it out, for the server's grammar.")
    as_history, as_next, n_followers = Counter[str](), Counter[str](), Counter[str]()
    for (history, word), count in pairs.items():
        as_history[history] += count
        as_next[word] += count
        n_followers[history] += 1
    total = as_next.total()
    backoffs = {h: DISCOUNT * n_followers[h] / count for h, count in as_history.items()}
    unigrams = [f"-99 {begin} {log10(backoffs[begin])}"] + [
        f"{log10(count / total)} {word} {log10(backoffs.get(word, 1))}"
        for word, count in as_next.items()
    ]
    bigrams = [
        f"{log10((count - DISCOUNT) / as_history[h] + backoffs[h] * as_next[w] / total)} {h} {w}"
        for (h, w), count in pairs.items()
    ]
    header = ["\\data\\", f"ngram 1={len(unigrams)}", f"ngram 2={len(bigrams)}"]
    return "\n".join([*header, "\\1-grams:", *unigrams, "\\2-grams:", *bigrams, "\\end\\", ""])
