"""sclite's `{ a / b c / @ }` in a transcript, and the reading of it that has the fewest errors."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hushmm.errors import InputError
from hushmm.io.words import typed_words

MAX_PAIRS = 1 << 21  # of a word in the reference and one in the hypothesis, in one utterance

_HAS_CHOICE = re.compile(r"\{(\s|[^{}]*/)")
_PIECE = re.compile(r"\{[^\s{}/]+\}|[{}/]|[^\s{}/]+")  # {laugh} is a word


class Arc(NamedTuple):
    source: int
    word: str | None


Lattice = list[list[Arc]]  # the arcs into each node, from earlier ones; the last node is the end


class Edits(NamedTuple):
    """In this order the least is the best, and a tie is settled as sclite's weights settle it."""

    errors: int = 0
    substitutions: int = 0
    minus_words: int = 0  # of the reference
    insertions: int = 0


def has_alternatives(tokens: Sequence[str]) -> bool:
    return bool(_HAS_CHOICE.search(" ".join(tokens)))


def lattice_of(tokens: Sequence[str]) -> Lattice:
    nodes: Lattice = [[]]
    groups: list[tuple[int, list[Arc]]] = []  # each open one's start, and its branches' ends
    at, is_plain = 0, not has_alternatives(tokens)
    for token in tokens:
        is_word = is_plain or not (groups or "{" in token or "}" in token)
        for piece in [token] if is_word else _PIECE.findall(token):
            if not is_word and piece == "{":
                groups.append((at, []))
            elif not is_word and piece in ("/", "}"):
                if not groups:
                    raise InputError(f"a {piece} stands outside {{ }}.")
                start, ends = groups[-1]
                ends.append(Arc(at, None))
                if piece == "}":
                    nodes.append(groups.pop()[1])
                at = start if piece == "/" else len(nodes) - 1
            elif not (groups and piece == "@"):
                for word in typed_words(piece):
                    nodes.append([Arc(at, word)])
                    at = len(nodes) - 1
    if groups:
        raise InputError("a { is never closed.")
    return nodes


def fewest_edits(said: Lattice, heard: Lattice) -> Edits:
    if sum(map(len, said)) * sum(map(len, heard)) > MAX_PAIRS:
        raise InputError("it is too long to be scored with alternatives. Cut it into sentences.")
    last_use = {arc.source: node for node, arcs in enumerate(said) for arc in arcs}
    rows: dict[int, list[Edits]] = {}
    for node, arcs in enumerate(said):
        row = rows[node] = []
        for place, guesses in enumerate(heard):
            ways = [_step(rows[a.source][place], a.word, None) for a in arcs]
            ways += [_step(row[g.source], None, g.word) for g in guesses]
            ways += [_step(rows[a.source][g.source], a.word, g.word) for a in arcs for g in guesses]
            row.append(min(ways, default=Edits()))
        for source in {arc.source for arc in arcs if last_use[arc.source] == node}:
            del rows[source]
    return row[-1]


def _step(edits: Edits, word: str | None, guess: str | None) -> Edits:
    is_wrong = word != guess
    return Edits(
        edits.errors + is_wrong,
        edits.substitutions + (is_wrong and None not in (word, guess)),
        edits.minus_words - (word is not None),
        edits.insertions + (is_wrong and word is None),
    )
