"""Keeping a network from forgetting other speech while it learns from a few words.

The user has none of that speech, so their scenes are cut up, shuffled and reversed into sounds
that no word of theirs holds. On those, the network is held to what it gave before.
"""

from typing import Any

import numpy as np
import torch

from hushmm.acoustic.topology import Topology
from hushmm.training.large.torch_network import TorchNetwork

N_SCENES, WEIGHT = 8, 2.0  # in each batch, and of each beside a labelled one
SCRAP_FRAMES = (4, 20)
REVERSED_SHARE = 0.5  # of the scraps


class Teacher:
    def __init__(self, section: dict[str, Any], topology: Topology) -> None:
        self._network = TorchNetwork(len(section["centre"]), len(section["log_priors"]))
        self._network.take(section)
        own = [state for states in topology.word_states.values() for state in states]
        self._n_tied = int(section["outputs"][own].min(initial=len(section["log_priors"])))

    def remind(self, network: TorchNetwork, scenes: torch.Tensor, seed: int) -> None:
        """Add the gradients of the cross-entropy between the two, over the tied states."""
        rng = np.random.default_rng(seed)
        jumbled = torch.stack([one[_jumbling(len(one), rng)] for one in scenes[:N_SCENES]])
        logits = network(jumbled)[..., : self._n_tied]
        with torch.no_grad():
            wanted = self._network(jumbled)[..., : self._n_tied].softmax(dim=2)
            slopes = WEIGHT * (logits.softmax(dim=2) - wanted)
        logits.backward(slopes)


def _jumbling(n_frames: int, rng: np.random.Generator) -> np.ndarray:
    """An order of the frames."""
    bounds = np.cumsum(rng.integers(*SCRAP_FRAMES, n_frames))
    scraps = np.split(np.arange(n_frames), bounds[bounds < n_frames])
    shuffled = (scraps[place] for place in rng.permutation(len(scraps)))
    return np.concatenate([one[::-1] if rng.random() < REVERSED_SHARE else one for one in shuffled])
