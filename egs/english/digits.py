"""The bundled `digits`: whole-word HMMs from many speakers' digits, with `english`'s network."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import soxr

import hushmm
from egs.common.corpora import DIGITS, DIGITS_LEXICON, DIGITS_RATE, prepare_digits
from egs.common.experiment import note, run
from egs.english.corpora import read_sounds
from hushmm.acoustic.model import PREDECESSOR
from hushmm.acoustic.network import NETWORK
from hushmm.features.front_end import FrontEnd
from hushmm.training.large import continuing
from hushmm.training.large.shards import Shard
from hushmm.training.large.tied_states import LABELS

MOST_TAKES = 330  # of a digit, from the large corpora
FSDD_STRINGS = 4  # one in this many is used, so that its six speakers do not outweigh the rest
HOURS = 5  # of scenes of digits, for the network
SHORTEST_WORD, PAUSE = 24, 20  # frames
# Whole-word Gaussians know these ten words well, so they get more of the say than in `english`.
BLEND = {
    "network_weight": 0.7,
    "gaussian_weight": 0.5,
    "pause_bonus": 0.0,
    "unheeded": 200.0,
    "stride": 1,
}
LEVEL = 0.5  # of the shards' samples, which brings them to the level of the FSDD strings


def cut_digits(shards: list[Shard], rate: int) -> Iterator[hushmm.Utterance]:
    """Each run of digits that was said with care, with what it has of a pause on each side."""
    hop, n_taken, rng = rate // 100, Counter[str](), np.random.default_rng(0)
    for shard in shards:
        for entry in shard.entries:
            numbers = shard.array(LABELS)[entry.frames, 1]
            lengths = np.bincount(np.maximum(numbers, 0), minlength=len(entry.words) + 1)[1:]
            is_taken = [
                word.upper() in DIGITS and n >= SHORTEST_WORD and n_taken[word] < MOST_TAKES
                for word, n in zip(entry.words, lengths, strict=True)
            ]
            for first, last in np.flatnonzero(np.diff([0, *is_taken, 0])).reshape(-1, 2):
                own = np.flatnonzero((numbers > first) & (numbers <= last))
                others = np.flatnonzero((numbers > 0) & ((numbers <= first) | (numbers > last)))
                start = max(own[0] - PAUSE, 0, *others[others < own[0]][-1:] + 1)
                end = min(own[-1] + PAUSE, len(numbers), *others[others > own[-1]][:1])
                piece = shard.array("samples")[entry.samples][(start + 1) * hop : (end + 1) * hop]
                samples = np.pad(soxr.resample(LEVEL / 32768 * piece, rate, DIGITS_RATE), 800)
                samples += 2e-4 * rng.standard_normal(len(samples))
                words = entry.words[first:last]
                n_taken.update(words)
                yield hushmm.Utterance.from_samples(
                    f"{entry.key}-{first}", samples, DIGITS_RATE, entry.speaker, " ".join(words)
                )


def with_network(digits: hushmm.Model, english: hushmm.Model, shard: Shard) -> hushmm.Model:
    section = english.sections[NETWORK] | _inputs(digits, english, shard) | _wiring(digits, english)
    section["blend"] = section["blend"] | BLEND
    return replace(digits, sections={**digits.sections, NETWORK: section, PREDECESSOR: "digits-1"})


def _inputs(digits: hushmm.Model, english: hushmm.Model, shard: Shard) -> dict[str, Any]:
    """The network has learnt narrow audio, whose wide cepstra are nearly linear in the narrow."""
    section, rate = english.sections[NETWORK], english.sample_rate
    samples = shard.array("samples")[: 600 * rate].astype(np.float32)
    seconds = np.arange(len(samples)) // rate
    samples *= np.exp(np.random.default_rng(0).uniform(-2, 1, seconds[-1] + 1))[seconds]
    narrow = soxr.resample(samples, rate, DIGITS_RATE)
    given = FrontEnd(digits.front_end).compute(narrow)
    wanted = FrontEnd(english.front_end).compute(soxr.resample(narrow, DIGITS_RATE, rate))
    wanted = (wanted - section["centre"]) * section["scale"]
    centre, scale = given.mean(axis=0), 1 / given.std(axis=0)
    matrix = np.linalg.lstsq((given - centre) * scale, wanted - wanted.mean(axis=0))[0]

    first = section["first"]
    weights = (first["weights"] * first["scales"]).reshape(
        section["window"] + 1, wanted.shape[1], -1
    )
    biases = first["biases"] + wanted.mean(axis=0) @ weights[-1]  # only the running mean is moved
    weights = (matrix @ weights).reshape(-1, len(biases))
    scales = np.abs(weights).max(axis=0) / 127
    layer = {"weights": (weights / scales).round().astype("i1"), "scales": scales, "biases": biases}
    return {"centre": centre, "scale": scale, "first": layer}


def _wiring(digits: hushmm.Model, english: hushmm.Model) -> dict[str, np.ndarray]:
    """A word's state takes the output of the tied state at the same point of the same phone."""
    section, own, wide = english.sections[NETWORK], digits.topology, english.topology
    outputs = np.full(own.n_states, -1, np.int32)
    outputs[list(own.phone_states[own.phones[0]])] = 0
    for (_, phones), states in own.word_states.items():
        tied = np.reshape(wide._said(phones), (len(phones), -1))
        runs = np.split(states, np.flatnonzero(np.diff(own.state_phones[list(states)])) + 1)
        for places, its in zip(runs, tied, strict=True):
            shares = (np.arange(len(places)) + 0.5) / len(places)
            outputs[places] = section["outputs"][its[(shares * len(its)).astype(int)]]
    pools = np.full(wide.n_states, own.background, np.int32)
    for phone, states in own.phone_states.items():
        pools[list(wide.phone_states[phone])] = states
    order = [*own.phones, *(phone for phone in wide.phones if phone not in own.phones)]
    numbers = np.array([order.index(phone) for phone in wide.phones], np.int32)
    return {
        "outputs": outputs,
        "pools": pools[section["pools"]],
        "output_phones": numbers[section["output_phones"]],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="as for egs.english.run")
    parser.add_argument("fsdd", type=Path, help="the Free Spoken Digit Dataset's folder")
    parser.add_argument("--work", type=Path, required=True, help="that of egs.english.run")
    parser.add_argument("--english", default="english", help="the model that was trained there")
    parser.add_argument("--output", "-o", type=Path, default=Path("digits.hushmm"))
    options = parser.parse_args()
    english, gaussians = hushmm.Model.load(options.english), options.work / "digits.hushmm"
    shards = [Shard(path.with_suffix("")) for path in sorted(options.work.glob("train/*.json"))]
    prepare_digits(options.fsdd, options.work / "fsdd")
    takes = [*hushmm.read_inputs([options.work / "fsdd/train"])][::FSDD_STRINGS]
    takes += cut_digits(shards, english.sample_rate)
    note(f"Training on {sum(len(take.text) for take in takes)} digits")
    if not gaussians.exists():
        hushmm.train(takes, lexicon=DIGITS_LEXICON).save(gaussians)
    noises, rooms = read_sounds(options.corpora)
    # The tied states are the ones that must learn, and no other word needs keeping.
    with patch.object(continuing, "GENERAL_HOURS", 0):
        tuned = hushmm.train(
            takes,
            start=english,
            hours=HOURS,
            noises=noises,
            rooms=rooms,
            work=options.work / "digits",
        )
    with_network(hushmm.Model.load(gaussians), tuned, shards[0]).save(options.output)


if __name__ == "__main__":
    run(main)
