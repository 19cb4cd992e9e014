"""The default method: its parameters, where it starts, and the smoothing for a second pass."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from hushmm.acoustic.model import TRACKED
from hushmm.acoustic.packed import QUAD
from hushmm.arrays import Floats
from hushmm.noise._auto import AutoTracker
from hushmm.noise.first_estimate import noise_frames
from hushmm.noise.voice import Voice
from hushmm.parameters import parameter
from hushmm.search._tracker import Tracker
from hushmm.search.method import NoiseMethod, Setting

LIKELY_HEADROOM = (0.0, 3.0)  # nepers from the noise's level up to that of loud speech
LEAST_FIRST_GAIN = -3.0
OPENING_MARGIN = 1.0


@dataclass(frozen=True, kw_only=True)
class Auto(NoiseMethod):
    name: ClassVar[str] = "auto"
    compensates: ClassVar[bool] = True
    smooths: ClassVar[bool] = True
    acoustics: ClassVar[str] = TRACKED
    head_frames: ClassVar[int] = 16  # with the deltas' four frames, 0.2 s
    beam: ClassVar[float] = 140.0

    sources: int = parameter(3, "noise hypotheses that the search weighs", within=(1, 4))
    power: float = parameter(
        0.6, "power γ of the spectrum on which speech and noise add", within=(0.2, 2)
    )
    compensate: str = parameter(
        "variances", "move the means alone, or the variances too", choices=("means", "variances")
    )
    level_drift: float = parameter(
        0.003, "variance of the noise level's step in each frame, in nepers²", within=(0, 1)
    )
    shape_drift: float = parameter(
        0.0005, "the same for its shape, as a share of the noise's variance", within=(0, 1)
    )
    variance_rate: float = parameter(
        0.02, "how fast the noise's variance is learnt; 0 fixes it", within=(0, 0.2)
    )
    channel_rate: float = parameter(
        0.1, "weight of a frame in the channel and gain; 0 ignores them", within=(0, 1)
    )
    voice_rate: float = parameter(
        0.2, "weight of a frame in the voice that is carried; 0 learns none", within=(0, 1)
    )
    posterior_scale: float = parameter(
        0.2, "scale of the path costs in the posteriors", within=(0.001, 1)
    )
    mend: str = parameter(
        "on",
        "find and mend missing bands, clipping, gates, suppressors, echo and tones",
        choices=("on", "off"),
    )

    @property
    def mends(self) -> bool:
        return self.mend == "on"

    @property
    def moves_variances(self) -> bool:
        return self.compensate == "variances"

    def with_stride(self, stride: int) -> "Auto":
        return replace(
            self,
            level_drift=min(self.level_drift * stride, 1),
            variance_rate=min(self.variance_rate * stride**0.6, 0.2),
            channel_rate=min(self.channel_rate * stride**0.6, 1),
        )

    def start(self, setting: Setting) -> Tracker:
        remedy = setting.remedy
        if not (remedy and remedy.echo):
            method = replace(self, sources=1) if remedy and remedy.is_flat else self
            return AutoTracker(*method.arguments(setting))
        from hushmm.noise._echo import EchoTracker

        tracker = EchoTracker(*self._in_room().arguments(setting))
        tracker.strength, tracker.decay = remedy.echo
        return tracker

    def _in_room(self) -> "Auto":
        """Speech that echoes moves as slowly as a noise, and a nimble tracker would swallow it."""
        return replace(
            self,
            sources=1,
            variance_rate=self.variance_rate / 4,
            channel_rate=min(self.channel_rate * 3, 1),
        )

    def arguments(self, setting: Setting) -> tuple[Any, ...]:
        """For AutoTracker's constructor."""
        n_ceps = setting.packed.cepstral_basis.n_ceps
        # Steady noise flutters most in the low cepstra. The deltas' filters pass this much of it.
        steady = np.outer([1, 0.09, 0.015], 2 / np.arange(1, n_ceps + 1)).astype(np.float32)
        memory, script = setting.memory, None
        if setting.earlier is not None:
            memory = setting.earlier.memory or memory
            script = smoothed(setting.earlier.notes.reshape(-1, self.sources, 3, n_ceps))
        first = noise_frames(setting)[:, :n_ceps].mean(axis=0)
        scene, voice = memory or (None, None)
        if voice is None or len(voice.matrix) != n_ceps or not self.voice_rate:
            voice = Voice.unknown(n_ceps)
        return (
            voice.applied(setting.packed),
            # Moved variances would let the deltas of a model that has none tell states apart.
            self if setting.packed.has_deltas else replace(self, compensate="means"),
            setting.graph.n_silence_states,
            first,
            _first_gain(setting, first[0]) if self.channel_rate else 0.0,
            steady.ravel(),
            scene,
            script,
            partial(voice.updated, setting.packed, rate=self.voice_rate)
            if self.voice_rate
            else None,
        )


def _first_gain(setting: Setting, noise: float) -> float:
    """A guess, in nepers, before any speech: people speak neither far above nor below the noise.

    It errs on the quiet side, since speech that is fainter than expected goes unheard.
    """
    packed = setting.packed
    lanes = slice(packed.first_quads[-2] * QUAD, None)  # the background state's
    levels, weights = packed.means[lanes, 0], packed.weights[lanes]
    loud = levels >= weights @ levels - 1e-3
    usual, unit = (
        np.average(levels[loud], weights=weights[loud]),
        np.sqrt(packed.cepstral_basis.n_bands),
    )
    above = (usual - noise) / unit
    gain = max(np.clip(above, *LIKELY_HEADROOM) - above, LEAST_FIRST_GAIN)
    if setting.sample is not None and len(setting.head):  # the head may then be a word
        gain = max(gain, (setting.head[:, 0].mean() - usual) / unit - OPENING_MARGIN)
    return float(gain)


def smoothed(notes: Floats) -> Floats:
    """Rauch-Tung-Striebel smoothing of each cepstrum's random walk.

    notes: (n_frames, n_sources, 3, n_ceps): the filtered mean, its variance, and the next step's.
    """
    means = notes[:, :, 0].copy()
    gains = notes[:, :, 1] / (notes[:, :, 1] + notes[:, :, 2])
    for t in range(len(means) - 2, -1, -1):
        means[t] += gains[t] * (means[t + 1] - means[t])
    return means
