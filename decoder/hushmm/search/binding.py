"""The one place where a grammar meets a model."""

import logging
from typing import TYPE_CHECKING

from hushmm.acoustic.model import DICTIONARY, Model
from hushmm.errors import UsageError
from hushmm.grammar.word_graph import WordGraph, word_loop
from hushmm.io.text import shown
from hushmm.search.layout import check_nodes, fewest_nodes

if TYPE_CHECKING:
    from hushmm.grammar.load import GrammarSource

_MOST_GUESSES_SHOWN = 10
_ARCS_WORTH_COUNTING = 100_000
_log = logging.getLogger("hushmm")


def bind_grammar(source: "GrammarSource | None", model: Model) -> WordGraph:
    """The grammar in the model's words. With none, any string of them."""
    if source is None:
        if not model.words:
            raise UsageError(
                "this model takes any typed word, so it needs a grammar. Write your commands in a "
                "file, one a line, and give --grammar commands.txt; in Python, "
                'grammar=["lights on", "lights off"]'
            )
        return word_loop(model.words)
    from hushmm.grammar.load import as_grammar, compile_grammar
    from hushmm.grammar.vocabulary import Vocabulary

    grammar = as_grammar(source)
    if DICTIONARY not in model.sections:
        return _fitting(compile_grammar(grammar, Vocabulary(model._matcher.find)), model)
    as_typed = Vocabulary(lambda word: word if model.pronounce(word) else None, is_open=True)
    words = _fitting(compile_grammar(grammar, as_typed), model)
    _report_sounds(words, model, grammar.name)
    return words


def _fitting(words: WordGraph, model: Model) -> WordGraph:
    """Laying out what cannot fit would take most of a gigabyte to find that out."""
    if len(words.arcs) > _ARCS_WORTH_COUNTING:
        check_nodes(fewest_nodes(words, model._topology_for(words.words)))
    return words


def _report_sounds(words: WordGraph, model: Model, name: str) -> None:
    from hushmm.grammar.homophones import sound_alikes

    spoken = {word: ways for word in sorted(words.words) if (ways := model.pronounce(word))}
    phones = {word: [way.phones for way in ways.pronunciations] for word, ways in spoken.items()}
    for one, other in sound_alikes(words, phones.__getitem__):
        _log.warning(
            "%s: %s and %s sound alike, so either may be heard for the other",
            name,
            shown(one),
            shown(other),
        )
    if guessed := [word for word, ways in spoken.items() if ways.guessed]:
        listed = [
            f"{shown(word)} as {' '.join(spoken[word].pronunciations[0].phones)}"
            for word in guessed[:_MOST_GUESSES_SHOWN]
        ]
        n_more = len(guessed) - len(listed)
        _log.warning(
            "%s: guessing how to say %s. `hushmm pronounce` shows each way, and --lexicon mends it",
            name,
            ", ".join(listed) + f" and {n_more} more" * bool(n_more),
        )
