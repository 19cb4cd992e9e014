"""A small neural network that tells speech from other sounds, at any level.

The search must explain every sound, so it takes some notes and knocks for words. The network sees
a third of a second at once, and so whether the spectrum moves as a voice's does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hushmm.acoustic.model import Model
from hushmm.arrays import Floats
from hushmm.errors import InputError

SECTION = "speech_detector"
REACH = 16  # frames on each side
OFFSETS = np.arange(-REACH, REACH + 1, 4)


@dataclass(frozen=True, eq=False)
class SpeechDetector:
    """Each layer is (n_inputs + 1, n_outputs), with the biases in its last row."""

    layers: Sequence[Floats]

    @classmethod
    def of(cls, model: Model) -> "SpeechDetector | None":
        """None if the model was trained without one."""
        layers: Any = model.sections.get(SECTION)
        if layers is None:
            return None
        if not _fits(layers, len(OFFSETS) * model.front_end.num_ceps):
            raise InputError("the model's speech detector is damaged. Train the model again")
        return cls(layers)

    def sections(self) -> dict[str, list[Floats]]:
        return {SECTION: list(self.layers)}

    def log_odds(self, cepstra: Floats, frames: NDArray[np.integer]) -> Floats:
        """That each of these frames of the static cepstra lies within a word."""
        return self.activations(windows(cepstra, frames))[-1][:, 0]

    def activations(self, inputs: Floats) -> list[Floats]:
        """inputs: (n, n_offsets, n_ceps). They come first, flattened, and then each layer's."""
        found = [inputs.reshape(len(inputs), len(self.layers[0]) - 1)]
        for layer in self.layers:
            sums = found[-1] @ layer[:-1] + layer[-1]
            found.append(sums if layer is self.layers[-1] else np.maximum(sums, 0))
        return found


def windows(cepstra: Floats, frames: NDArray[np.integer]) -> Floats:
    """(n, n_offsets, n_ceps): the cepstra around each frame, less their mean level."""
    around = cepstra.take(frames[:, None] + OFFSETS, axis=0, mode="clip")
    around[:, :, 0] -= around[:, :, 0].mean(axis=1, keepdims=True)
    return around


def _fits(layers: Any, width: int) -> bool:
    for layer in layers if isinstance(layers, list) else []:
        if not (isinstance(layer, np.ndarray) and layer.ndim == 2 and len(layer) == width + 1):
            return False
        if not np.abs(layer).max(initial=0) < 1e6:
            return False
        width = layer.shape[1]
    return width == 1
