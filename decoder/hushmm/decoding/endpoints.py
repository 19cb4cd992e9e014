"""Where the utterances of an endless stream end, judged by the search's own silence states."""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

from hushmm.grammar.word_graph import WordGraph, may_go_on
from hushmm.parameters import Parameters, parameter
from hushmm.results import Result
from hushmm.search.decoder import LONGEST_OVERLAP, LiveSearch
from hushmm.search.layout import OTHER_SPEECH
from hushmm.search.paths import Path, Span

STEP_FRAMES = 4  # between looks at the search, however the audio is cut into chunks
DELAY_S = 0.48  # from a word's end on the path, which can be later than the speech's own
SHORTEST_PAUSE_S = 0.15  # of the default; a stop consonant's closure can last nearly as long
IDLE_S = 10.0  # of noise alone, after which its history is dropped
# Noise can hide a word's last states, and a path then lingers there. So speech has also ended once
# the paths have gained next to nothing on the silence states for a little longer than a pause.
FADED_LEAD, FADE_EXTRA_S = 12.0, 0.04
# The default pause is longer where the grammar lets a whole command go on, and after other speech,
# whose scraps would otherwise be tried as commands.
OPEN_END_PAUSE_S, OTHER_PAUSE_S = 0.8, 0.4
SHORTEST_WORD_S = 0.15
OVERLAP_S = 0.36  # decoded again after a cut, since noise may hide the start of the next word


@dataclass(frozen=True, kw_only=True)
class Endpoints(Parameters):
    """How a stream is cut into utterances. Times are in seconds."""

    pause: float | None = parameter(
        None,
        "seconds of silence that end an utterance; by default, as long as lets the words come "
        "within 0.6 s",
        within=(0.05, 60),
    )
    patience: float = parameter(
        1.5, "seconds of silence allowed while the grammar needs more words", within=(0.05, 60)
    )
    longest: float = parameter(
        30.0, "seconds after which speech with no pause is cut", within=(1, 3600)
    )
    min_confidence: float = parameter(
        0.5,
        "drop an utterance whose confidence, or whose chance of being speech, is lower",
        within=(0, 1),
    )

    def keeps(self, result: Result, chance_of_speech: float = 1.0) -> bool:
        if not (result.words and chance_of_speech):
            return False
        confidence = result.confidence
        if confidence is None:  # a result that the caller made
            confidence = sum(word.confidence for word in result.words) / len(result.words)
        return min(confidence, chance_of_speech) >= self.min_confidence


class Verdict(Enum):
    GO_ON = auto()
    SPOKEN = auto()  # an utterance has ended
    NOTHING = auto()  # the stretch holds only noise, or words that the grammar cannot end on


class Endpointer:
    def __init__(self, options: Endpoints, seconds_per_frame: float, lag_s: float) -> None:
        """`lag_s` is how far the frames that reach the search may trail the audio."""
        self._options, self._frame_s = options, seconds_per_frame
        spare_s = DELAY_S - lag_s - STEP_FRAMES * seconds_per_frame
        self._pause_s = options.pause or max(spare_s, SHORTEST_PAUSE_S)
        n_looks = round((self._pause_s + FADE_EXTRA_S) / seconds_per_frame / STEP_FRAMES)
        self._leads: deque[float] = deque(maxlen=n_looks + 1)  # over silence, at the last looks
        self._n_revisions = 0

    def judge(self, search: LiveSearch, grammar: WordGraph) -> Verdict:
        options, now = self._options, search.n_frames
        if not now:  # the tracker may still be waiting for its first estimate
            return Verdict.GO_ON
        if self._n_revisions != search.n_revisions:  # the leads were another search's
            self._n_revisions = search.n_revisions
            self._leads.clear()
        self._leads.append(search.lead_over_silence())
        silent, last_end = search.in_silence(), search.last_word_end()
        if silent and not last_end:
            return Verdict.NOTHING if now * self._frame_s >= IDLE_S else Verdict.GO_ON
        if self._has_faded() and self._can_end(search) and self._has_waited(search, grammar):
            return Verdict.SPOKEN
        if not (silent or now * self._frame_s >= options.longest):
            return Verdict.GO_ON
        leader = search.leader()
        spans = leader.spans()
        if not spans:
            is_stuck = now * self._frame_s >= IDLE_S + options.longest
            return Verdict.NOTHING if is_stuck else Verdict.GO_ON
        spoken_s = (now - spans[0].start) * self._frame_s
        paused_s = (now - spans[-1].end) * self._frame_s if silent else 0.0
        # Near the limit any gap will do, to spare cutting a word in two.
        overdue = spoken_s >= options.longest * (0.8 if silent else 1.0)
        if not overdue and paused_s < self._pause_s:
            return Verdict.GO_ON
        ends = search.finished()
        if ends and _words(ends[0]) == _words(leader):
            return Verdict.SPOKEN if overdue or self._has_waited(search, grammar) else Verdict.GO_ON
        if paused_s < options.patience and spoken_s < options.longest:
            return Verdict.GO_ON
        return self.at_end(search)

    def begin_next(self, search: LiveSearch) -> int:
        """Call before a cut. Returns how many of the last frames the next utterance shares."""
        quiet_s = self._pause_s if self._has_faded() else 0.0
        if search.in_silence():
            quiet_s = max(quiet_s, (search.n_frames - search.last_word_end()) * self._frame_s)
        if spans := _final_spans(search):
            spare_s = (search.n_frames - spans[-1].start) * self._frame_s - SHORTEST_WORD_S
            quiet_s = min(quiet_s, max(spare_s, 0))  # the last word keeps its start
        self._leads.clear()
        return min(round(min(quiet_s, OVERLAP_S) / self._frame_s), LONGEST_OVERLAP)

    def _has_waited(self, search: LiveSearch, grammar: WordGraph) -> bool:
        """Whether the pause after words that could end here is as long as they call for."""
        spans = _final_spans(search)
        words = [span.word for span in spans]
        if self._options.pause or not (OTHER_SPEECH in words or may_go_on(grammar, words)):
            return True
        needed_s = OTHER_PAUSE_S if OTHER_SPEECH in words else OPEN_END_PAUSE_S
        return (search.n_frames - spans[-1].end) * self._frame_s >= needed_s

    def _has_faded(self) -> bool:
        leads = self._leads
        return len(leads) == leads.maxlen and leads[-1] - leads[0] <= FADED_LEAD

    def _can_end(self, search: LiveSearch) -> bool:
        """Whether the grammar lets the leader's words end here, and the last had time to end."""
        spans = _final_spans(search)
        if not spans:
            return False
        since_s = (search.n_frames - spans[-1].start) * self._frame_s
        whole = spans if search.in_silence() else spans[:-1]
        agrees = [span.word for span in whole] == _words(search.leader())
        return agrees and since_s >= self._pause_s + SHORTEST_WORD_S

    def at_end(self, search: LiveSearch) -> Verdict:
        """A grammar that needs words would find some in any noise, so the leader must have one."""
        if not search.n_frames or (search.in_silence() and not search.last_word_end()):
            return Verdict.NOTHING
        return Verdict.SPOKEN if search.finished() else Verdict.NOTHING


def _final_spans(search: LiveSearch) -> list[Span]:
    """Those of the best path that may end here, if any may."""
    ends = search.finished()
    return ends[0].spans() if ends else []


def _words(path: Path) -> list[str]:
    return [span.word for span in path.spans()]
