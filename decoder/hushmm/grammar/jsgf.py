"""A JSGF grammar: its public rules are the sentences, and their names the intents."""

import re

from hushmm.grammar.draft import Budget
from hushmm.grammar.expansion import compile_rules, survey
from hushmm.grammar.jsgf_imports import RuleBook
from hushmm.grammar.numbers import NumberSpeller, read_number
from hushmm.grammar.rules import Expansion, Reference, Rule, Tag, Tagged, Word
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import ANY_SPEECH, WordGraph

_RANGE = re.compile(r"(-?\d{1,18})\s*(?:\.\.|…)\s*(-?\d{1,18})(?:\s+by\s+(\d{1,18}))?")


def compile_jsgf(text: str, name: str, vocabulary: Vocabulary, imports: bool = False) -> WordGraph:
    book = _book(text, name, vocabulary, imports)
    return compile_rules(book.public_rules(), book.resolve, vocabulary, name)


def jsgf_files(text: str, name: str) -> list[str]:
    """Every file that compiling it reads."""
    vocabulary = Vocabulary(str)
    book = _book(text, name, vocabulary, imports=True)
    survey(book.public_rules(), book.resolve, vocabulary)
    return book.files


def _book(text: str, name: str, vocabulary: Vocabulary, imports: bool) -> RuleBook:
    speller = NumberSpeller(vocabulary.knows, Budget(name))

    def built_in(reference: Reference, file: str) -> Rule | None:
        body: Expansion
        if reference.name == "GARBAGE":
            body = Word(ANY_SPEECH, reference.line)
        elif match := _RANGE.fullmatch(reference.name):
            first, last, step = map(int, match.groups("1"))
            numbers = range(first, last + 1, step) if step else range(0)
            words = speller.words(numbers, file, reference.line)
            body = Tagged(words, [Tag(None, read=read_number)])
        else:
            return None
        return Rule(reference.name, False, body, file, reference.line)

    return RuleBook(text, name, built_in, imports)
