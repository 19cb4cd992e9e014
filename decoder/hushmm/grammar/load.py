"""A grammar of any format, which its content tells, from a file or from memory."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from hushmm.errors import UsageError
from hushmm.grammar.arpa import compile_arpa
from hushmm.grammar.arpa_syntax import DATA_MARK
from hushmm.grammar.draft import MAX_ARCS, limited_to
from hushmm.grammar.jsgf import compile_jsgf, jsgf_files
from hushmm.grammar.phrases import compile_phrases
from hushmm.grammar.vocabulary import FindWord, Vocabulary
from hushmm.grammar.word_graph import WordGraph
from hushmm.io.text import StrPath, decode_text, read_text, shown
from hushmm.parameters import check_range

Compiler = Callable[[str, str, Vocabulary], WordGraph]  # the text, and its name for messages

_JSGF_HEADER = re.compile(r"\s*#JSGF", re.IGNORECASE)
_JSGF_RULE = re.compile(r"^[^#\n]*?<[^<>\n]+>\s*=", re.MULTILINE)
_SENTENCES = re.compile(
    r"""(?:^|[{,])[ \t\xa0]*+["']?(?:intents|sentences|- +sentences)["']? *+:[ \t\xa0]*+"""
    r"(?:[{\[#&]|$)",
    re.MULTILINE,
)


@dataclass(frozen=True, eq=False)
class Grammar:
    """What may be said, for any model. Its faults are raised when a Recognizer takes it."""

    name: str  # stands before the line numbers in messages
    _text: str = field(repr=False)
    _compiler: Compiler = field(repr=False)
    _max_arcs: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_range("max_arcs", self._max_arcs, 1, MAX_ARCS, whole=True, optional=True)

    @classmethod
    def from_file(cls, path: StrPath) -> "Grammar":
        """Any format. JSGF may import the files beside it."""
        text = read_text(path)
        compiler = _compiler(text)
        if compiler is compile_jsgf:
            compiler = partial(compile_jsgf, imports=True)
        return cls(os.fspath(path), text, compiler)

    @classmethod
    def from_text(
        cls, text: str, name: str = "grammar", *, max_arcs: int | None = None
    ) -> "Grammar":
        """Any format. No file is ever opened, so the text may be a stranger's.

        `max_arcs` lowers the limit on its size, and so on the time that it can take to compile.
        """
        text = _cleaned(text, name)
        return cls(name, text, _compiler(text), max_arcs)

    @classmethod
    def from_phrases(
        cls, phrases: Iterable[str], name: str = "grammar", *, max_arcs: int | None = None
    ) -> "Grammar":
        """Each is as likely as the next, and counts as a line in messages."""
        if isinstance(phrases, str):
            raise UsageError(f"give a list of phrases, such as [{shown(phrases)!r}]")
        lines = [" ".join(_checked(phrase, name).split()) for phrase in phrases]
        return cls(name, _cleaned("\n".join(lines), name), compile_phrases, max_arcs)


GrammarSource = Grammar | StrPath | Iterable[str]


def as_grammar(source: GrammarSource) -> Grammar:
    """A string is a path, unless no such file exists and it has JSGF or several lines."""
    if isinstance(source, Grammar):
        return source
    if isinstance(source, str) and not os.path.exists(source):
        if "\n" in source or _compiler(source) is compile_jsgf:
            return Grammar.from_text(source)
        return Grammar.from_file(source)
    if isinstance(source, str | os.PathLike):
        return Grammar.from_file(source)
    if isinstance(source, bytes) or not isinstance(source, Iterable):
        raise UsageError(
            "a grammar must be a path, a list of phrases, JSGF text or a Grammar, not "
            f"{type(source).__name__}"
        )
    return Grammar.from_phrases(source)


def compile_grammar(grammar: Grammar, vocabulary: Vocabulary) -> WordGraph:
    with limited_to(grammar._max_arcs):
        return grammar._compiler(grammar._text, grammar.name, vocabulary)


def read_grammar(path: StrPath, find_word: FindWord) -> WordGraph:
    """`find_word` maps a word as typed to the model's spelling, or to None if it lacks it."""
    return compile_grammar(Grammar.from_file(path), Vocabulary(find_word))


def grammar_files(path: str) -> list[str]:
    """The file itself, and any from which it takes rules."""
    text = read_text(path)
    return jsgf_files(text, path) if _compiler(text) is compile_jsgf else [path]


def _checked(text: object, name: str) -> str:
    if not isinstance(text, str):
        raise UsageError(f"{name}: text is needed, not {shown(repr(text))}")
    return text


def _cleaned(text: str, name: str) -> str:
    return decode_text(_checked(text, name).encode(errors="replace"), name)


def _compile_sentences(text: str, name: str, vocabulary: Vocabulary) -> WordGraph:
    try:
        from hushmm.grammar.sentences import compile_sentences
    except ImportError as error:
        raise UsageError(
            f"{name}: Home Assistant's sentence files need hassil ({error}). Install it with: "
            'pip install "hushmm[sentences]"'
        ) from None
    return compile_sentences(text, name, vocabulary)


def _compiler(text: str) -> Compiler:
    if _JSGF_HEADER.match(text):
        return compile_jsgf
    if _SENTENCES.search(text):
        return _compile_sentences
    if DATA_MARK.search(text) or "\\1-grams:" in text:
        return compile_arpa
    return compile_jsgf if _JSGF_RULE.search(text) else compile_phrases
