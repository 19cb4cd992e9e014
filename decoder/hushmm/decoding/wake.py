"""Waiting for a wake phrase, among any other speech."""

import logging
from dataclasses import replace

from hushmm.acoustic.logistic import with_odds_times
from hushmm.errors import UsageError
from hushmm.grammar.load import Grammar
from hushmm.grammar.word_graph import ANY_SPEECH, WordArc, WordGraph
from hushmm.io.text import shown
from hushmm.io.words import fold
from hushmm.search.binding import bind_grammar
from hushmm.search.decoder import LONGEST_OVERLAP, LiveSearch
from hushmm.search.transcriber import Transcriber

AWAKE_S = 5.0  # after the phrase, within which a command must begin
SETTLING_FRAMES = 8  # after the phrase, before it is judged
# The history is dropped in a pause after so many frames, and in any case after the second.
FORGET_FRAMES = (300, 3000)
FEWEST_PHONES = 6
RARITY = 4.0  # divides calibrated odds, since the phrase is so rare in talk
_EVERYDAY = """
    a about after again all also and any are as at back be but by can come could day did do for from
    get give go going good got had has have he hello her here hey hi him his how i if in is it just
    know let like listen look make me morning my no not now of oh ok okay on one or out over please
    right said say see she so some start stop take tell thank that the their them then there they
    think this time to up us very wait wake want was we well what when who will with would yes you
"""


class Watch:
    """A search for the phrase alone, which a loop of free phones competes with."""

    def __init__(self, phrase: str, listener: Transcriber) -> None:
        if not isinstance(phrase, str) or not phrase.strip():
            raise UsageError(f"the wake phrase must be some words, not {phrase!r}")
        chain = bind_grammar(Grammar.from_phrases([phrase], "the wake phrase"), listener.model)
        self._words = [str(arc.word) for arc in sorted(chain.arcs)]
        if ANY_SPEECH in self._words:
            raise UsageError(f"the wake phrase cannot hold {ANY_SPEECH}")
        n_words = len(self._words)
        arcs = [WordArc(n, (n + 1) % n_words, word, 0.0) for n, word in enumerate(self._words)]
        loop = WordGraph(n_words, [*arcs, WordArc(0, 0, ANY_SPEECH, 0.0)], {0: 0.0})
        decoder = replace(listener.decoder, graph=listener.compile(loop), n_best=1)
        self.transcriber = replace(listener, grammar=loop, decoder=decoder, min_confidence=0)
        self.awake_frames = round(AWAKE_S / listener.model.front_end.seconds_per_frame)
        self._warn_if_easy(phrase)

    def frames_since_phrase(self, search: LiveSearch, min_confidence: float) -> int | None:
        """None unless the phrase has just ended."""
        if not search.last_word_end() or search.n_frames - search.last_word_end() > LONGEST_OVERLAP:
            return None
        leader, n_words = search.leader(), len(self._words)
        spans = leader.spans()
        for last in range(len(spans), n_words - 1, -1):
            since, own = search.n_frames - spans[last - 1].end, spans[last - n_words : last]
            if since > LONGEST_OVERLAP:
                break
            if since >= SETTLING_FRAMES and [span.word for span in own] == self._words:
                confidence = self.transcriber.confidence(leader, search.phones(), own)
                if self.transcriber.decoder.adviser:
                    confidence = with_odds_times(1 / RARITY, confidence)
                return since if confidence >= min_confidence else None
        return None

    def can_forget(self, search: LiveSearch) -> bool:
        if search.n_frames >= FORGET_FRAMES[1]:
            return True
        if search.n_frames < FORGET_FRAMES[0] or not search.in_silence():
            return False
        return search.n_frames - search.last_word_end() > LONGEST_OVERLAP

    def _warn_if_easy(self, phrase: str) -> None:
        spoken = (self.transcriber.model.pronounce(word) for word in self._words)
        n_phones = sum(min(len(way.phones) for way in one.pronunciations) for one in spoken if one)
        is_common = {fold(word) for word in self._words} <= set(_EVERYDAY.split())
        if n_phones < FEWEST_PHONES or is_common:
            logging.getLogger("hushmm").warning(
                "the wake phrase %s is %s, so other talk may set it off. Choose three syllables or "
                "more, with a word that is seldom said",
                shown(phrase),
                "short" if n_phones < FEWEST_PHONES else "made of everyday words",
            )
