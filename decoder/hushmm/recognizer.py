"""The recogniser that users call."""

import copy
import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Unpack

from numpy.typing import ArrayLike

from hushmm.acoustic.model import NORMALISED, PLAIN, Model
from hushmm.adapt.options import WARPS, Adaptation
from hushmm.bundled import DEFAULT_MODEL, GENERAL_MODEL
from hushmm.decoding.passes import PassLoop
from hushmm.decoding.rescoring import Candidate, rescore, rescore_group
from hushmm.enhance.method import Enhancer, Noisy
from hushmm.enhance.methods import ENHANCERS
from hushmm.errors import InputError, UsageError
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.features.sound import Sound, whole_sound
from hushmm.grammar.word_graph import ANY_SPEECH, WordGraph
from hushmm.io.inputs import read_inputs
from hushmm.io.lexicon import read_lexicon
from hushmm.io.text import StrPath
from hushmm.io.utterance import Utterance, as_noise
from hushmm.io.words import as_key
from hushmm.noise.methods import DEFAULT_METHOD, METHODS, usual_method
from hushmm.parallel.batch import BatchOptions, Inputs, run_batch
from hushmm.parameters import check_range
from hushmm.results import InMemory, Result, TrackerMemory
from hushmm.search.advice import advised
from hushmm.search.binding import bind_grammar
from hushmm.search.method import NoiseMethod
from hushmm.search.transcriber import Transcriber, front_end_of

if TYPE_CHECKING:
    from hushmm.decoding.endpoints import Endpoints
    from hushmm.decoding.stream import Stream
    from hushmm.grammar.load import GrammarSource

Audio = StrPath | Utterance | ArrayLike
Candidates = Iterable[str | Sequence[str] | Candidate]
MAX_NBEST = 1000
MAX_PASSES = 20
TRIPHONE_WIDENING = 2.0  # of the beam: with no network, their Gaussians' costs swing far more


class Recognizer:
    """A model, a grammar and a way of dealing with noise. It keeps no state between calls."""

    def __init__(
        self,
        model: Model | StrPath | None = None,
        *,
        noise: str | NoiseMethod | None = None,
        noise_sample: Audio | None = None,
        enhance: str | Enhancer | None = None,
        adapt: str | Sequence[str] | Adaptation | None = None,
        transforms: StrPath | InMemory | None = None,
        passes: int | None = None,
        use_reference: bool = False,
        true_noise: Mapping[str, Audio] | None = None,
        grammar: "GrammarSource | None" = None,
        lexicon: StrPath | None = None,
        nbest: int = 1,
        beam: float | None = None,
        max_active: int = 3000,
        word_penalty: float | None = None,
        seed: int = 0,
        keep_noise_track: bool = True,
        min_confidence: float = 0,
        network_weight: float | None = None,
        gaussian_weight: float | None = None,
    ) -> None:
        check_range("nbest", nbest, 1, MAX_NBEST, whole=True)
        check_range("max_active", max_active, 1, 1 << 30, whole=True)
        check_range("seed", seed, 0, (1 << 63) - 1, whole=True)
        check_range("passes", passes, 1, MAX_PASSES, whole=True, optional=True)
        check_range("beam", beam, 1, 1e30, optional=True)
        check_range("word_penalty", word_penalty, -100, 100, optional=True)
        check_range("min_confidence", min_confidence, 0, 1)
        check_range("network_weight", network_weight, 0, 10, optional=True)
        check_range("gaussian_weight", gaussian_weight, 0, 10, optional=True)

        self.model, words = _bound(model, grammar, lexicon)
        if transforms is not None:
            from hushmm.adapt import store

            saved = store.read_transforms(transforms)
            self.model = store.model_for(saved, self.model)
        # An enhancer has mixtures of its own, which know what it leaves of the noise.
        method = _method("none" if enhance and noise is None else noise, self.model)
        if self.model._network is None and (network_weight or gaussian_weight is not None):
            raise UsageError("this model has no network to weigh against its Gaussians")
        if method.name == DEFAULT_METHOD and not isinstance(noise, NoiseMethod):
            method = usual_method(bool(self.model._network) and network_weight != 0)
        enhancer = _enhancer(enhance, self.model)
        adaptation = adapt if isinstance(adapt, Adaptation | None) else Adaptation(kinds=adapt)
        if adaptation and "vtln" in adaptation.kinds:
            for warp in (WARPS[0], WARPS[-1]):  # the config's knees may leave no room for them
                FrontEnd(self.model.front_end, warp)
        n_passes = _n_passes(passes, method, enhancer, adaptation, use_reference)
        normalises = bool(
            enhancer and not method.compensates and NORMALISED in self.model.acoustics
        )
        acoustics = self.model.acoustics.get(
            NORMALISED if normalises else method.acoustics, self.model.acoustics[PLAIN]
        )
        acoustics, adviser = advised(self.model, acoustics, network_weight, gaussian_weight)
        if beam is None and self.model.topology.contexts is not None and not adviser:
            beam = TRIPHONE_WIDENING * method.beam
        prepared = enhancer.prepare(self.model) if enhancer else None
        sample = heard = (
            None if noise_sample is None else self._noise_sound(noise_sample, not adviser)
        )
        if sample and enhancer:  # the tracker hears what the enhancer leaves of the noise
            front_end = FrontEnd(self.model.front_end)
            noisy = Noisy(sound=sample, front_end=front_end, prepared=prepared, sample=sample)
            heard = Sound(enhancer.clean(noisy).cepstra)
        if true_noise and not (enhancer and enhancer.takes_true_noise):
            raise UsageError("only the Kalman enhancer can use the true noise")
        if word_penalty is None and method.compensates:
            word_penalty = acoustics.weights.compensated_penalty
        if word_penalty is not None:
            weights = replace(acoustics.weights, word_penalty=word_penalty)
            acoustics = replace(acoustics, weights=weights)
        transcriber = Transcriber.build(
            self.model,
            acoustics,
            words,
            seed,
            method=method,
            sample=add_deltas(heard.cepstra) if heard else None,
            beam=beam,
            max_active=max_active,
            n_best=nbest,
            adviser=adviser,
            traces_states=nbest > 1 or bool(adviser),
            keeps_track=keep_noise_track,
        )
        if not (enhancer or adaptation or transforms):  # these would mend it a second time
            transcriber = transcriber.mending()
        if min_confidence:
            transcriber = replace(transcriber, min_confidence=min_confidence).screened
        self._passes = PassLoop(
            transcriber=transcriber,
            n_passes=n_passes,
            normalises=normalises,
            enhancer=enhancer,
            prepared=prepared,
            sample=sample,
            true_noise={as_key(k): self._utterance(one) for k, one in (true_noise or {}).items()},
            adaptation=adaptation,
            saved={} if transforms is None else store.fitting(saved, transcriber),
            use_reference=use_reference,
        )

    @property
    def words(self) -> tuple[str, ...]:
        """All that a result can hold: the model's words, then any others of the grammar."""
        own = self.model.words
        return (*own, *sorted(self._passes.transcriber.grammar.words.difference(own)))

    def with_grammar(self, grammar: "GrammarSource | None") -> "Recognizer":
        """Another recogniser, which shares all but the grammar with this one."""
        other = copy.copy(self)
        transcriber = self._passes.transcriber.with_grammar(grammar)
        other._passes = replace(self._passes, transcriber=transcriber)
        return other

    def decode(
        self, audio: Audio, rate: int | None = None, *, after: Result | None = None
    ) -> Result:
        """Decode a file, an Utterance, or samples (int16, or floats within ±1) at `rate`.

        With `after`, the noise estimate carries on from that earlier result's.
        """
        (result,) = self._passes.decode([self._utterance(audio, rate)], after=after)
        if result.error:
            raise InputError(result.error)
        return result

    def stream(
        self,
        rate: int | None = None,
        *,
        after: Result | None = None,
        endpoints: "Endpoints | None" = None,
        wake: str | None = None,
    ) -> "Stream":
        """Decode audio as it comes, at `rate` or else the model's.

        It is one utterance, with the result that `decode` gives, unless there are `endpoints`.
        With `wake`, there are, and it gives one command after each time that the phrase is said.
        Only `decode` can tell that audio was made at a lower rate than it comes at.
        """
        from hushmm.decoding.endpoints import Endpoints
        from hushmm.decoding.stream import Stream

        if not self._passes.streams:
            raise UsageError(
                "enhancers, adaptation and later passes need the whole utterance first, so they "
                "cannot stream. Choose a tracker with --noise, or decode a recording"
            )
        rate = self.model.sample_rate if rate is None else rate
        if wake is not None:
            endpoints = endpoints or Endpoints()
        return Stream(self._passes.transcriber, rate, _memory(after), endpoints, wake)

    def rescore(
        self,
        audio: Audio,
        candidates: Candidates,
        rate: int | None = None,
        *,
        after: Result | None = None,
    ) -> Result:
        """Rank word strings for this audio. They come back in `nbest`, the best first."""
        self._check_rescoring()
        return rescore(
            self._passes.transcriber,
            self._utterance(audio, rate),
            _listed(candidates),
            _memory(after),
        )

    def decode_all(self, inputs: Inputs, **batch: Unpack[BatchOptions]) -> Iterator[Result]:
        """Decode files, folders, data directories and rspecifiers, or Utterances.

        The results come in input order, as they are ready. A bad utterance's has an `error`.
        """
        return run_batch(self._passes.decode, inputs, self._passes.needs_speakers, **batch)

    def rescore_all(
        self, inputs: Inputs, lists: Mapping[str, Candidates], **batch: Unpack[BatchOptions]
    ) -> Iterator[Result]:
        """`rescore` for a batch, with each utterance's candidates under its key."""
        self._check_rescoring()
        keyed = {as_key(key): _listed(candidates) for key, candidates in lists.items()}
        return run_batch(partial(rescore_group, self._passes.transcriber, keyed), inputs, **batch)

    def _check_rescoring(self) -> None:
        if not self._passes.streams:
            raise UsageError("rescoring takes one pass, with no enhancer and no adaptation")

    def _utterance(self, audio: Audio, rate: int | None = None) -> Utterance:
        if isinstance(audio, Utterance):
            return audio
        if not isinstance(audio, str | os.PathLike):
            rate = self.model.sample_rate if rate is None else rate
            return Utterance.from_samples("audio", audio, rate)
        found = list(read_inputs([audio]))
        if len(found) != 1:
            raise InputError(f"{os.fspath(audio)}: one recording is needed, not {len(found)}")
        return found[0]

    def _noise_sound(self, audio: Audio, fills: bool) -> Sound:
        utterance = as_noise(self._utterance(audio))
        sound = whole_sound(utterance, front_end_of(self.model, fills), with_power=True)
        if len(sound) < 10:
            raise InputError(f"{utterance.place}: a noise sample must be 0.2 s long or more")
        return sound


def _bound(
    model: Model | StrPath | None, grammar: "GrammarSource | None", lexicon: StrPath | None
) -> tuple[Model, WordGraph]:
    """With no model named, it is the default unless that refuses the grammar's words."""
    if model is None and grammar is not None:
        from hushmm.grammar.load import as_grammar

        grammar = as_grammar(grammar)
        with suppress(InputError):  # any other fault comes again below
            bound = _bound(DEFAULT_MODEL, grammar, lexicon)
            if ANY_SPEECH not in bound[1].words:
                return bound
        model = GENERAL_MODEL
    loaded = (
        model if isinstance(model, Model) else Model.load(DEFAULT_MODEL if model is None else model)
    )
    if lexicon is not None:
        loaded = loaded.with_words(read_lexicon(lexicon))
    return loaded, bind_grammar(grammar, loaded)


def _listed(candidates: Candidates) -> list[Candidate]:
    if isinstance(candidates, str):
        raise UsageError(f"give a list of word strings, such as [{candidates!r}]")
    return [one if isinstance(one, Candidate) else Candidate(one) for one in candidates]


def _memory(result: Result | None) -> TrackerMemory | None:
    return None if result is None else result._memory


def _method(noise: str | NoiseMethod | None, model: Model) -> NoiseMethod:
    obstacle = model.front_end.why_not_compensable()
    if noise is None and obstacle:
        logging.getLogger("hushmm").warning("noise will not be tracked: %s", obstacle)
        return NoiseMethod()
    if not isinstance(noise, NoiseMethod):
        noise = DEFAULT_METHOD if noise is None else noise
        if not isinstance(noise, str) or noise not in METHODS:
            raise UsageError(f"noise must be one of {', '.join(METHODS)}, not {noise!r}")
        noise = METHODS[noise]()
    if noise.compensates and obstacle:
        raise UsageError(f"--noise {noise.name} cannot work with this model: {obstacle}")
    return noise


def _enhancer(enhance: str | Enhancer | None, model: Model) -> Enhancer | None:
    if enhance is None:
        return None
    if not isinstance(enhance, Enhancer):
        if not isinstance(enhance, str) or enhance not in ENHANCERS:
            raise UsageError(f"enhance must be one of {', '.join(ENHANCERS)}, not {enhance!r}")
        enhance = ENHANCERS[enhance]()
    if obstacle := model.front_end.why_not_compensable():
        raise UsageError(f"--enhance {enhance.name} cannot work with this model: {obstacle}")
    return enhance


def _n_passes(
    passes: int | None,
    method: NoiseMethod,
    enhancer: Enhancer | None,
    adaptation: Adaptation | None,
    use_reference: bool,
) -> int:
    learns = bool(adaptation or (enhancer and enhancer.wants_phones))
    if adaptation and passes == 1:
        raise UsageError("--adapt learns from a first pass, for the next. Give --passes 2 or more")
    if learns and passes == 1:
        raise UsageError("this speech model needs the phones of a first pass. Give --passes 2")
    if passes and passes > 1 and not (learns or method.smooths):
        raise UsageError(
            "every pass would be the same. Add --adapt, use --noise auto, or leave out --passes"
        )
    if use_reference and not learns:
        raise UsageError("only --adapt and phone-dependent speech models can use the transcripts")
    if use_reference:
        logging.getLogger("hushmm").warning(
            "later passes learn from the reference transcripts, so the accuracy is an upper bound"
        )
    return passes or 1 + learns
