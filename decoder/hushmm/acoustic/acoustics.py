"""What the HMM states sound like in one feature space, and the weights tuned for that."""

import math
from dataclasses import dataclass
from typing import Any

from hushmm.acoustic.mixtures import Mixtures
from hushmm.arrays import Floats
from hushmm.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Weights:
    acoustic_scale: float = 0.06  # of the frames' costs against the language's
    word_penalty: float = 0.0  # a language cost for each word
    compensated_penalty: float | None = None  # stands in for it under a noise tracker
    # Of the constant, the margin, the fit and the duration; search/confidence.py has the formula.
    confidence: tuple[float, ...] = (0.0, 1.0, 0.5, 0.0)

    def __post_init__(self) -> None:
        if not (
            1e-3 <= self.acoustic_scale <= 10
            and abs(self.word_penalty) <= 100
            and abs(self.compensated_penalty or 0) <= 100
            and len(self.confidence) == 4
            and all(map(math.isfinite, self.confidence))
        ):
            raise InputError("the tuned weights are out of range")

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Weights":
        fields: dict[str, Any] = stored | {"confidence": tuple(stored["confidence"])}
        return cls(**fields)

    def stored(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True, eq=False)
class Acoustics:
    """A model has several of these over the same HMMs, each for the methods that it suits."""

    mixtures: Mixtures  # one for each state
    weights: Weights
    projection: Floats | None = None  # (n_dims, n_stacked · n_ceps) LDA, in place of deltas
