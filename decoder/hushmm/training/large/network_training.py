"""Training the network on the Gaussians' alignments, by cross-entropy. It resumes after a kill."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.model import Model
from hushmm.acoustic.network import NETWORK, Blend
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.arrays import Floats, Ints
from hushmm.io.atomic import atomic_write
from hushmm.parallel.workers import Workers
from hushmm.training.large.lessons import Lessons
from hushmm.training.large.teacher import Teacher
from hushmm.training.large.torch_network import STEP, Muon, TorchNetwork
from hushmm.training.viterbi import Progress

SCENE_FRAMES, BATCH_SCENES, PART_SCENES = 150 * STEP, 24, 12  # a part fits the CPU's cache
BATCH_HOURS = SCENE_FRAMES * BATCH_SCENES / 360_000
MUON_RATE, ADAM_RATE, WEIGHT_DECAY = 0.014, 0.003, 0.03
GENTLE_PACE = 0.25
LEAST_OFFSET = -1.0  # or a state that is never right would not learn where it is wrong
WARMING_BATCHES = 40
COOLING_SHARE = 0.6  # of the batches, over which the rates fall to nearly nothing
BATCHES_PER_SAVE = 100
FIRST_WEIGHTS = Weights(acoustic_scale=0.15)


def wiring_of(topology: Topology) -> dict[str, Ints]:
    """Silence's states share output 0, and each tied state has its own, pooled by monophone."""
    tied = np.flatnonzero(topology.monophone_states != np.arange(topology.n_states))
    outputs = np.full(topology.n_states, -1, np.int32)
    outputs[tied], outputs[list(topology.phone_states[SILENCE])] = np.arange(1, len(tied) + 1), 0
    return {
        "outputs": outputs,
        "pools": np.insert(topology.monophone_states[tied], 0, 0),
        "output_phones": np.insert(topology.state_phones[tied], 0, 0),
    }


def train_network(
    model: Model, lessons: Lessons, hours: float, path: Path, workers: Workers, progress: Progress
) -> dict[str, Any]:
    """The model's section, after `hours` of scenes.
    If the model has a network, it goes on from that: gently, since the lessons may hold few words,
    and with their states' frequencies taken out of the targets, so that it does not learn them.
    `path` holds the state to resume from, with any number of hours.
    """
    torch.manual_seed(0)
    old = model.sections.get(NETWORK)
    wiring = old or wiring_of(model.topology)
    outputs, n_batches = wiring["outputs"], max(round(hours / BATCH_HOURS), 1)
    network = TorchNetwork(model.front_end.num_ceps, int(outputs.max()) + 1)
    matrices = [one for one in network.blocks.parameters() if one.ndim == 2]
    others = [one for one in network.parameters() if all(one is not m for m in matrices)]
    optimisers = (
        Muon(matrices, MUON_RATE, WEIGHT_DECAY),
        torch.optim.AdamW(others, ADAM_RATE, (0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True),
    )
    n_done, losses = 0, []
    teacher = Teacher(old, model.topology) if old and lessons.is_adapting else None
    offsets = _offsets(lessons, outputs, old["log_priors"]) if old else 0
    if path.exists():
        n_done = _restore(path, network, optimisers)
    elif old:
        network.take(old)
    else:
        frames = torch.from_numpy(_batch(lessons, 0)[0]).flatten(0, 1)
        network.centre[:], network.scale[:] = frames.mean(dim=0), 1 / frames.std(dim=0)

    warming = min(WARMING_BATCHES, n_batches / 8)
    for cepstra, states in workers.map(_batch, lessons, range(n_done, n_batches)):
        pace = min((n_done + 1) / warming, (1.01 - n_done / n_batches) / COOLING_SHARE, 1)
        pace *= GENTLE_PACE if old else 1
        targets = torch.from_numpy(outputs[states])
        losses.append(_learn(network, torch.from_numpy(cepstra), targets, offsets))
        if teacher:
            teacher.remind(network, torch.from_numpy(cepstra), n_done)
        torch.nn.utils.clip_grad_norm_(network.parameters(), targets.numel() / STEP)
        for optimiser, rate in zip(optimisers, (MUON_RATE, ADAM_RATE), strict=True):
            optimiser.param_groups[0]["lr"] = pace * rate
            optimiser.step()
        n_done += 1
        if n_done % BATCHES_PER_SAVE == 0 or n_done == n_batches:
            _store(path, n_done, network, optimisers)
            logging.getLogger("hushmm").info("batch %d: loss %.3f", n_done, np.mean(losses))
            losses.clear()
        progress("network", n_done, n_batches)
    if old:
        return old | network.section() | {"log_priors": old["log_priors"]}
    return network.section() | wiring | {"blend": asdict(Blend()), "weights": asdict(FIRST_WEIGHTS)}


def _offsets(lessons: Lessons, outputs: Ints, log_priors: Floats) -> torch.Tensor:
    """What to add to the logits, for posteriors under the lessons' own priors."""
    states = np.concatenate([_batch(lessons, seed)[1].ravel() for seed in range(8)])
    counts = np.bincount(outputs[states], minlength=len(log_priors)) + 0.1
    least = LEAST_OFFSET if lessons.is_adapting else -np.inf
    offsets = np.log(counts / counts.sum()) - log_priors
    return torch.tensor(np.maximum(offsets, least), dtype=torch.float32)


def _batch(lessons: Lessons, seed: int) -> tuple[Floats, Ints]:
    rng = np.random.default_rng([lessons.seed, seed])
    cepstra, states = zip(
        *(lessons.scene(SCENE_FRAMES, rng) for _ in range(BATCH_SCENES)), strict=True
    )
    return np.array(cepstra), np.array(states)


def _learn(
    network: TorchNetwork, cepstra: torch.Tensor, outputs: torch.Tensor, offsets: Any
) -> float:
    """Leaves the gradients. An output's target is the mean of its frames' states."""
    network.zero_grad()
    targets, total = outputs.long().unflatten(1, (-1, STEP)), 0.0
    for part, wanted in zip(cepstra.split(PART_SCENES), targets.split(PART_SCENES), strict=True):
        logits = network(part, offsets)
        with torch.no_grad():  # by hand, which spares several passes over the largest array
            slopes = logits.softmax(dim=2)
            total -= float((slopes.gather(2, wanted) + 1e-12).log().sum())
            slopes.scatter_add_(2, wanted, torch.full(wanted.shape, -1 / STEP))
        logits.backward(slopes)
    network.counts.mul_(0.998).add_(targets.flatten().bincount(minlength=len(network.counts)))
    return total / targets.numel()


def _store(path: Path, n_done: int, network: TorchNetwork, optimisers: Sequence[Any]) -> None:
    arrays = {f"network/{name}": one.numpy() for name, one in network.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for place, state in optimiser.state_dict()["state"].items():
            arrays |= {f"{number}/{place}/{name}": one.numpy() for name, one in state.items()}
    with atomic_write(path, "wb") as file:
        np.savez(file, allow_pickle=False, done=n_done, **arrays)


def _restore(path: Path, network: TorchNetwork, optimisers: Sequence[Any]) -> int:
    with np.load(path) as arrays:
        tensors = {tuple(name.split("/")): torch.tensor(one) for name, one in arrays.items()}
    network.load_state_dict({key[1]: one for key, one in tensors.items() if key[0] == "network"})
    for number, optimiser in enumerate(optimisers):
        state: dict[int, dict[str, torch.Tensor]] = {}
        for key, one in tensors.items():
            if key[0] == str(number):
                state.setdefault(int(key[1]), {})[key[2]] = one
        optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
    return int(tensors["done",])
