"""Kalman filtering of the power spectrum under music. docs/methods/kalman.md has the equations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushmm.arrays import Floats
from hushmm.enhance import kalman_noise
from hushmm.enhance._kalman import filtered
from hushmm.enhance.method import Cleaned, Enhancer, Noisy
from hushmm.features.sound import Sound
from hushmm.parameters import parameter

POWERS = (1e-6, 1e24)  # so that every ratio fits a float
LEAST_NOISE = 1e-3  # of the power heard, so that ln N exists
PEAK_BINS, PEAK_BANDS = 7, 3


@dataclass(frozen=True, kw_only=True)
class Kalman(Enhancer):
    """It works on the FFT's bins, or on the mel bands of stored features. Nothing is carried."""

    name: ClassVar[str] = "kalman"
    wants_power: ClassVar[bool] = True
    takes_true_noise: ClassVar[bool] = True

    noise_forecast: str = parameter(
        "tones",
        "how the noise is found: as steady peaks, or by the paper's linear prediction",
        choices=("tones", "linear"),
    )
    kalman_update: str | None = parameter(
        None,
        "whether the noise's mean is taken out, or is 0 as in the paper; by default, as in the "
        "paper with its own forecast",
        choices=("unbiased", "paper"),
    )
    prediction_order: int = parameter(14, "order p of the linear prediction", within=(1, 100))
    least_gain: float = parameter(0.01, "the share of a bin's power that stays", within=(1e-6, 1))

    def clean(self, noisy: Noisy) -> Cleaned:
        front_end, sound = noisy.front_end, noisy.sound
        sounds = [sound, noisy.true_noise, noisy.sample if self._is_linear else None]
        on_bins = all(one.power is not None for one in sounds if one)

        def powers(one: Sound) -> Floats:
            if on_bins and one.power is not None:
                return np.clip(one.power, *POWERS)
            return np.exp(np.clip(front_end.to_log_bands(one.cepstra), *np.log(POWERS, dtype="f4")))

        heard = powers(sound)
        if noisy.true_noise:
            noise = powers(noisy.true_noise)
        elif self._is_linear:
            sample = powers(noisy.sample) if noisy.sample else None
            noise = kalman_noise.linear_prediction(heard, self.prediction_order, sample)
        else:
            noise = kalman_noise.tones(heard, PEAK_BINS if on_bins else PEAK_BANDS)
        noise = np.maximum(noise, LEAST_NOISE * heard, order="C")
        is_literal = self.kalman_update == "paper" if self.kalman_update else self._is_linear
        speech = filtered(heard, noise, self.least_gain, is_literal)
        if on_bins:
            return Cleaned(front_end.from_power(speech))
        return Cleaned(front_end.from_log_bands(np.log(speech)))

    @property
    def _is_linear(self) -> bool:
        return self.noise_forecast == "linear"
