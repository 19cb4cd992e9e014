"""Parse the text of an ARPA language model, keeping the n-grams whose words the model knows."""

import logging
import math
import re
import sys
from collections import Counter
from typing import NamedTuple

from hushmm.errors import InputError
from hushmm.grammar.draft import check_size
from hushmm.grammar.vocabulary import CURE, FindWord, list_words
from hushmm.io.text import shown, split_lines
from hushmm.io.words import SENTENCE_MARKS, fields

MAX_ORDER = 32
BEGIN, END = SENTENCE_MARKS
DATA_MARK = re.compile(r"^[^\S\n]*\\data\\[^\S\n]*$", re.MULTILINE | re.IGNORECASE)

Gram = tuple[str, ...]

_LOG10_OF_ZERO = -99
_COUNT = re.compile(r"ngram\s*(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,9})-grams:", re.IGNORECASE)


class Entry(NamedTuple):
    cost: float  # −ln probability
    backoff: float  # −ln weight
    line: int


class ArpaModel(NamedTuple):
    entries: dict[Gram, Entry]  # words as typed: two that differ in case stay apart
    spellings: dict[str, str]  # as typed -> the model's


def parse_arpa(text: str, name: str, find_word: FindWord) -> ArpaModel:
    mark = DATA_MARK.search(text)
    if mark is None:
        raise InputError(f"{name}: an ARPA model needs \\data\\ alone on a line. Add its header.")
    mark_line = text.count("\n", 0, mark.start()) + 1
    reader = _Reader(name, find_word, text.count("\n"))
    for number, line in split_lines(text):
        if number <= mark_line:
            continue
        if line.lower() == "\\end\\":
            return reader.finish()
        reader.read(line, number)
    raise InputError(f"{name}: the last line, \\end\\, is missing. Is the file cut short?")


def _entry_fields(line: str) -> list[str]:
    """A no-break space is part of a word, unless the line was typed with them for its blanks."""
    cut = fields(line)
    return cut if line.isascii() or len(cut[0].split()) == 1 else line.split()


class _Reader:
    def __init__(self, name: str, find_word: FindWord, n_lines: int) -> None:
        self._name, self._n_lines = name, n_lines
        self._find_word = find_word
        self._model = ArpaModel({}, {})
        self._unknown: dict[str, None] = {}  # in the file's order
        self._declared: dict[int, int] = {}  # order -> count
        self._found: Counter[int] = Counter()
        self._order = 0  # of the section being read

    def read(self, line: str, number: int) -> None:
        if line[0] == "\\" and (section := _SECTION.fullmatch(line)):
            self._order = int(section[1])
            if self._order not in self._declared:
                raise self._fault(number, f"the header has no `ngram {self._order}=`. Add it.")
            if self._found[1] and not self._lacking():  # all will be kept, so none need be read
                check_size(min(sum(self._declared.values()), self._n_lines), self._name)
        elif self._order:
            self._read_entry(line, number)
        elif count := _COUNT.fullmatch(line):
            if not 1 <= int(count[1]) <= MAX_ORDER:
                raise self._fault(number, f"the order must be from 1 to {MAX_ORDER}.")
            self._declared[int(count[1])] = int(count[2])
        else:
            raise self._fault(
                number, f"found {shown(line)}, but this place needs `ngram N=COUNT` or \\1-grams:."
            )

    def _read_entry(self, line: str, number: int) -> None:
        order, fields = self._order, _entry_fields(line)
        if not order < len(fields) <= order + 2:
            raise self._fault(
                number,
                f"a {order}-gram needs a log probability, {order} word(s) and at most a "
                f"back-off weight, but the line has {len(fields)} field(s).",
            )
        self._found[order] += 1
        cost = self._cost(fields[0], number, fields[order].lower() == END)
        backoff = self._cost(fields[-1], number) if len(fields) == order + 2 else 0.0
        gram = tuple(map(self._token, fields[1 : order + 1]))
        if "" in gram or BEGIN in gram[1:] or END in gram[:-1]:
            return
        if order + 1 not in self._declared:
            backoff = 0.0
        first = self._model.entries.setdefault(gram, Entry(cost, backoff, number))
        if first.line != number:
            raise self._fault(
                number, f"{shown(' '.join(gram))} is already on line {first.line}. Remove one."
            )
        check_size(len(self._model.entries), self._name)

    def _token(self, typed: str) -> str:
        """The word as typed, a sentence mark in lower case, or "" for an unknown word."""
        if typed in self._model.spellings:
            return sys.intern(typed)
        if typed in self._unknown:
            return ""
        if typed.lower() in (BEGIN, END):
            return typed.lower()
        if (word := self._find_word(typed)) is None:
            self._unknown[typed] = None
            return ""
        self._model.spellings[typed] = word
        return typed

    def _cost(self, field: str, number: int, is_end: bool = False) -> float:
        """Some tools give the end −99 to mean that they did not model it, so it stays possible."""
        try:
            log10 = float(field)
        except ValueError:
            log10 = math.nan
        if not log10 <= -_LOG10_OF_ZERO:
            raise self._fault(
                number,
                f"found {shown(field)}, but in a {self._order}-gram this place needs a "
                "logarithm to base 10, such as -1.25.",
            )
        if is_end and self._order == 1 and math.isfinite(log10):
            return -max(log10, 2 * _LOG10_OF_ZERO) * math.log(10)
        return math.inf if log10 <= _LOG10_OF_ZERO else -log10 * math.log(10)

    def finish(self) -> ArpaModel:
        name, warn = self._name, logging.getLogger("hushmm").warning
        unknown = self._lacking()
        if unknown and not self._model.spellings:
            raise InputError(f"{name}: the model knows none of {list_words(unknown)}. {CURE}")
        if not any(gram[-1] == END for gram in self._model.entries):
            raise InputError(f"{name}: no sentence can end. Add a 1-gram for {END}.")
        for order, count in self._declared.items():
            if count != self._found[order]:
                message = "%s: the header promises %d %d-grams, but there are %d."
                warn(message, name, count, order, self._found[order])
        if unknown:
            message = "%s: left out the n-grams with words that the model lacks: %s. %s"
            warn(message, name, list_words(unknown), CURE)
        return self._model

    def _lacking(self) -> list[str]:
        return [word for word in self._unknown if word.lower() != "<unk>"]

    def _fault(self, number: int, fault: str) -> InputError:
        return InputError(f"{self._name}:{number}: {fault}")
