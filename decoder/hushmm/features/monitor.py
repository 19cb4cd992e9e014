"""What is wrong with a recording itself: its level, its gaps, its bandwidth and its rate."""

from dataclasses import replace

import numpy as np

from hushmm.arrays import Floats
from hushmm.features import faults
from hushmm.features.bandwidth import narrowness
from hushmm.features.clipping import FULL_SCALE, LOWEST_CEILING, OVERSHOOT
from hushmm.features.front_end import FrontEnd
from hushmm.features.pitch import PITCH_HZ, voice_pitch
from hushmm.results import Result

NOTABLE_CLIPPING = 0.001  # share of the samples
FAINT_PEAK = 50  # −56 dB of full scale
GAP_S, LEAST_GAPS = 0.05, 2  # of digital silence between sounds
SURE = 0.9  # words with this confidence show that the rate is right
KEPT_S = 10  # for the pitch

_COMMON_RATES = (8000, 11025, 16000, 22050)
# The spectrum is averaged over short glimpses, far enough apart to cost little.
_GLIMPSE, _STRIDE = 256, 4096  # samples
_MIN_GLIMPSES, _MAX_GLIMPSES = 4, 256
_WINDOW = np.blackman(_GLIMPSE) / np.linalg.norm(np.blackman(_GLIMPSE))
_TREBLE = _WINDOW * np.cos(0.875 * np.pi * np.arange(_GLIMPSE))  # picks one bin near the top


class AudioMonitor:
    """Watches one recording's samples, best before they are resampled, in constant memory."""

    def __init__(self, proven_rate: int = 0) -> None:
        """proven_rate: one that the same speaker's earlier audio bore out, and is not doubted."""
        self.proven_rate = proven_rate
        self._n_samples = self._n_clipped = 0
        self._peak = 0.0
        self._glimpses: list[Floats] = []
        self._kept: list[Floats] = []
        self._n_gaps = self._n_zeros = 0  # the latter since the last sound
        self._front_end: FrontEnd | None = None
        self._rate = 0
        self._earlier_peak, self._is_rate_known = 0.0, False

    def expect(self, front_end: FrontEnd, rate: int) -> None:
        self._front_end, self._rate = front_end, rate
        self._is_rate_known |= rate == self.proven_rate

    def renewed(self) -> "AudioMonitor":
        """For the next stretch of the same stream."""
        fresh = AudioMonitor()
        fresh._front_end, fresh._rate = self._front_end, self._rate
        fresh._earlier_peak = max(self._peak, self._earlier_peak)
        fresh._is_rate_known = self._is_rate_known
        return fresh

    def accept(self, samples: Floats) -> None:
        if len(samples) == 0:
            return
        peak = max(float(samples.max()), -float(samples.min()))
        self._count_gaps(samples)
        self._count_clipped(samples, peak)
        if not self._is_rate_known and self._n_samples < KEPT_S * self._rate:
            self._kept.append(samples[: KEPT_S * self._rate - self._n_samples].copy())
        # A glimpse that two pieces share is skipped.
        starts = range(-self._n_samples % _STRIDE, len(samples) - _GLIMPSE + 1, _STRIDE)
        for start in starts[: _MAX_GLIMPSES - len(self._glimpses)]:
            self._glimpses.append(samples[start : start + _GLIMPSE].copy())
        self._n_samples += len(samples)

    def _count_clipped(self, samples: Floats, peak: float) -> None:
        """At full scale, or in flat tops at a lower peak, if the gain was cut afterwards."""
        if self._peak < min(peak, FULL_SCALE):
            self._n_clipped = 0
        self._peak = max(self._peak, peak)
        if peak >= FULL_SCALE:
            self._n_clipped += int(np.count_nonzero(np.abs(samples) >= FULL_SCALE))
        elif peak == self._peak >= LOWEST_CEILING:
            flat = np.flatnonzero(np.abs(samples) == peak)
            self._n_clipped += int(np.count_nonzero(flat[2:] - flat[:-2] == 2))

    def _count_gaps(self, samples: Floats) -> None:
        is_closed = samples[0] and samples[-1] and not self._n_zeros
        if is_closed and np.count_nonzero(samples == 0) < GAP_S * self._rate:
            return
        sounds = np.flatnonzero(samples)
        if not len(sounds):
            self._n_zeros += len(samples)
            return
        gaps = np.diff(sounds, prepend=-1 - self._n_zeros if self._peak else sounds[0])
        self._n_gaps += int(np.count_nonzero(gaps > GAP_S * self._rate + 1))
        self._n_zeros = len(samples) - 1 - int(sounds[-1])

    @property
    def clipped_share(self) -> float:
        """The share of samples at full scale. Floats that go far beyond it were not clipped."""
        if self._peak > OVERSHOOT:
            return 0.0
        return self._n_clipped / max(self._n_samples, 1)

    def clipping_report(self) -> str | None:
        """A warning for the user, if enough is clipped to matter."""
        if self.clipped_share < NOTABLE_CLIPPING:
            return None
        return faults.Clipped(
            f"{self.clipped_share:.1%} of the samples are clipped, which distorts the speech. "
            "Record at a lower gain"
        )

    def faults(self) -> list[str | None]:
        """A warning or None for each thing that can be wrong."""
        if not (self._front_end and self._n_samples):
            return []
        is_faint = max(self._peak, self._earlier_peak) < FAINT_PEAK
        return [
            self.clipping_report(),
            faults.FAINT if is_faint and self._n_samples >= self._rate else None,
            faults.GATED if self._n_gaps >= LEAST_GAPS and not is_faint else None,
            narrowness(self._front_end, self.original_rate(self._rate)),
        ]

    def noted(self, result: Result) -> Result:
        """With the faults as warnings. The rate is only doubted if the words are."""
        found = self.faults()
        if (result.confidence or 0) >= SURE:
            self._is_rate_known, self.proven_rate = True, self._rate
        if self._kept and not self._is_rate_known:
            pitch = voice_pitch(np.concatenate(self._kept), self._rate)
            self._is_rate_known = pitch is not None
            if pitch and not PITCH_HZ[0] < pitch < PITCH_HZ[1]:
                found.append(faults.wrong_rate(self._rate, pitch, pitch < PITCH_HZ[0]))
            elif pitch:
                self.proven_rate = self._rate
        own = list(filter(None, found))
        has_low_rate = any(isinstance(one, faults.LowRate) for one in own)
        others = [w for w in result.warnings if not (has_low_rate and isinstance(w, faults.Narrow))]
        return replace(result, warnings=(*own, *others))

    def original_rate(self, rate: int) -> int:
        """`rate`, or the lower one from which the audio seems to have been resampled.

        That shows as a cliff in the spectrum, with only rounding noise above it.
        """
        if len(self._glimpses) < _MIN_GLIMPSES or rate <= _COMMON_RATES[0]:
            return rate
        if any(abs(_TREBLE @ glimpse) ** 2 > len(self._glimpses) for glimpse in self._glimpses):
            return rate  # the usual case, found without an FFT
        spectra = np.fft.rfft(np.array(self._glimpses) * _WINDOW)
        variances = (spectra.real**2 + spectra.imag**2).sum(axis=0) / len(spectra)
        for lower in _COMMON_RATES:
            edge = round(_GLIMPSE / 2 * lower / rate)
            below, above = variances[max(edge - 8, 0) : edge], variances[edge + 3 :]
            if len(below) and len(above) > 4 and above.max() < 1 and np.median(below) > 100:
                return lower
        return rate
