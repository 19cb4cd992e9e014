"""The arrays that the particle kernel reads and fills. kernels/particles.h gives their shapes."""

from typing import NamedTuple

import numpy as np

from hushmm.arrays import Doubles, Floats
from hushmm.enhance.speech_models import SpeechModels
from hushmm.kernels import MAX_LANES

# The phone's share of the model under which speech is inferred. With all of it, a frame is drawn
# towards the first pass's phone even when that was wrong: Heger's model tying.
PHONE_TRUST = 0.5
_NEVER = -1e4  # the ln weight of a padding Gaussian


def padded(array: np.ndarray, value: float = 0.0) -> Floats:
    """With its last axis filled up to whole vectors."""
    *outer, length = array.shape
    whole = np.full((*outer, -(-length // MAX_LANES) * MAX_LANES), value, np.float32)
    whole[..., :length] = array
    return whole


class SpeechTables(NamedTuple):
    means: Floats
    sharpness: Floats
    log_heights: Floats
    tracking: Floats  # a row for each phone, and last the general model's
    inferring: Floats

    @classmethod
    def of(cls, models: SpeechModels, tracking: Doubles) -> "SpeechTables":
        """tracking: (n_phones, n_gaussians) the weights of each phone's speech model."""
        inferring = PHONE_TRUST * tracking + (1 - PHONE_TRUST) * models.general()
        sharpness = padded(models.variances.T**-0.5, 1)
        logs = [
            padded(np.log(np.vstack([weights, models.general()])), _NEVER)
            for weights in (tracking, inferring)
        ]
        return cls(padded(models.means.T), sharpness, np.log(sharpness).sum(axis=0), *logs)

    def through(self, offset: Floats) -> "SpeechTables":
        """As heard through a channel."""
        return self._replace(means=self.means + offset[:, None])


class Filtered(NamedTuple):
    speech: Floats  # (n_frames, n_bands) posterior means
    noise: Floats
    log_likelihoods: Floats  # (n_frames,) of each frame, given those before it

    @classmethod
    def like(cls, heard: Floats) -> "Filtered":
        return cls(np.empty_like(heard), np.empty_like(heard), np.empty(len(heard), np.float32))
