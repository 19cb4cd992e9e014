"""Driving the search with frames that come in pieces. A whole utterance is one such piece."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hushmm.acoustic.packed import PackedMixtures
from hushmm.arrays import Floats
from hushmm.features.remedies import Mender
from hushmm.results import TrackerMemory
from hushmm.search._search import Search
from hushmm.search._tracker import Tracker
from hushmm.search.advice import Advice, Adviser
from hushmm.search.graph import SearchGraph
from hushmm.search.mending import SPAN_FRAMES, Mending
from hushmm.search.method import Hindsight, NoiseMethod, Setting
from hushmm.search.openings import LONE_WORD_FRAMES, noise_under_lone_word, without_dead_air
from hushmm.search.paths import Path

UNPRUNED = 1e30
LONGEST_OVERLAP = 40  # frames
_FRAME_LIMIT = 1e4  # far beyond any cepstrum, and its square is safe in float32


class Outcome(NamedTuple):
    paths: list[Path]  # at least one, the cheapest first
    finished: bool  # False if no path reached the grammar's end; `paths` is then the leader
    track: Floats | None  # (n_frames, n_bands) ln noise power, if it was tracked and kept
    memory: TrackerMemory | None  # for the next utterance
    hindsight: Hindsight | None = None  # for the next pass, if it was kept
    phones: Floats | None = None  # (n_frames, n_phones) the network's posteriors, if few enough
    faults: tuple[str, ...] = ()  # warnings about the sound


@dataclass(frozen=True, eq=False, kw_only=True)
class Decoder:
    """Frames to paths: the mixtures, graph, method and beam of a search. Threads may share it."""

    packed: PackedMixtures
    graph: SearchGraph
    method: NoiseMethod
    adviser: Adviser | None = None
    mender: Mender | None = None
    sample: Floats | None = None  # frames of noise alone
    beam: float | None = None  # the method's, if not given
    max_active: int = 3000
    n_best: int = 1
    traces_states: bool = False
    dead_level: float = -np.inf  # ln band power; no microphone gives less
    hears_lone_words: bool = False  # try a short, empty recording again as speech alone
    keeps_track: bool = False
    keeps_hindsight: bool = False

    @property
    def width(self) -> float:
        """The beam. The method's is widened where hardly any word could be entered within it."""
        usual = self.adviser.blend.beam if self.adviser else self.method.beam
        return self.beam or max(usual, self.graph.word_cost + usual / 3)

    @property
    def memory_owner(self) -> tuple[str, int, int]:
        basis = self.packed.basis
        return self.method.name, basis.n_bands if basis else 0, self.packed.n_dims

    def decode(
        self,
        frames: Floats,
        memory: TrackerMemory | None = None,
        seed: int = 0,
        earlier: Hindsight | None = None,
        recorded: Floats | None = None,
    ) -> Outcome:
        search = LiveSearch(self, memory, seed, earlier)
        search.queue(frames, recorded)
        return search.finish()

    def align(
        self,
        graph: SearchGraph,
        frames: Floats,
        memory: TrackerMemory | None = None,
        seed: int = 0,
        widening: float = 3,
        recorded: Floats | None = None,
    ) -> Outcome:
        """Force a path through `graph` with a wider beam, or with none if that loses the end."""
        forced = replace(self, graph=graph, n_best=1, traces_states=True, hears_lone_words=False)
        outcome = replace(forced, beam=widening * forced.width).decode(
            frames, memory, seed, None, recorded
        )
        if outcome.finished:
            return outcome
        return replace(forced, beam=UNPRUNED, max_active=1 << 30).decode(
            frames, memory, seed, None, recorded
        )


class LiveSearch:
    """A Decoder at work on one utterance or stream. How its frames are cut up changes nothing."""

    def __init__(
        self,
        decoder: Decoder,
        memory: TrackerMemory | None = None,
        seed: int = 0,
        earlier: Hindsight | None = None,
    ) -> None:
        self._earlier = earlier
        self._decoder, self._memory, self._seed = decoder, memory, seed
        self._search: Search | None = None
        self._has_ended = False
        self.n_revisions = 0  # times that an utterance was decoded again, with another remedy
        self._waiting = self._latest = np.empty((0, decoder.packed.n_dims), np.float32)
        self._tracks: list[Floats] = []
        self._notes: list[Floats] = []
        undone = SPAN_FRAMES if decoder.mender else 0
        self._advice = Advice(decoder.adviser, LONGEST_OVERLAP, undone) if decoder.adviser else None
        # Notes for a later pass, and from an earlier one, are for every frame.
        stride = int(decoder.adviser.blend.stride) if decoder.adviser else 1
        skips = stride > 1 and not (decoder.keeps_hindsight or earlier)
        self._skipping = decoder.method.with_stride(stride) if skips else None
        self._stride = stride if self._skipping else 1
        guesses = decoder.method.compensates and memory is None and decoder.sample is None
        carried = memory.remedy if memory and memory.owner == decoder.memory_owner else None
        self._mending = Mending(decoder.mender, carried, guesses) if decoder.mender else None
        self._decoded: list[Floats] = []  # as they were queued, while they may be decoded again
        # All the frames so far, while they could be a lone word that was taken for the noise.
        self._short = self._waiting if decoder.hears_lone_words and guesses else None

    @property
    def n_frames(self) -> int:
        """Decoded since the start or the last cut."""
        return self._search.n_frames if self._search else 0

    def queue(self, frames: Floats, recorded: Floats | None = None) -> None:
        """Frames for `advance`. The network hears `recorded`: static cepstra as they came.

        They may run ahead of the frames. By default they are the frames' own.
        """
        if self._advice:
            self._advice.hear(frames if recorded is None else recorded)
        if self._mending:
            self._mending.hear(frames if recorded is None else recorded)
        self._waiting = np.concatenate([self._waiting, self._scaled(frames)])
        if self._short is not None:
            is_short = len(self._short) + len(frames) <= LONE_WORD_FRAMES
            self._short = np.concatenate([self._short, frames]) if is_short else None

    def accept(self, frames: Floats, recorded: Floats | None = None) -> None:
        self.queue(frames, recorded)
        self.advance()

    def advance(self, n_frames: int | None = None) -> bool:
        """Decode so many frames if that many are ready, or by default all that are."""
        if self._n_ready < (n_frames or 1) or not (self._search or self._has_head()):
            return False
        self._advance(n_frames or self._n_ready)
        return True

    @property
    def _n_ready(self) -> int:
        return min(len(self._waiting), self._advice.n_ready) if self._advice else len(self._waiting)

    def drain(self) -> None:
        """No more frames will come, so decode those that wait for the tracker or the network."""
        self._has_ended = True
        if self._advice:
            self._advice.end()
        if not self.advance() and self._n_ready:
            self._advance(self._n_ready)

    def finish(self) -> Outcome:
        self.drain()
        if self._search:
            short, outcome = self._short, self.cut()
            if short is None or outcome.paths[0].spans():
                return outcome
            noise = noise_under_lone_word(short, self._decoder.packed.cepstral_basis.n_bands)
            if noise is None:
                return outcome
            retry = LiveSearch(replace(self._decoder, sample=noise), seed=self._seed)
            retry.queue(short)
            if retry._advice:
                retry._advice.hear_again(short, noise)
            again = retry.finish()
            return again if again.paths[0].spans() else outcome
        nothing = replace(self._decoder, method=NoiseMethod())
        empty = LiveSearch(nothing)
        empty._started()
        return empty.cut()._replace(memory=self._memory)

    def cut(self, overlap: int = 0) -> Outcome:
        """End an utterance at the last decoded frame and begin another, with the same tracker.

        The new one starts with the last `overlap` frames, up to LONGEST_OVERLAP, of the old.
        """
        search, paths = self._started(), self.finished()
        track = np.concatenate(self._tracks) if self._tracks else None
        memory = TrackerMemory(self._decoder.memory_owner, search.tracker.memory())
        hindsight = (
            Hindsight(np.concatenate(self._notes), memory.estimates) if self._notes else None
        )
        phones = self._advice.cut(overlap) if self._advice else None
        outcome = Outcome(paths or [self.leader()], bool(paths), track, memory, hindsight, phones)
        if mending := self._mending:
            self._memory = memory._replace(remedy=mending.remedy)
            faults = mending.mender.faults(mending.remedy)
            outcome = outcome._replace(memory=self._memory, faults=faults)
            spans = outcome.paths[0].spans()
            mending.cut(self.n_frames - overlap, spans[0].start if spans else self.n_frames)
        self._tracks, self._notes, self._decoded, self._short = [], [], [], None
        self._waiting = np.concatenate([self._latest[len(self._latest) - overlap :], self._waiting])
        self._latest = self._latest[: len(self._latest) - overlap]
        search.restart()
        return outcome

    def switch(self, decoder: Decoder) -> None:
        """Go on with one that differs in its graph alone. No frame may be decoded since a cut."""
        self._decoder = decoder
        if self._search:
            tracker = self._search.tracker
            if decoder.method.walks_graph:
                self._memory = TrackerMemory(decoder.memory_owner, tracker.memory())
                tracker = self._new_tracker()
            self._search = self._new_search(tracker)

    def conclude(self, was_speech: bool) -> None:
        """Tell the tracker what the stretch that was just cut turned out to be."""
        tracker = self._started().tracker
        tracker.conclude(was_speech)
        if self._mending and self._memory:  # for a new start
            self._memory = self._memory._replace(estimates=tracker.memory())
        if self._mending and was_speech:
            self._mending.learn_from_last()

    def finished(self) -> list[Path]:
        """The paths that the grammar lets end here, the cheapest first."""
        return [Path(self._decoder.graph, *end) for end in self._started().finished_paths()]

    def leader(self) -> Path:
        """The cheapest path so far, up to its last whole word. Needs n_frames > 0."""
        search = self._started()
        return Path(self._decoder.graph, search.offset, search.leading_path())

    def phones(self) -> Floats | None:
        """As in an Outcome, for the frames so far."""
        return self._advice.phones() if self._advice else None

    def lead_over_silence(self) -> float:
        """How much better than the silence states the leaders have explained the frames so far."""
        return self._started().lead_over_silence

    def in_silence(self) -> bool:
        """Whether the cheapest path stands in a pause."""
        return not (self._search and self._search.n_frames) or self._search.in_pause()

    def last_word_end(self) -> int:
        """The frame at which the cheapest path's last whole word ended, or 0."""
        return self._search.last_word_end() if self._search else 0

    def noise(self) -> Floats | None:
        """(n_bands,) the current estimate, if there is one."""
        tracker = self._search.tracker if self._search else None
        return tracker.estimate() if tracker and tracker.n_bands else None

    def _has_head(self) -> bool:
        decoder, basis = self._decoder, self._decoder.packed.basis
        if len(self._waiting) < decoder.method.head_frames:
            return False
        if basis and decoder.method.compensates:
            live = without_dead_air(self._waiting, decoder.dead_level, basis.n_bands)
            if live is None:
                return False
            self._waiting = live
        return True

    def _scaled(self, frames: Floats) -> Floats:
        scaled = np.divide(frames, self._decoder.packed.scale, dtype=np.float32)
        return np.clip(scaled, -_FRAME_LIMIT, _FRAME_LIMIT, out=scaled)

    def _started(self) -> Search:
        if self._search is None:
            self._search = self._new_search(self._new_tracker())
        return self._search

    def _new_tracker(self) -> Tracker:
        decoder, memory, mending = self._decoder, self._memory, self._mending
        sample = mending.noise(decoder.sample) if mending else decoder.sample
        is_usable = not mending or mending.suits_memory
        if not (memory and memory.owner == decoder.memory_owner and is_usable):
            memory = None
        setting = Setting[Any](
            packed=decoder.packed,
            graph=decoder.graph,
            head=self._next_frames(decoder.method.head_frames),
            sample=None if sample is None else self._scaled(sample),
            memory=memory.estimates if memory else None,
            seed=self._seed,
            earlier=self._earlier,
            remedy=mending.remedy if mending else None,
        )
        return (self._skipping or decoder.method).start(setting)

    def _new_search(self, tracker: Tracker) -> Search:
        decoder, graph, method = self._decoder, self._decoder.graph, self._decoder.method
        ignored = method.word_cost_ignored * min(max(graph.word_cost, 0), method.beam / 2)
        tracker.favour_speech(graph.n_silence_states, ignored)
        search = Search(
            graph,
            tracker,
            decoder.width,
            decoder.max_active,
            decoder.n_best,
            decoder.traces_states,
            method.trailing + max(decoder.width - method.beam, 0),
        )
        if decoder.adviser:
            blend = decoder.adviser.blend
            unheeded = blend.unheeded * decoder.width / blend.beam if blend.gaussian_weight else 0
            search.take_advice(blend.gaussian_weight, blend.network_weight, unheeded, self._stride)
        return search

    def _next_frames(self, most: int) -> Floats:
        frames, mending = self._waiting[:most], self._mending
        if mending and len(frames) and any(mending.remedy.changes):
            return self._scaled(mending.frames(self.n_frames, self.n_frames + len(frames)))
        return frames

    def _advance(self, n_frames: int) -> None:
        if not (mending := self._mending):
            self._decode(n_frames)
            return
        while n_frames:
            n_taken = min(n_frames, SPAN_FRAMES - self.n_frames % SPAN_FRAMES)
            n_frames -= n_taken
            pause = mending.pause
            if mending.revises(self.n_frames, n_taken, self._has_ended and not n_frames):
                n_taken += self._start_again()
            if self._advice and mending.pause != pause:
                noise = mending.cepstra[mending.pause] if mending.pause else None
                self._advice.hear_again(mending.cepstra, noise)
            if self.n_frames < SPAN_FRAMES:
                self._decoded.append(self._waiting[:n_taken].copy())
            self._decode(n_taken)

    def _start_again(self) -> int:
        """Put the utterance's frames back, and return how many."""
        n_frames = self.n_frames
        self.n_revisions += 1
        if self._advice:
            self._advice.undo()
        self._waiting = np.concatenate([*self._decoded, self._waiting])
        self._latest = self._latest[:0]
        self._search, self._decoded, self._tracks, self._notes = None, [], [], []
        return n_frames

    def _decode(self, n_frames: int) -> None:
        search, frames = self._started(), self._next_frames(n_frames)
        n_bands, n_notes = search.tracker.n_bands, search.tracker.n_notes
        track = np.empty((len(frames), n_bands + n_notes), np.float32)
        search.advance(frames, track, *(self._advice.take(len(frames)) if self._advice else ()))
        latest = self._waiting[max(n_frames - LONGEST_OVERLAP, 0) : n_frames]
        self._latest = np.concatenate([self._latest, latest])[-LONGEST_OVERLAP:]
        self._waiting = self._waiting[n_frames:]
        if self._decoder.keeps_track and n_bands:
            self._tracks.append(track[:, :n_bands].copy())
        if self._decoder.keeps_hindsight and n_notes:
            self._notes.append(track[:, n_bands:])
