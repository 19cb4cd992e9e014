"""The clean-speech densities that weigh the particles, as the model file keeps them.

All of them are mixtures of one codebook of Gaussians, and differ only in their weights. So a class
of phones, or any blend, is exactly the mixture of its parts, and costs no more than one phone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from hushmm.acoustic.model import Model
from hushmm.arrays import Doubles, Floats
from hushmm.errors import InputError, UsageError

SECTION = "speech_models"
LEAST_FRAMES = 30  # a phone, or a class, with fewer falls back on the general model
PRIOR_FRAMES = 5.0  # of the general model in every other, so that no Gaussian is ruled out
MOST_GAUSSIANS = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class SpeechModels:
    """Over the bands of TruncatedSpectrum, with each training speaker's channel taken out.

    Phones are in the order of the model's topology, silence first.
    """

    means: Floats  # (n_gaussians, n_bands) the codebook
    variances: Floats
    occupancies: Floats  # (n_phones, n_gaussians) how many training frames each explains
    phone_means: Floats  # (n_phones, n_bands) of each phone's frames
    phone_variances: Floats
    confusions: Floats  # (n_phones, n_phones) how often the row was said and the column heard
    loud_mean: Floats  # (n_bands,) of the loud frames, against which a channel is measured

    @classmethod
    def of(cls, model: Model) -> "SpeechModels":
        if SECTION not in model.sections:
            raise UsageError(
                "this model has no speech models for the particle filter. Train it again, "
                "with deltas"
            )
        stored, names = model.sections[SECTION], [field.name for field in fields(cls)]
        if isinstance(stored, dict) and all(_is_floats(stored.get(name)) for name in names):
            models = cls(**{name: stored[name] for name in names})
            if models._is_sound(len(model.topology.phones), model.front_end.num_ceps):
                return models
        raise InputError("the model's speech models are damaged. Copy it again, or train a new one")

    def section(self) -> dict[str, Floats]:
        return dict(vars(self))

    def _is_sound(self, n_phones: int, n_bands: int) -> bool:
        n_gaussians = self.means.size // n_bands
        return (
            1 <= n_gaussians <= MOST_GAUSSIANS
            and self.means.shape == self.variances.shape == (n_gaussians, n_bands)
            and self.occupancies.shape == (n_phones, n_gaussians)
            and self.phone_means.shape == self.phone_variances.shape == (n_phones, n_bands)
            and self.confusions.shape == (n_phones, n_phones)
            and self.loud_mean.shape == (n_bands,)
            and _within(-1e3, 1e3, self.means, self.phone_means, self.loud_mean)
            and _within(1e-3, 1e6, self.variances, self.phone_variances)
            and _within(0, 1e15, self.occupancies, self.confusions)
            and bool(self.occupancies.sum() > 0)
        )

    def general(self) -> Doubles:
        """(n_gaussians,): the weights of all speech and its pauses."""
        counts = self.occupancies.sum(axis=0, dtype=float)
        counts += 1e-6 * counts.sum()
        return counts / counts.sum()

    def weights(self, phones: Sequence[int]) -> Doubles:
        """(n_gaussians,): the weights of these phones' frames together."""
        counts = self.occupancies[list(phones)].sum(axis=0, dtype=float)
        if counts.sum() < LEAST_FRAMES:
            return self.general()
        return (counts + PRIOR_FRAMES * self.general()) / (counts.sum() + PRIOR_FRAMES)

    def by_class(self, classes: Sequence[Sequence[int]]) -> Doubles:
        """(n_phones, n_gaussians): each phone's class. A phone in none stands alone."""
        table = np.array([self.weights([phone]) for phone in range(len(self.occupancies))])
        for phones in classes:
            table[list(phones)] = self.weights(phones)
        return table

    def mixed(self, phone_weight: float) -> Doubles:
        """Heger's section 3.3."""
        return phone_weight * self.by_class([]) + (1 - phone_weight) * self.general()

    def confusable(self) -> Doubles:
        """Heger's Eq. 3.2: where a phone was heard, each phone by how often it was the one said."""
        said = self.confusions.T + np.eye(len(self.confusions))
        return said / said.sum(axis=1, keepdims=True) @ self.by_class([])


def _is_floats(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == np.float32


def _within(low: float, high: float, *arrays: Floats) -> bool:
    return all(((array >= low) & (array <= high)).all() for array in arrays)
