"""The one place where a grammar meets a model."""

from typing import TYPE_CHECKING

from hushmm.acoustic.model import DICTIONARY, Model
from hushmm.grammar.word_graph import WordGraph, word_loop
from hushmm.io.words import WordMatcher

if TYPE_CHECKING:
    from hushmm.grammar.load import GrammarSource


def bind_grammar(source: "GrammarSource | None", model: Model) -> WordGraph:
    """The grammar in the model's words. With none, any string of them."""
    if source is None:
        return word_loop(model.words)
    from hushmm.grammar.load import as_grammar, compile_grammar
    from hushmm.grammar.vocabulary import Vocabulary

    if DICTIONARY in model.sections:
        return compile_grammar(
            as_grammar(source),
            Vocabulary(lambda w: w if model.pronounce(w) else None, is_open=True),
        )
    return compile_grammar(as_grammar(source), Vocabulary(WordMatcher(model.words).find))
