"""From the evidence for an utterance to the probability that its words are what was said."""

from typing import Any, NamedTuple

import numpy as np

from hushmm.acoustic.logistic import logistic
from hushmm.arrays import Doubles, Floats
from hushmm.errors import InputError

N_MEASURES = 16  # search/rejection.py takes them


class Calibration(NamedTuple):
    """A logistic regression with one small hidden layer beside it."""

    centre: Floats  # (N_MEASURES,)
    scale: Floats
    hidden: Floats  # (N_MEASURES + 1, n_hidden); the last input is 1
    output: Floats  # (N_MEASURES + 1 + n_hidden,)

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Calibration":
        made = cls(**stored)
        n_hidden = made.hidden.shape[-1]
        shapes = (
            (N_MEASURES,),
            (N_MEASURES,),
            (N_MEASURES + 1, n_hidden),
            (N_MEASURES + 1 + n_hidden,),
        )
        if tuple(array.shape for array in made) != shapes:
            raise InputError("the confidence's calibration has the wrong size")
        return made

    def inputs(self, measures: Doubles) -> Doubles:
        standard = np.clip((measures - self.centre) * self.scale, -4, 4)
        return np.concatenate([standard, np.ones((*standard.shape[:-1], 1))], axis=-1)

    def probability(self, measures: Doubles) -> np.ndarray:
        inputs = self.inputs(measures)
        return logistic(np.concatenate([inputs, np.tanh(inputs @ self.hidden)], -1) @ self.output)
