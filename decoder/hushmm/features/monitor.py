"""What is wrong with a recording itself: clipping, and less bandwidth than its rate's."""

import numpy as np

from hushmm.arrays import Floats

NOTABLE_CLIPPING = 0.001  # share of the samples

_FULL_SCALE = 32000  # just under the greatest µ-law sample, 32124
_OVERSHOOT = 1.4 * 32768  # lossy coding and resampling put ripples on a flat top
_COMMON_RATES = (8000, 11025, 16000, 22050)
# The spectrum is averaged over short glimpses, far enough apart to cost little.
_GLIMPSE, _STRIDE = 256, 4096  # samples
_MIN_GLIMPSES, _MAX_GLIMPSES = 4, 256
_WINDOW = np.blackman(_GLIMPSE) / np.linalg.norm(np.blackman(_GLIMPSE))
_TREBLE = _WINDOW * np.cos(0.875 * np.pi * np.arange(_GLIMPSE))  # picks one bin near the top


class AudioMonitor:
    """Watches one recording's samples, best before they are resampled, in constant memory."""

    def __init__(self) -> None:
        self._n_samples = self._n_at_full_scale = 0
        self._peak = 0.0
        self._glimpses: list[Floats] = []

    def accept(self, samples: Floats) -> None:
        if len(samples) == 0:
            return
        peak = max(float(samples.max()), -float(samples.min()))
        self._peak = max(self._peak, peak)
        if peak >= _FULL_SCALE:
            self._n_at_full_scale += int(np.count_nonzero(np.abs(samples) >= _FULL_SCALE))
        # A glimpse that two pieces share is skipped.
        starts = range(-self._n_samples % _STRIDE, len(samples) - _GLIMPSE + 1, _STRIDE)
        for start in starts[: _MAX_GLIMPSES - len(self._glimpses)]:
            self._glimpses.append(samples[start : start + _GLIMPSE].copy())
        self._n_samples += len(samples)

    @property
    def clipped_share(self) -> float:
        """The share of samples at full scale. Floats that go far beyond it were not clipped."""
        if self._peak > _OVERSHOOT:
            return 0.0
        return self._n_at_full_scale / max(self._n_samples, 1)

    def clipping_report(self) -> str | None:
        """A warning for the user, if enough is clipped to matter."""
        if self.clipped_share < NOTABLE_CLIPPING:
            return None
        return (
            f"{self.clipped_share:.1%} of the samples are clipped, which distorts the speech. "
            "Record at a lower gain"
        )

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
