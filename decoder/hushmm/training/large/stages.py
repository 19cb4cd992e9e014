"""The stages of training on a large corpus, in order. Each keeps its result in the work folder."""

import hashlib
import logging
import zlib
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hushmm.acoustic import container
from hushmm.acoustic.model import DICTIONARY, Model
from hushmm.acoustic.network import NETWORK
from hushmm.enhance.speech_models import SECTION
from hushmm.enhance.truncated_spectrum import TruncatedSpectrum
from hushmm.errors import InputError, UsageError
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions
from hushmm.io.atomic import atomic_write
from hushmm.io.lexicon import Lexicon, Pronunciation
from hushmm.io.utterance import Utterance
from hushmm.io.words import WordMatcher, fold
from hushmm.parallel.workers import Workers
from hushmm.pronunciation.dictionary import Dictionary, cmudict
from hushmm.training.large.alignment import UNALIGNED
from hushmm.training.large.calibrating import calibrated, run_trials
from hushmm.training.large.lessons import Surroundings, lessons_for
from hushmm.training.large.shards import Shard, hours_in, write_shards
from hushmm.training.large.tied_states import LABELS, align, states_of, train_tied_states
from hushmm.training.speech_models import train_speech_models
from hushmm.training.viterbi import Progress

# More detail than 13 cepstra give, for the network's sake.
OPTIONS = FrontEndOptions(
    use_energy=False, num_mel_bins=32, num_ceps=20, low_freq=60, high_freq=-400
)
HELD_OUT_SPEAKERS = 25  # one in this many
STATES_PER_ROOT_HOUR, MOST_STATES = 200, 1240
ROUNDS_OF_SCENES = 4  # the network's hours, for each hour of speech, unless they are given
SITTINGS_PER_UTTERANCE, MOST_SITTINGS = 2, 2000


def train_large(
    utterances: Sequence[Utterance],
    lexicon: Lexicon | None,
    options: FrontEndOptions | None,
    surroundings: Surroundings,
    hours: float | None,
    folder: Path,
    workers: Workers,
    progress: Progress,
) -> Model:
    """With no `lexicon` it is English, and the model takes any typed word."""
    options = options or OPTIONS
    if hours != 0:
        require_torch("Or give --hours 0, for the Gaussians alone")
    spelling = WordMatcher(lexicon).find if lexicon else fold
    utterances = [
        replace(one, text=tuple(spelling(word) or word for word in one.text or ()))
        for one in utterances
    ]
    claim(folder, [options, lexicon, [(one.key, one.speaker, one.text) for one in utterances]])
    kept, held = (
        write_shards(part, FrontEnd(options), folder / name, workers, progress)
        for name, part in zip(("train", "held"), _split(utterances), strict=True)
    )
    sections = {} if lexicon else {DICTIONARY: _english(folder / "dictionary.hushmm", progress)}
    words = lexicon or _lexicon_for(kept + held, Dictionary.from_section(sections[DICTIONARY]))
    n_states = min(round(STATES_PER_ROOT_HOUR * hours_in(kept) ** 0.5), MOST_STATES)
    model = train_tied_states(kept, options, words, n_states, folder, workers, progress)
    sections[SECTION] = _speech_models(model, kept[0])
    model = replace(
        model, topology=replace(model.topology, lexicon=lexicon or {}), sections=sections
    )
    if hours == 0:
        return model

    from hushmm.training.large.network_training import train_network

    lessons = lessons_for(model, kept, surroundings, folder / "noises.npy", workers, progress)
    hours = hours or ROUNDS_OF_SCENES * hours_in(kept)
    network = train_network(model, lessons, hours, folder / "network.npz", workers, progress)
    model = replace(model, sections=sections | {NETWORK: network})
    if not held:
        logging.getLogger("hushmm").warning("too few speakers to calibrate the confidence on")
        return model
    align(model, words, held, LABELS, workers, progress)
    n_held = sum(len(shard.entries) for shard in held)
    n_sittings = min(round(SITTINGS_PER_UTTERANCE * n_held) + 20, MOST_SITTINGS)
    return calibrated(model, run_trials(model, words, held, lessons, n_sittings, workers, progress))


def require_torch(otherwise: str) -> None:
    if not find_spec("torch"):
        raise UsageError(
            f"training the network needs PyTorch: pip install 'hushmm[train]'. {otherwise}"
        )


def claim(folder: Path, job: object) -> None:
    """Refuse a folder whose stages came from other data or settings."""
    digest, path = hashlib.sha256(ascii(job).encode()).hexdigest().encode(), folder / "job"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        is_ours = path.read_bytes() == digest if path.exists() else not any(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be the work folder: {error.strerror}") from None
    if not is_ours:
        raise InputError(
            f"{folder}: it holds other files, or the stages of a training with other data or "
            "settings. Give --work a new folder"
        )
    with atomic_write(path, "wb") as file:
        file.write(digest)


def _split(utterances: Sequence[Utterance]) -> tuple[list[Utterance], list[Utterance]]:
    """What to train on, and the speakers who are held out, unless they are a large share."""
    parts: tuple[list[Utterance], list[Utterance]] = [], []
    for one in utterances:
        name = (one.speaker or one.key).encode("utf-8", "replace")
        parts[zlib.crc32(name) % HELD_OUT_SPEAKERS == 0].append(one)
    return parts if 4 * len(parts[1]) < len(utterances) else (list(utterances), [])


def _english(path: Path, progress: Progress) -> dict[str, Any]:
    if not path.exists():
        progress("dictionary", 0, 1)
        container.write(path, {DICTIONARY: Dictionary.compile(cmudict()).section()})
    return container.read(path)[DICTIONARY]


def _lexicon_for(shards: Sequence[Shard], dictionary: Dictionary) -> Lexicon:
    """It has every phone, so that any word of the dictionary can be said later."""
    words = sorted({word for shard in shards for entry in shard.entries for word in entry.words})
    lexicon = {w: spoken.pronunciations for w in words if (spoken := dictionary.pronounce(w))}
    return lexicon | {"<phones>": [Pronunciation(dictionary.phones)]}


def _speech_models(model: Model, shard: Shard) -> dict[str, np.ndarray]:
    """For the particle filter. Each utterance counts as a speaker, with a channel of its own."""
    spectrum, topology = TruncatedSpectrum(FrontEnd(model.front_end)), model.topology
    cepstra, codes = shard.array("cepstra"), shard.array(LABELS)[:, 0]
    speakers = [
        [(spectrum.bands(cepstra[own]), topology.state_phones[states_of(topology, codes[own])])]
        for own in (entry.frames for entry in shard.entries)
        if codes[own.start] != UNALIGNED
    ]
    return train_speech_models(speakers, len(topology.phones)).section()
