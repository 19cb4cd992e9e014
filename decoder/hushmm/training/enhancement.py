"""What the enhancers need of a model: speech models, and HMMs for the features that they clean."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hushmm.acoustic.acoustics import Acoustics
from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.model import NORMALISED, PLAIN, Model
from hushmm.arrays import Floats, Ints
from hushmm.enhance.speech_models import SECTION
from hushmm.enhance.truncated_spectrum import TruncatedSpectrum
from hushmm.features.front_end import FrontEnd
from hushmm.features.lda import estimate_lda, stack_frames
from hushmm.features.normalised import normalised_frames
from hushmm.grammar.word_graph import word_loop
from hushmm.parallel.workers import Workers
from hushmm.search.method import NoiseMethod
from hushmm.search.paths import Path
from hushmm.search.transcriber import Transcriber
from hushmm.training import viterbi
from hushmm.training.corpus import Example
from hushmm.training.held_out import n_held_out
from hushmm.training.sittings import Sitting, by_speaker, cleaned_of_noise, shuffled_sittings
from hushmm.training.speech_models import count_confusions, train_speech_models
from hushmm.training.tuning import N_BEST, best_penalty
from hushmm.training.viterbi import Labelled

NOISY_FRAMES = 180_000  # the most that are cleaned
HELD_OUT_SHARE = 0.12  # the most
LDA_CONTEXT = 4  # frames on each side
LEAST_LDA_FRAMES = 3000  # of speech as it was recorded; fewer would be learnt by heart
WORD_COST = 4.5  # of a word in the word loop, with its penalty, before any tuning


def with_enhancement(
    model: Model,
    examples: Sequence[Example],
    states: Sequence[Ints | None],
    workers: Workers,
    lda: bool = False,
) -> Model:
    """Add the speech models and the NORMALISED acoustics. `states` are the final alignments.

    The mixtures learn from the clean speech, and from a copy that the particle filter has cleaned
    of made-up noise. Part of that copy is held out, to tune the word penalty and count confusions.
    """
    if model.front_end.why_not_compensable():
        return model
    if lda and sum(len(example.frames) for example in examples) < LEAST_LDA_FRAMES:
        logging.getLogger("hushmm").warning(
            "there is too little speech for LDA, so deltas are used"
        )
        lda = False
    front_end, topology = FrontEnd(model.front_end), model.topology
    speakers = by_speaker(examples, states, model.front_end.num_ceps)
    spectrum, phones = TruncatedSpectrum(front_end), topology.state_phones
    speech = train_speech_models(
        [[(spectrum.bands(one.cepstra), phones[one.states]) for one in own] for own in speakers],
        len(topology.phones),
    )
    model = replace(model, sections={**model.sections, SECTION: speech.section()})

    sittings = shuffled_sittings(speakers, phones)
    sizes = [sum(len(one.states) for one in sitting) for sitting in sittings]
    n_held = n_held_out(sizes, HELD_OUT_SHARE)
    sittings = sittings[: np.searchsorted(np.cumsum(sizes), NOISY_FRAMES) + 1]
    cleaned = cleaned_of_noise(sittings, model, workers)

    held_out = {id(one.example) for sitting in sittings[:n_held] for one in sitting}
    clean = [
        kept for own in speakers if (kept := [o for o in own if id(o.example) not in held_out])
    ]
    acoustics = _acoustics(model.acoustics[PLAIN], clean, cleaned[n_held:], lda)
    acoustics = _with_penalty(acoustics, max(WORD_COST - np.log(len(model.words)), -0.5))

    said = [one for sitting in cleaned[:n_held] for one in sitting]
    transcriber = Transcriber.build(
        model, acoustics, word_loop(model.words),
        method=NoiseMethod(), beam=150.0, n_best=N_BEST, traces_states=True,
    )  # fmt: skip
    lists = list(
        workers.map(_decoded, transcriber, _frames(cleaned[:n_held], acoustics.projection))
    )
    penalty = best_penalty([one.example.words for one in said], lists, acoustics.weights)
    acoustics = _with_penalty(acoustics, penalty)
    pairs = (
        (phones[one.states], phones[paths[0].states()])
        for one, paths in zip(said, lists, strict=True)
        if paths
    )
    speech = replace(speech, confusions=count_confusions(pairs, len(topology.phones)))
    return replace(
        model,
        acoustics={**model.acoustics, NORMALISED: acoustics},
        sections={**model.sections, SECTION: speech.section()},
    )


def _frames(sittings: Sequence[Sitting], projection: Floats | None) -> list[Floats]:
    return [
        frames
        for sitting in sittings
        for frames in normalised_frames(
            [one.cepstra for one in sitting], projection, sitting[-1].usual_mean
        )
    ]


def _acoustics(
    plain: Acoustics, clean: list[Sitting], cleaned: list[Sitting], lda: bool
) -> Acoustics:
    sittings = clean + cleaned
    states = [one.states for sitting in sittings for one in sitting]
    projection = _projection(_frames(sittings, None), states) if lda else None
    data = Labelled.of(_frames(sittings, projection), states)
    originals = np.concatenate([one.example.frames for sitting in clean for one in sitting])
    mixtures = _carried_over(plain.mixtures, originals, data.frames[: len(originals)])
    mixtures = viterbi.reestimate(mixtures, data, n_steps=4 if lda else 3)
    weights = replace(plain.weights, compensated_penalty=None)  # no tracker uses these mixtures
    return Acoustics(viterbi.with_background(mixtures, data), weights, projection)


def _with_penalty(acoustics: Acoustics, penalty: float) -> Acoustics:
    return replace(acoustics, weights=replace(acoustics.weights, word_penalty=float(penalty)))


def _projection(frames: list[Floats], states: list[Ints]) -> Floats:
    """As many dimensions as the deltas had."""
    n_dims, step = frames[0].shape[1], sum(map(len, frames)) // 100_000 + 1
    stacked = [stack_frames(one[:, : n_dims // 3], LDA_CONTEXT)[::step] for one in frames]
    labels = np.concatenate([one[::step] for one in states])
    return estimate_lda(np.concatenate(stacked), labels, n_dims)


def _carried_over(mixtures: Mixtures, old: Floats, new: Floats) -> Mixtures:
    """Through the best linear map between the features. A state with no frames keeps the result."""
    step = len(old) // 30_000 + 1
    old_mean, new_mean = old[::step].mean(axis=0), new[::step].mean(axis=0)
    sources, targets = (old[::step] - old_mean).astype(float), new[::step] - new_mean
    square = sources.T @ sources
    matrix = np.linalg.solve(square + np.diag(1e-3 * np.diag(square) + 1), sources.T @ targets)
    residual = (targets - sources @ matrix).var(axis=0) + 1e-4
    means = (mixtures.means - old_mean) @ matrix + new_mean
    variances = mixtures.variances @ matrix**2 + residual
    return replace(mixtures, means=means.astype(np.float32), variances=variances.astype(np.float32))


def _decoded(transcriber: Transcriber, frames: Floats) -> list[Path]:
    outcome = transcriber.decoder.decode(frames)
    return outcome.paths if outcome.finished else []
