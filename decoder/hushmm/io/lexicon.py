"""Pronunciation lexicons: Kaldi's lexicon.txt and lexiconp.txt, and CMUdict in both styles."""

import csv
import importlib.util
import logging
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from hushmm.errors import InputError
from hushmm.io.text import Line, StrPath, read_lines, shown
from hushmm.io.words import fields, fold


@dataclass(frozen=True)
class Pronunciation:
    phones: tuple[str, ...]
    probability: float = 1.0


Lexicon = dict[str, list[Pronunciation]]

_COMMENT = re.compile(r"^;;;.*|(^|\s)#+(\s.*|$)")  # "#HASH-MARK" and ";SEMI-COLON" are words
_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")
_CSV_ROW = re.compile(r"[^,;]*[^\d,;][,;][^,;]")  # but "3,5" and ",COMMA" are words
_QUOTED_ROW = re.compile(r'"[^\t]{1,999}"(\t("[^\t]{0,999}"|[\d.,]{1,99}))+')
_DISAMBIGUATOR = re.compile(r"#\d+")
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_STRESSED_VOWEL = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW]|AXR)[012]", re.IGNORECASE)


def read_lexicon(path: StrPath) -> Lexicon:
    """Words and their variants in the file's order.

    ARPAbet's stress digits are dropped, since a small corpus cannot train three models of each
    vowel. Digits in any other phone set, such as tones, are kept.
    """
    lines = [Line(number, _COMMENT.sub("", text)) for number, text in read_lines(path)]
    lines = [line for line in lines if line.text]
    if not lines:
        raise InputError(f"{path}: there are no words. Write a word and its phones on each line.")
    lines = _without_spaced_words(_unquoted(lines), path)
    _refuse_phrases(lines, path)
    rows = [line.text.split() for line in lines]
    if sum(bool(_CSV_ROW.match(row[0])) for row in rows) > len(rows) / 2:
        raise InputError(
            f"{path}: commas or semicolons part the words from their phones. "
            "Save it with tabs or spaces between them."
        )
    if all(len(row) == 2 and row[1].isdecimal() for row in rows):
        raise InputError(f"{path}: this is a symbol table, with no phones. Give lexicon.txt.")
    weighted = _has_probabilities(rows, path)
    entries = [
        _entry(row, weighted, f"{path}:{line.number}")
        for line, row in zip(lines, rows, strict=True)
    ]
    if weighted:
        _refuse_odd_probabilities(lines, [entry for _, entry in entries], path)
    names = _phone_names({phone for _, entry in entries for phone in entry.phones})
    variants: dict[str, dict[tuple[str, ...], float]] = {}
    spellings: dict[str, str] = {}  # two editors may have saved one accent in two ways
    for word, entry in entries:
        word = spellings.setdefault(unicodedata.normalize("NFC", word), word)
        known, phones = variants.setdefault(word, {}), tuple(names[p] for p in entry.phones)
        known[phones] = max(entry.probability, known.get(phones, 0.0))
    return {word: [Pronunciation(*v) for v in known.items()] for word, known in variants.items()}


def cmudict_path() -> Path | None:
    """PocketSphinx carries CMUdict under a BSD licence. Only that file is read; no code is run."""
    package = importlib.util.find_spec("pocketsphinx")
    if package is None or package.origin is None:
        return None
    return Path(package.origin).parent / "model/en-us/cmudict-en-us.dict"


def english_lexicon(words: Iterable[str]) -> Lexicon:
    """CMUdict's pronunciations of those words that it has, under the caller's spellings."""
    if (path := cmudict_path()) is None:
        logging.getLogger("hushmm").warning(
            "no English dictionary is installed. To have one: pip install 'hushmm[english]'"
        )
        return {}
    folded = {word: fold(word) for word in words}
    found: Lexicon = {spelling: [] for spelling in folded.values()}
    for line in read_lines(path):
        word, _, phones = line.text.partition(" ")
        if (variants := found.get(word.partition("(")[0])) is not None:
            variants.append(Pronunciation(tuple(phones.split())))
    return {word: list(found[spelling]) for word, spelling in folded.items() if found[spelling]}


def _unquoted(lines: list[Line]) -> list[Line]:
    """A spreadsheet may quote each cell of text. In CMUdict, `"QUOTE` is a word."""
    if not all(_QUOTED_ROW.fullmatch(line.text) for line in lines):
        return lines
    return [Line(n, "\t".join(next(csv.reader([text], delimiter="\t")))) for n, text in lines]


def _without_spaced_words(lines: list[Line], path: StrPath) -> list[Line]:
    """A no-break space may stand before the phones, or inside a word, which no text can name."""
    odd = [line for line in lines if len(fields(line.text)[0].split()) > 1]
    if not odd or len(odd) > len(lines) / 2:
        return lines
    phones = {phone for line in lines for field in fields(line.text)[1:] for phone in field.split()}
    spaced = [
        line
        for line in odd
        if len(fields(line.text)) > 1 and not phones.issuperset(fields(line.text)[0].split()[1:])
    ]
    if spaced:
        logging.getLogger("hushmm").warning(
            "%s:%d: %d word(s), such as %s, hold a no-break space and are left out. "
            "Join their parts with _.",
            *(path, spaced[0].number, len(spaced), shown(fields(spaced[0].text)[0])),
        )
    return sorted(set(lines) - set(spaced))


def _refuse_phrases(lines: list[Line], path: StrPath) -> None:
    """Where one tab parts each word from its phones, a space before it is inside the word."""
    if all(line.text.count("\t") == 1 for line in lines):
        phrases = [line for line in lines if len(line.text.split("\t")[0].split()) > 1]
        if 0 < len(phrases) <= len(lines) / 2:
            phrase = shown(phrases[0].text.split("\t")[0])
            raise InputError(
                f"{path}:{phrases[0].number}: the word {phrase} holds a space. "
                "Give each part its own line, or join the parts with _."
            )


def _has_probabilities(rows: list[list[str]], path: StrPath) -> bool:
    if all(_NUMBER.fullmatch(row[-1]) for row in rows):  # the phones themselves are numbers
        return "lexiconp" in Path(path).name or any("." in "".join(row[1:2]) for row in rows)
    seconds = [row[1] for row in rows if len(row) > 1]
    numbers = [second for second in seconds if _NUMBER.fullmatch(second)]
    # A few whole numbers are phones: SAMPA has 2, 3, 6 and 9.
    return len(numbers) > len(seconds) / 2 or not all(map(str.isdecimal, numbers))


def _refuse_odd_probabilities(
    lines: list[Line], entries: list[Pronunciation], path: StrPath
) -> None:
    """A line may leave its probability out, but `n/a` or `0.5%` in its place is no phone."""
    seconds = [line.text.split()[1] for line in lines]
    bare = [not _NUMBER.fullmatch(second) for second in seconds]
    if sum(bare) > len(lines) / 2:
        return
    phones = {p for entry, skip in zip(entries, bare, strict=True) for p in entry.phones[skip:]}
    for line, second, is_bare in zip(lines, seconds, bare, strict=True):
        if is_bare and second not in phones:
            raise InputError(
                f"{path}:{line.number}: other lines have a probability where this one has "
                f"{shown(second)}. Write one, such as 1.0, after the word."
            )


def _entry(row: list[str], weighted: bool, place: str) -> tuple[str, Pronunciation]:
    word, *phones = row
    probability = 1.0
    if weighted and phones and _NUMBER.fullmatch(phones[0]):
        probability = float(phones.pop(0).replace(",", "."))
        if not 0 < probability <= 1:
            raise InputError(
                f"{place}: the probability of {shown(word)} is {probability:g}. "
                "It must be above 0 and at most 1."
            )
        if len(phones) > 3 and all(map(_NUMBER.fullmatch, phones[:3])) and "." in phones[0]:
            del phones[:3]  # the silence figures of lexiconp_silprob.txt
    phones = [phone for phone in phones if not _DISAMBIGUATOR.fullmatch(phone)]
    if not phones:
        raise InputError(
            f"{place}: {shown(word)} has no phones. Write them after it, with spaces between."
        )
    return _VARIANT_MARK.sub("", word), Pronunciation(tuple(phones), probability)


def _phone_names(phones: set[str]) -> dict[str, str]:
    numbered = [phone for phone in phones if phone[-1].isdigit()]
    is_arpabet = all(map(_STRESSED_VOWEL.fullmatch, numbered))
    return {phone: phone.rstrip("012") if is_arpabet else phone for phone in phones}
