"""When two spellings are one word, and how a name becomes a key."""

import unicodedata
from collections.abc import Iterable

SENTENCE_MARKS = ("<s>", "</s>")


def fold(word: str) -> str:
    """The form that is shared by every letter case, Unicode form and style of apostrophe."""
    if word.isascii():
        return word.lower()
    return _composed(unicodedata.normalize("NFD", word).casefold()).replace("’", "'")


def as_key(name: str) -> str:
    """A name as one field of a table: each blank or unprintable character becomes "_"."""
    if name.isascii() and name.isprintable():
        return name.replace(" ", "_") or "_"
    return "".join(c if c.isprintable() and c != " " else "_" for c in _composed(name)) or "_"


class WordMatcher:
    """Finds a vocabulary's own spelling of a word."""

    def __init__(self, words: Iterable[str]) -> None:
        self._spellings: dict[str, list[str]] = {}
        for word in dict.fromkeys(words):
            self._spellings.setdefault(fold(word), []).append(word)

    def find(self, word: str) -> str | None:
        """None if the word is unknown, or could be any of several ("Us" for "us" and "US")."""
        spellings = self._spellings.get(fold(word), [])
        if word in spellings:
            return word
        if len(spellings) > 1:
            spellings = [known for known in spellings if _composed(known) == _composed(word)]
        return spellings[0] if len(spellings) == 1 else None


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
