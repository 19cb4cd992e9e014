"""Going on from a model with tied states, with a user's own recordings."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.model import PLAIN, Model
from hushmm.acoustic.network import NETWORK
from hushmm.errors import UsageError
from hushmm.features.front_end import FrontEnd
from hushmm.io.lexicon import Lexicon
from hushmm.io.utterance import Utterance
from hushmm.io.words import fold
from hushmm.parallel.workers import Workers
from hushmm.training.large.alignment import UNALIGNED
from hushmm.training.large.lessons import Surroundings, lessons_for
from hushmm.training.large.own_words import OWN_STATES, with_own_words
from hushmm.training.large.shards import Shard, hours_in, write_shards
from hushmm.training.large.stages import claim, require_torch
from hushmm.training.large.tied_states import LABELS, align, labelled, states_of
from hushmm.training.viterbi import Labelled, Progress

GENERAL_HOURS = 10  # so much is taken for general speech, and not for one user's commands
MOST_OWN_STATES = 1200
PRIOR_FRAMES = 30.0  # that a Gaussian's old mean counts for
ROUNDS_OF_SCENES, FEWEST_HOURS, MOST_HOURS = 14, 1.0, 8.0  # of the network's, by default


def train_from(
    start: Model,
    utterances: Sequence[Utterance],
    lexicon: Lexicon | None,
    surroundings: Surroundings,
    hours: float | None,
    folder: Path,
    workers: Workers,
    progress: Progress,
) -> Model:
    """The result's own words are the lexicon's and the transcripts'. It keeps the dictionary."""
    if start.topology.contexts is None:
        raise UsageError("--from needs a model with phones in context, such as english")
    model = _with_words_said(start.with_words(lexicon or {}), utterances)
    utterances = [
        replace(one, text=tuple(model._matcher.find(word) or word for word in one.text or ()))
        for one in utterances
    ]
    said = [(one.key, one.speaker, one.text) for one in utterances]
    claim(
        folder, [model.topology.lexicon, float(start.acoustics[PLAIN].mixtures.means.sum()), said]
    )
    shards = write_shards(
        utterances, FrontEnd(model.front_end), folder / "train", workers, progress
    )
    tied = replace(model, topology=replace(model.topology, word_states={}))
    align(tied, model.topology.lexicon, shards, LABELS, workers, progress)
    is_adapting = hours_in(shards) < GENERAL_HOURS
    model = with_own_words(model, shards, MOST_OWN_STATES if is_adapting else 0)
    plain = replace(model.acoustics[PLAIN], mixtures=_moved(model, shards))
    model = replace(model, acoustics={PLAIN: plain})
    if NETWORK not in model.sections or hours == 0:
        return model
    try:
        require_torch("Only the Gaussians have learnt, which gains far less")
    except UsageError as error:
        logging.getLogger("hushmm").warning("%s", error)
        return model

    from hushmm.training.large.network_training import train_network

    lessons = lessons_for(model, shards, surroundings, folder / "noises.npy", workers, progress)
    lessons = replace(lessons, is_adapting=is_adapting)
    hours = hours or float(np.clip(ROUNDS_OF_SCENES * hours_in(shards), FEWEST_HOURS, MOST_HOURS))
    network = train_network(model, lessons, hours, folder / "network.npz", workers, progress)
    return replace(model, sections={**model.sections, NETWORK: network})


def _with_words_said(model: Model, utterances: Sequence[Utterance]) -> Model:
    """Capitals in a transcript seldom mean initials, so words are looked up in lower case."""
    spellings = {fold(word): word for one in reversed(utterances) for word in one.text or ()}
    new = {
        word: spoken.pronunciations
        for folded, word in sorted(spellings.items())
        if model._matcher.find(word) is None and (spoken := model.pronounce(folded))
    }
    return model.with_words(new)


def _moved(model: Model, shards: Sequence[Shard]) -> Mixtures:
    """The most probable means, given the old ones. A state that was not heard stays as it was."""
    mixtures = model.acoustics[PLAIN].mixtures
    counts = np.full((len(mixtures.means), 1), PRIOR_FRAMES)
    sums = PRIOR_FRAMES * mixtures.means.astype(float)
    for shard in shards:
        codes, frames = labelled(shard, LABELS)
        whole = shard.array(OWN_STATES)[shard.array(LABELS)[:, 0] != UNALIGNED]
        data = Labelled.of(
            [frames, frames[whole >= 0]], [states_of(model.topology, codes), whole[whole >= 0]]
        )
        for state, own in enumerate(data.by_state(len(mixtures))):
            if len(own):
                shares, rows = mixtures[state].posteriors(own), slice(*mixtures.offsets[state:][:2])
                counts[rows, 0] += shares.sum(axis=0)
                sums[rows] += shares.T @ own
    return replace(mixtures, means=(sums / counts).astype(np.float32))
