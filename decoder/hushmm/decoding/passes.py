"""The one multi-pass loop: front end, enhancer, features, speaker transforms, search, and again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hushmm.adapt.options import MAX_FOLDS, Adaptation
from hushmm.arrays import Floats
from hushmm.decoding.cutting import Cutter
from hushmm.enhance.method import Enhancer, Noisy
from hushmm.errors import InputError
from hushmm.features.deltas import add_deltas
from hushmm.features.loading import cepstra_blocks
from hushmm.features.monitor import AudioMonitor
from hushmm.features.normalised import normalised_frames
from hushmm.features.sound import Sound, warped_front_end
from hushmm.grammar.word_graph import word_chain
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance
from hushmm.results import Result, TrackerMemory, Transforms
from hushmm.search.mending import SPAN_FRAMES
from hushmm.search.segment import Guide, Segment, joined
from hushmm.search.transcriber import LiveTranscript, Transcriber

if TYPE_CHECKING:
    from hushmm.adapt.adapter import Adapter


@dataclass
class _Carried:
    """What one window of segments leaves to the next."""

    carry: bool
    tracker: TrackerMemory | None = None
    enhancer: object = None
    speakers: dict[str, Transforms] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class PassLoop:
    """Immutable and picklable. Whoever builds it has checked that its parts can work together."""

    transcriber: Transcriber
    n_passes: int = 1
    normalises: bool = False  # the transcriber has the NORMALISED acoustics
    enhancer: Enhancer | None = None
    prepared: Any = None  # the enhancer's
    sample: Sound | None = None
    true_noise: Mapping[str, Utterance] = field(default_factory=dict)  # by key
    adaptation: Adaptation | None = None
    saved: Mapping[str, Transforms] = field(default_factory=dict)  # by speaker, to start from
    use_reference: bool = False  # later passes learn from the transcripts, not the hypotheses

    @property
    def streams(self) -> bool:
        """Whether the transcriber alone does the work, as the audio comes."""
        return self.n_passes == 1 and not (self.enhancer or self.saved)

    @property
    def needs_speakers(self) -> bool:
        """Whether a group must hold all of a speaker's utterances, even with no carry."""
        return self.adaptation is not None

    @cached_property
    def _adapter(self) -> "Adapter":
        from hushmm.adapt.adapter import Adapter

        return Adapter(self.transcriber)

    @property
    def _estimates_warp(self) -> bool:
        return bool(self.adaptation and "vtln" in self.adaptation.kinds)

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(
            transcriber=self.transcriber,
            enhancer=self.enhancer,
            warps=self._estimates_warp or any(saved.warp != 1 for saved in self.saved.values()),
            true_noise=self.true_noise,
            use_reference=self.use_reference,
        )

    def decode(
        self, group: Iterable[Utterance], carry: bool = False, after: Result | None = None
    ) -> Iterator[Result]:
        """A result for each utterance, in order; a bad one's has `error`.

        With `carry`, each starts from the estimates that the one before left, and a speaker's
        utterances share their mean. The first starts from those of `after`.
        """
        if self.streams:
            return self._streamed(group, carry, after._memory if after else None)
        return (self._joined(parts) for parts, _ in self._utterances(group, carry, after, False))

    def cleaned(
        self, group: Iterable[Utterance], carry: bool = False
    ) -> Iterator[tuple[Result, Floats]]:
        """The static cepstra that the last pass would decode. Results have no words."""
        for parts, cepstra in self._utterances(group, carry, None, True):
            yield joined(parts), np.concatenate(cepstra)

    def _joined(self, parts: Sequence[Result]) -> Result:
        if len(parts) == 1:
            return parts[0]
        whole, interpreted = joined(parts), self.transcriber.interpreted
        return replace(interpreted(whole), nbest=tuple(map(interpreted, whole.nbest)))

    def _streamed(
        self, group: Iterable[Utterance], carry: bool, memory: TrackerMemory | None
    ) -> Iterator[Result]:
        """A block at a time, so that the audio's length does not matter."""
        for utterance in group:
            monitor = AudioMonitor(memory.proven_rate if memory else 0)
            transcript, n_frames = LiveTranscript(self.transcriber, memory), 0
            try:
                for block in cepstra_blocks(utterance, self.transcriber.front_end, monitor):
                    self.transcriber.check_levels(utterance, block)
                    transcript.queue(block)
                    n_frames += len(block)
                    if n_frames > SPAN_FRAMES:  # a shorter file is judged whole, and decoded once
                        transcript.search.advance()
                result = monitor.noted(transcript.finish(utterance.key))
                if carry and (learnt := result._memory):
                    proven = learnt._replace(proven_rate=monitor.proven_rate)
                    result = replace(result, _memory=proven)
            except InputError as error:
                result = Result(key=utterance.key, error=str(error), _memory=memory)
            memory = result._memory if carry else None
            yield result

    def _utterances(
        self, group: Iterable[Utterance], carry: bool, after: Result | None, only_cleans: bool
    ) -> Iterator[tuple[list[Result], list[Floats]]]:
        carried = (
            _Carried(carry, after._memory, after._enhancer_memory) if after else _Carried(carry)
        )
        parts: list[Result] = []
        cepstra: list[Floats] = []
        for window in self._cutter.windows(group, carry, self.needs_speakers):
            self._run(window, carried, only_cleans)
            for segment in window:
                if only_cleans:
                    key, warnings = segment.utterance.key, tuple(filter(None, segment.warnings))
                    parts.append(Result(key=key, warnings=warnings, error=segment.error))
                    cepstra.append(segment.cleaned)
                else:
                    parts.append(self._result(segment, carried))
                if segment.is_last:
                    yield parts, cepstra
                    parts, cepstra = [], []
            window.clear()  # before the next is read

    def _run(self, window: Sequence[Segment], carried: _Carried, only_cleans: bool) -> None:
        speakers: dict[str, list[Segment]] = {}
        for segment in window:
            if segment.error:  # among its speaker's, it would move their folds and their mean
                segment.frames = np.empty((0, self.transcriber.decoder.packed.n_dims), np.float32)
            else:
                speakers.setdefault(segment.speaker, []).append(segment)
            if segment.speaker not in carried.speakers:
                carried.speakers[segment.speaker] = self._first_transforms(segment)
            segment.transforms = carried.speakers[segment.speaker]
        start = replace(carried)  # every pass starts from the same memories
        for n_done in range(self.n_passes):
            warps_moved = n_done > 0 and self._warp(speakers, carried.speakers)
            if n_done == 0 or warps_moved or (self.enhancer and self.enhancer.wants_phones):
                carried.enhancer = self._clean(window, start.enhancer, carried.carry)
                for own in speakers.values():
                    frames = self._frames([segment.cleaned for segment in own], own[-1].usual_mean)
                    for segment, its in zip(own, frames, strict=True):
                        segment.frames = its
            is_last = n_done == self.n_passes - 1
            if is_last and only_cleans:
                break
            if n_done:
                self._adapt(speakers, carried.speakers, is_last)
            carried.tracker = self._search(window, start.tracker, carried.carry, not is_last)

    def _first_transforms(self, segment: Segment) -> Transforms:
        if segment.speaker in self.saved:
            return self.saved[segment.speaker]
        if len(self.saved) == 1 and segment.utterance.speaker is None:
            return replace(*self.saved.values(), speaker=segment.speaker)
        if self.saved:
            segment.warnings.append(f"no transforms were saved for {shown(segment.speaker)}")
        return Transforms(speaker=segment.speaker)

    def _warp(self, speakers: Mapping[str, list[Segment]], known: dict[str, Transforms]) -> bool:
        moved = False
        for name, own in speakers.items():
            if self._estimates_warp and _outweighs(own, known[name]):
                warp = self._adapter.warp(own, self._frames) or known[name].warp
                moved |= warp != known[name].warp
                known[name] = replace(known[name], warp=warp)
                warped = {t: replace(t, warp=warp) for t in {s.transforms for s in own}}
                for segment in own:
                    segment.transforms = warped[segment.transforms]
        return moved

    def _adapt(
        self, speakers: Mapping[str, list[Segment]], known: dict[str, Transforms], is_last: bool
    ) -> None:
        for name, own in speakers.items():
            if self.adaptation and _outweighs(own, known[name]):
                known[name] = self._adapter.estimate(own, known[name], self.adaptation, is_last)

    def _clean(self, window: Sequence[Segment], memory: object, carry: bool) -> object:
        model = self.transcriber.model
        for segment in window:
            options, warp = model.front_end, segment.transforms.warp
            sound = segment.sound.warped(options, warp)
            segment.cleaned = sound.cepstra
            if self.enhancer and len(sound):
                guide, true_noise = segment.guide, segment.true_noise
                segment.cleaned, memory, segment.usual_mean = self.enhancer.clean(
                    Noisy(
                        sound=sound,
                        front_end=warped_front_end(options, warp),
                        prepared=self.prepared,
                        phones=model.topology.state_phones[guide.states] if guide else None,
                        sample=self.sample and self.sample.warped(options, warp),
                        true_noise=true_noise and true_noise.warped(options, warp),
                        memory=memory,
                        seed=self.transcriber.seed,
                    )
                )
            segment.enhancer_memory = memory
            memory = memory if carry or not segment.is_last else None
        return memory

    def _frames(self, cepstra: Sequence[Floats], usual_mean: Floats | None = None) -> list[Floats]:
        if self.normalises:
            return normalised_frames(cepstra, self.transcriber.acoustics.projection, usual_mean)
        return [add_deltas(static) for static in cepstra]

    def _search(
        self, window: Sequence[Segment], memory: TrackerMemory | None, carry: bool, guides: bool
    ) -> TrackerMemory | None:
        transcriber_for, seed = (
            lru_cache(MAX_FOLDS)(self._adapter.transcriber),
            self.transcriber.seed,
        )
        for segment in window:
            decoder = transcriber_for(segment.transforms).decoder
            if guides:
                decoder = replace(
                    decoder, n_best=1, traces_states=True, keeps_track=True, keeps_hindsight=True
                )
            frames = self._adapter.heard(segment.frames, segment.transforms)
            recorded = segment.sound.cepstra
            earlier = segment.outcome.hindsight if segment.outcome else None
            if earlier and self.adaptation:  # its channel and voice were for other mixtures
                earlier = earlier._replace(memory=None)
            segment.outcome = decoder.decode(frames, memory, seed, earlier, recorded)
            if guides:
                spans = segment.outcome.paths[0].spans()
                segment.earlier_texts.append(" ".join(span.word for span in spans))
            if guides and self.use_reference and len(frames):
                graph = self.transcriber.compile(word_chain(segment.reference))
                aligned = decoder.align(graph, frames, memory, seed, recorded=recorded)
                segment.guide = Guide.of(aligned, None)
            elif guides:
                segment.guide = Guide.of(segment.outcome, self.transcriber.acoustics.weights)
            memory = segment.outcome.memory if carry or not segment.is_last else None
        return memory

    def _result(self, segment: Segment, carried: _Carried) -> Result:
        assert segment.outcome
        power = self.transcriber.meter.power(segment.sound.cepstra)
        result = self.transcriber.result(
            segment.utterance.key, segment.outcome, power, segment.warnings, segment.first_frame
        )
        if segment.error:
            result = Result(key=result.key, error=segment.error, _memory=result._memory)
        adapts = segment.is_last and (self.adaptation or self.saved)
        transforms = carried.speakers[segment.speaker] if adapts else None
        return replace(
            result,
            transforms=transforms,
            earlier_texts=tuple(segment.earlier_texts),
            _enhancer_memory=segment.enhancer_memory,
        )


def _outweighs(own: Sequence[Segment], known: Transforms) -> bool:
    """A window's few frames must not replace what an earlier one learnt from many."""
    return 2 * sum(len(segment.sound) for segment in own) >= known.n_frames
