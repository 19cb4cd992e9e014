"""Sequential EM, and the Kullback-proximal algorithm that generalises it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hushmm.arrays import Floats
from hushmm.noise._proximal import ProximalTracker
from hushmm.noise.first_estimate import noise_bands
from hushmm.parameters import parameter
from hushmm.search._tracker import Tracker
from hushmm.search.method import NoiseMethod, Setting

FIRST_CURVATURE = 10.0  # 1 / nepers²: about what a few frames of noise alone give
LEAST_CURVATURE = 5.0  # speech that hides the noise must not leave the step unbounded


@dataclass(frozen=True, kw_only=True)
class SequentialEm(NoiseMethod):
    """The Kullback-proximal update at β = 1."""

    name: ClassVar[str] = "em"
    compensates: ClassVar[bool] = True
    head_frames: ClassVar[int] = 20
    word_cost_ignored: ClassVar[float] = 0.6

    rho: float = parameter(0.99, "forgetting factor ρ; lower follows faster", within=(0.01, 1))
    update: str = parameter(
        "level",
        "step each band alone, as the paper does, or their common level too",
        choices=("bands", "level"),
    )
    posterior_scale: float = parameter(
        0.15, "scale of the path costs in the posteriors; 1 is the paper's", within=(0.001, 1)
    )

    @property
    def _relaxation(self) -> float:
        return 1.0

    def start(self, setting: Setting[tuple[Floats, Floats]]) -> Tracker:
        if setting.memory is None:
            noise = noise_bands(setting).mean(axis=0)
            curvature = np.full(len(noise), FIRST_CURVATURE)
        else:
            noise, curvature = setting.memory
        curvature = np.append(curvature, FIRST_CURVATURE)[: len(noise) + (self.update == "level")]
        return ProximalTracker(
            setting.packed,
            noise,
            curvature,
            self._relaxation,
            self.rho,
            self.posterior_scale,
            LEAST_CURVATURE,
        )


@dataclass(frozen=True, kw_only=True)
class KullbackProximal(SequentialEm):
    name: ClassVar[str] = "kp"

    beta: float = parameter(0.5, "relaxation β; lower takes longer steps", within=(0.01, 10))

    @property
    def _relaxation(self) -> float:
        return self.beta
