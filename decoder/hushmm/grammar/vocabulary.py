"""Match the words typed in a grammar to the model's, and gather those that it lacks."""

import re
import unicodedata
from collections.abc import Callable, Collection

from hushmm.errors import InputError
from hushmm.grammar.word_graph import ANY_SPEECH
from hushmm.io.text import shown
from hushmm.io.words import bare, typed_words

FindWord = Callable[[str], str | None]  # a word as typed -> the model's spelling, if it has one

CURE = "Correct the spelling, or give their pronunciations with --lexicon FILE."

_MOST_WORDS_SHOWN = 100
_MOST_LINES_SHOWN = 5
_QUOTES = "'‘’"
_INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")  # p.m. keeps its last dot


def list_words(words: Collection[str]) -> str:
    listed = ", ".join(map(shown, list(words)[:_MOST_WORDS_SHOWN]))
    n_more = len(words) - _MOST_WORDS_SHOWN
    return f"{listed} and {n_more} more" if n_more > 0 else listed


class Vocabulary:
    def __init__(self, find_word: FindWord, is_open: bool = False) -> None:
        """An open `find_word` takes nearly any string, so it is given no sentence punctuation."""
        self._find_word, self._is_open = find_word, is_open
        self._spellings: dict[str, list[str] | None] = {}
        self._unknown: dict[tuple[str, str], set[int]] = {}  # file, word -> lines

    def find(self, typed: str) -> list[str] | None:
        """The model's words for one token: none for bare punctuation, several if it has spaces."""
        if typed not in self._spellings:
            self._spellings[typed] = self._look_up(typed)
        return self._spellings[typed]

    def knows(self, typed: str) -> bool:
        return self.find(typed) is not None

    def starts_comment(self, typed: str) -> bool:
        return typed.startswith("#") and (self._is_open or not self.find(typed))

    def find_exactly(self, typed: str) -> str | None:
        """The model's word for a token that is not prose, and so has no punctuation to strip."""
        is_any_speech = typed.lower() == ANY_SPEECH
        is_mark = is_any_speech or typed.lower() == "<unk>"
        word = None if is_mark and self._is_open else self._find_word(typed)
        return ANY_SPEECH if word is None and is_any_speech else word

    def spell(self, typed: str, file: str, line: int) -> list[str]:
        """As `find`, but an unknown word stands for itself until `check` refuses it."""
        words = self.find(typed)
        if words is None:
            words = typed.split()
            for word in words:
                if self.find(word) is None:
                    self._unknown.setdefault((file, word), set()).add(line)
        return words

    def check(self) -> None:
        """Refuse all the unknown words together."""
        if not self._unknown:
            return
        places = sorted((file, sorted(lines), w) for (file, w), lines in self._unknown.items())
        rows = [
            f"  {file}:{','.join(map(str, lines[:_MOST_LINES_SHOWN]))}"
            f"{',...' if len(lines) > _MOST_LINES_SHOWN else ''}: {shown(word)}"
            for file, lines, word in places[:_MOST_WORDS_SHOWN]
        ]
        if len(places) > len(rows):
            rows.append(f"  and {len(places) - len(rows)} more")
        fault = "cannot be pronounced" if self._is_open else "the model lacks"
        raise InputError("\n".join([f"the grammar has words that {fault}:", *rows, CURE]))

    def _look_up(self, typed: str) -> list[str] | None:
        if typed.isascii() and typed.isalnum():
            return None if (word := self._find_word(typed)) is None else [word]
        parts = typed.split() if re.search(r"\s", typed) else typed_words(typed)
        is_one = len(parts) < 2 and typed == typed.strip()
        for form in dict.fromkeys(self._forms(typed) if is_one else [typed] * (not self._is_open)):
            if form and (word := self.find_exactly(form)) is not None:
                return [word]
        if is_one:
            return None if parts and _trimmed(typed) else []
        found = [self.find(part) for part in parts]
        return None if None in found else [word for part in found for word in part or ()]

    def _forms(self, typed: str) -> list[str]:
        plain = typed.replace("’", "'")  # word processors curl apostrophes
        if not self._is_open:
            return [typed, plain, bare(plain), _trimmed(plain)]
        word = unicodedata.normalize("NFC", _trimmed(plain))
        return [f"{word}." if _INITIALS.fullmatch(f"{word}.") and f"{word}." in plain else word]


def _trimmed(typed: str) -> str:
    """Also without the quotes that could have been apostrophes, and the stops before it."""
    word = bare(bare(typed).strip(_QUOTES))
    return word if re.match(r"\.\d", word) else word.lstrip(".,;:!?")
