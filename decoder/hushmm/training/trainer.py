"""The stages of training, in order."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hushmm.acoustic.acoustics import Acoustics, Weights
from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.model import PLAIN, TRACKED, Model
from hushmm.arrays import Floats
from hushmm.grammar.word_graph import word_loop
from hushmm.noise.auto import Auto
from hushmm.noise.proximal import KullbackProximal
from hushmm.noise.static import Static
from hushmm.parallel.workers import Workers
from hushmm.search.method import NoiseMethod
from hushmm.search.transcriber import Transcriber
from hushmm.training import discriminative, phones, scenes, viterbi, words
from hushmm.training.corpus import Corpus, warn_of_long_recordings
from hushmm.training.detection import trained_detector
from hushmm.training.enhancement import with_enhancement
from hushmm.training.held_out import n_held_out
from hushmm.training.scenes import Scene, Sources, Take
from hushmm.training.tuning import shared_penalty, tuned
from hushmm.training.viterbi import Labelled, Progress

HELD_OUT_SHARE = 0.08  # the most
TUNING_POINT = 0.8  # of the training in noise; the held-out speech joins it from there


def train_model(
    corpus: Corpus,
    workers: Workers,
    progress: Progress,
    lda: bool = False,
    noises: Sequence[Floats] = (),
    deltas: bool = True,
) -> Model:
    options = corpus.front_end.options
    is_plain = not deltas or bool(options.why_not_compensable())  # it gets no other mixtures
    if not is_plain:
        warn_of_long_recordings(corpus, discriminative.LONGEST_FRAMES)
    examples, n_dims = corpus.examples, options.num_ceps * (3 if deltas else 1)
    texts, frames = [e.words for e in examples], [e.frames[:, :n_dims] for e in examples]
    hmms = phones.flat_start(phones.phone_topology(corpus.lexicon), texts, frames)
    hmms, paths = viterbi.refine(hmms, texts, frames, phones.SCHEDULE, workers, "phones", progress)
    hmms = words.word_hmms(hmms, paths, frames)
    hmms, paths = viterbi.refine(hmms, texts, frames, words.SCHEDULE, workers, "words", progress)
    states = viterbi.states_of(paths)

    progress("voices", 0, 1)
    kept, held = _split(scenes.grouped(examples, states))
    sources = scenes.sources_of(corpus, noises)
    unheld = _with_other_voices(hmms.mixtures, kept, sources, workers)
    word_cost = float(np.log(len(corpus.lexicon)))
    # Before any tuning. A larger vocabulary has more short words that a breath can pass for.
    plain = Acoustics(unheld, Weights(word_penalty=min(max(word_cost - 2.3, 0) / 2, 1)))
    tracked = Acoustics(unheld, Weights(word_penalty=max(discriminative.WORD_COST - word_cost, -2)))
    model = Model(options, hmms.topology, {PLAIN: plain})
    progress("voices", 1, 1)
    if noises and not len(sources.voices):
        logging.getLogger("hushmm").warning(
            "noise recordings are added to audio only, not features"
        )

    def other_parts(workers: Workers) -> Model:
        weights = tuned(_transcriber(model, plain, NoiseMethod()), held, workers)
        if not options.why_not_compensable():
            start = min(plain, tracked, key=lambda one: one.weights.word_penalty)
            penalty = _compensated_penalty(model, start, held, sources, workers)
            weights = replace(weights, compensated_penalty=penalty)
        mixtures = _with_other_voices(unheld, kept + held, sources, workers, 1)
        done = replace(model, acoustics={PLAIN: Acoustics(mixtures, weights)})
        if is_plain:
            return done
        done = with_enhancement(done, examples, states, workers, lda)
        detector = trained_detector(kept + held, sources, model.topology, workers)
        return replace(done, sections={**done.sections, **detector.sections()})

    if is_plain:
        return other_parts(workers)
    with workers.beside(other_parts) as finished:
        hardened = _in_noise(model, tracked, kept, held, sources, workers, progress)
        progress("enhancers", 0, 1)
        done = finished()
    progress("enhancers", 1, 1)
    return replace(done, acoustics={**done.acoustics, TRACKED: hardened})


def _split(shuffled: list[Scene]) -> tuple[list[Scene], list[Scene]]:
    """The scenes to train on, and those held out. A tiny corpus has none to spare."""
    sizes = [scenes.n_frames_in(scene) for scene in shuffled]
    n_held = n_held_out(sizes, HELD_OUT_SHARE)
    return shuffled[n_held:], shuffled[:n_held]


def _with_other_voices(
    mixtures: Mixtures, said: list[Scene], sources: Sources, workers: Workers, n_steps: int = 4
) -> Mixtures:
    """Re-estimate on the takes and on copies of them with longer and shorter vocal tracts."""
    takes: list[Take] = [take for scene in said for take in scene]
    takes += [t for done in workers.map(scenes.revoiced, sources, enumerate(said)) for t in done]
    frames = [take.frames[:, : mixtures.n_dims] for take in takes]
    data = Labelled.of(frames, [take.states for take in takes])
    return viterbi.with_background(viterbi.reestimate(mixtures, data, 1, n_steps, workers), data)


def _compensated_penalty(
    model: Model, start: Acoustics, held: list[Scene], sources: Sources, workers: Workers
) -> float:
    """Under log-add, faint words look like pauses, and the penalty of clean speech deletes them."""
    noisy = [scenes.heard(scene, sources, [0, i]) for i, scene in enumerate(held)]
    trackers = [_transcriber(model, start, method) for method in (Static(), KullbackProximal())]
    return shared_penalty(trackers, noisy + held[::2], workers)


def _in_noise(
    model: Model,
    start: Acoustics,
    kept: list[Scene],
    held: list[Scene],
    sources: Sources,
    workers: Workers,
    progress: Progress,
) -> Acoustics:
    n_batches = discriminative.n_batches(model.topology, kept + held)
    pause = round(TUNING_POINT * n_batches)
    train = partial(
        discriminative.train_in_noise,
        topology=model.topology,
        sources=sources,
        n_batches=n_batches,
        workers=workers,
        progress=partial(progress, "noise"),
    )
    acoustics = replace(start, mixtures=train(start.mixtures, kept, range(pause)))
    noisy = [scenes.heard(scene, sources, [n_batches, i]) for i, scene in enumerate(held)]
    weights = tuned(_transcriber(model, acoustics, Auto()), noisy, workers)
    return Acoustics(train(acoustics.mixtures, kept + 2 * held, range(pause, n_batches)), weights)


def _transcriber(model: Model, acoustics: Acoustics, method: NoiseMethod) -> Transcriber:
    return Transcriber.build(model, acoustics, word_loop(model.words), method=method)
