"""Read a grammar file of any kind, which its content tells."""

import os
import re
from collections.abc import Callable

from hushmm.grammar.arpa import compile_arpa
from hushmm.grammar.arpa_syntax import DATA_MARK
from hushmm.grammar.jsgf import compile_jsgf, jsgf_files
from hushmm.grammar.phrases import compile_phrases
from hushmm.grammar.vocabulary import FindWord
from hushmm.grammar.word_graph import WordGraph
from hushmm.io.text import StrPath, read_text

_JSGF_HEADER = re.compile(r"\s*#JSGF", re.IGNORECASE)
_JSGF_RULE = re.compile(r"^[^#\n]*?<[^<>\n]+>\s*=", re.MULTILINE)


def read_grammar(path: StrPath, find_word: FindWord) -> WordGraph:
    """Compile JSGF, an ARPA model or a list of phrases.

    `find_word` maps a word as typed to the model's spelling, or to None if the model lacks it.
    """
    text, name = read_text(path), os.fspath(path)
    return _compiler(text)(text, name, find_word)


def grammar_files(path: str) -> list[str]:
    """The file itself, and any from which it takes rules."""
    text = read_text(path)
    return jsgf_files(text, path) if _compiler(text) is compile_jsgf else [path]


def _compiler(text: str) -> Callable[[str, str, FindWord], WordGraph]:
    if _JSGF_HEADER.match(text):
        return compile_jsgf
    if DATA_MARK.search(text) or "\\1-grams:" in text:
        return compile_arpa
    return compile_jsgf if _JSGF_RULE.search(text) else compile_phrases
