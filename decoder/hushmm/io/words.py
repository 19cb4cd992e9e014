"""Words in any script: where they end, and when two spellings are one. Also names as keys."""

import re
import unicodedata
from collections.abc import Callable, Iterable

SENTENCE_MARKS = ("<s>", "</s>")

# Unicode calls these punctuation, but words and marks hold them: 'em, th-, [noise], %uh, C#, R&B.
_IN_WORDS = frozenset("#%&'()*-/@[\\]_{}’‐‑‰§·׳״＃％＆＇－／＠＿")
_ONLY_CLOSING = ".,;:!?"  # .5 and !SIL are words
_PARTING = "–—―…‥।॥،؛؟۔።፣။፡"  # as is all wide punctuation, these are typed with no space after
_PLAIN = str.maketrans("’‘ʼ‐", "'''-", "\u034f\u0640" + "".join(map(chr, range(0xFE00, 0xFE10))))
_FIELD = re.compile(r"[^ \t\n\r\f\v]+")
_GREEK_ACCENT = re.compile("(?<=[α-ω\u0308])\u0301")


def fold(word: str) -> str:
    """The form shared by every letter case, width, Unicode form and style of apostrophe.

    This is Unicode's NFKC_Casefold, which drops what is invisible, but İ becomes a plain i.
    """
    if word.isascii():
        return word.lower()
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", word).casefold())
    visible = "".join(c for c in parts if not _is_invisible(c)).translate(_PLAIN)
    return _composed(visible.replace("i\u0307", "i"))


def fields(line: str) -> list[str]:
    """The fields of a line that a tool wrote. As in Kaldi, a no-break space parts nothing."""
    return _FIELD.findall(line)


def bare(word: str) -> str:
    """Without the punctuation and quotes around it; empty if it has nothing else."""
    if word.isalnum():
        return word
    start, end = 0, len(word)
    while start < end:
        first, last = word[start], word[end - 1]
        if _is_around_words(last):
            end -= 1
        elif _is_around_words(first) and first not in _ONLY_CLOSING and first != "‘":
            start += 1
        elif first in "‘'" and last in "’'" and end - start > 2:  # a pair, so not apostrophes
            start, end = start + 1, end - 1
        else:
            break
    return word[start:end].removeprefix("‘") if word[start:end].strip("-‐‑") else ""


def typed_words(sentence: str) -> tuple[str, ...]:
    """The words of a sentence as a person types it. Any of Unicode's spaces parts them."""
    if not sentence.isascii():
        sentence = sentence.translate({ord(c): " " for c in set(sentence) if _parts_words(c)})
    words = (bare(word) for word in sentence.split() if word.lower() not in SENTENCE_MARKS)
    return tuple(filter(None, words))


def as_key(name: str) -> str:
    """A name as one field of a table: each blank or unprintable character becomes "_"."""
    if name.isascii() and name.isprintable():
        return name.replace(" ", "_") or "_"
    return "".join(c if c.isprintable() and c != " " else "_" for c in _composed(name)) or "_"


class WordMatcher:
    """Finds a vocabulary's own spelling of a word.

    Beyond `fold`, it knows the capitals that lose something: Turkish I for ı, and Greek ones,
    which have no accents.
    """

    def __init__(self, words: Iterable[str]) -> None:
        self._spellings: dict[str, list[str]] = {}
        for word in dict.fromkeys(words):
            self._spellings.setdefault(_skeleton(word), []).append(word)

    def find(self, word: str) -> str | None:
        """None if the word is unknown, or could be any of several ("Us" for "us" and "US")."""
        found = self.matches(word)
        return found[0] if len(found) == 1 else None

    def matches(self, word: str) -> list[str]:
        """The spellings that fit it best."""
        spellings = self._spellings.get(_skeleton(word), [])
        if word in spellings:
            return [word]
        is_turkish = not {"ı", "İ"}.isdisjoint(_composed(word + "".join(spellings)))
        forms: list[Callable[[str], str]] = [_composed, *[_fold_turkish] * is_turkish, fold]
        for form in forms:
            if found := [known for known in spellings if form(known) == form(word)]:
                return found
        return [known for known in spellings if not is_turkish and _has_capitals(word, known)]


def _has_capitals(*words: str) -> bool:
    return any(word.isupper() and fold(word) == _skeleton(word) for word in words)


def _skeleton(word: str) -> str:
    """What is left of a word in any language's capitals."""
    if (folded := fold(word)).isascii():
        return folded
    return _composed(_GREEK_ACCENT.sub("", unicodedata.normalize("NFD", folded))).replace("ı", "i")


def _fold_turkish(word: str) -> str:
    return fold(_composed(word).replace("I", "ı"))


def _is_invisible(character: str) -> bool:
    return unicodedata.category(character) == "Cf"  # soft hyphens, joiners, marks of direction


def _is_punctuation(character: str) -> bool:
    return unicodedata.category(character)[0] == "P" and character not in _IN_WORDS


def _is_around_words(character: str) -> bool:
    is_joiner = character in "\u200c\u200d"  # which shapes the last letter in Indic scripts
    return _is_punctuation(character) or (_is_invisible(character) and not is_joiner)


def _parts_words(character: str) -> bool:
    is_wide = unicodedata.east_asian_width(character) in ("W", "F", "H")
    return character in _PARTING or (is_wide and _is_punctuation(character))


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
