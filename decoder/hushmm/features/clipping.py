"""Find flat tops in the samples, and guess what was cut off them."""

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.blocks import BlockRepair, Flags

FULL_SCALE = 32000  # just under the greatest µ-law sample, 32124
OVERSHOOT = 1.4 * 32768  # lossy coding and resampling put ripples on a flat top
LOWEST_CEILING = 1000  # below it, rounding makes flat tops
FLATNESS = 0.9995  # of the peak
NOTABLE_SHARE = 0.04  # of a block's samples
MOST_SHARE = 0.85
N_STEPS = 24
THRESHOLDS = (3e-3, 1e-4)  # of a window's strongest bin, at the first step and the last
TILT_HZ, TILT = 1000.0, 0.3  # speech has less treble than the distortion has


def at_ceiling(blocks: Floats, peaks: Floats) -> Flags:
    """Samples at full scale, or flat at the peak so far: the gain may have been cut afterwards."""
    sizes, peaks = np.abs(blocks), peaks[:, None]
    flat = (sizes >= FLATNESS * peaks) & (peaks >= LOWEST_CEILING)
    has_run = (flat[:, 2:] & flat[:, 1:-1] & flat[:, :-2]).any(axis=1, keepdims=True)
    return (flat & has_run) | ((sizes >= FULL_SCALE) & (peaks <= OVERSHOOT))


class Declipper(BlockRepair):
    reach = 1

    def __init__(self, rate: int) -> None:
        super().__init__(rate)
        self._peak = np.float32(0)

    def suspects(self, blocks: Floats) -> Flags:
        own = np.abs(blocks).max(axis=1)
        peaks = np.maximum(np.maximum.accumulate(own), self._peak)
        self._peak = peaks[-1]
        found = (own >= np.minimum(FLATNESS * peaks, FULL_SCALE)) & (own >= LOWEST_CEILING)
        if found.any():
            found[found] = at_ceiling(blocks[found], peaks[found]).mean(axis=1) >= NOTABLE_SHARE
        return found

    def repaired(self, blocks: Floats, suspects: Flags) -> Floats:
        """Windows of two blocks, overlapped and added."""
        chosen = np.flatnonzero(suspects[:-1] | suspects[1:])
        pairs = np.hstack([blocks[chosen], blocks[chosen + 1]])
        window = np.sin(np.pi * (np.arange(2 * self.size, dtype="f4") + 0.5) / (2 * self.size))
        ceilings = np.minimum(FLATNESS * np.abs(pairs).max(axis=1, keepdims=True), FULL_SCALE)
        restored = _restored(pairs * window, np.abs(pairs) >= ceilings, window, self.rate) * window
        mended = np.zeros_like(blocks)
        mended[chosen] += restored[:, : self.size]
        mended[chosen + 1] += restored[:, self.size :]
        return mended


def _restored(heard: Floats, is_cut: Flags, window: Floats, rate: int) -> Floats:
    """Shrink the weak bins, then restore what is known of each sample, over and over.

    That also takes the noise out of the cut samples, and leaves holes that no model expects. So the
    result's power in each bin is the mean of that guess's and of the clipped sound's, made louder.
    """
    lowest = np.where(is_cut & (heard < 0), -np.inf, heard)
    highest = np.where(is_cut & (heard > 0), np.inf, heard)
    clipped_power = np.abs(np.fft.rfft(heard)) ** 2
    tilt = (1 + (np.fft.rfftfreq(heard.shape[1], 1 / rate) / TILT_HZ) ** 2) ** TILT
    scale = clipped_power.max(axis=1, keepdims=True) * tilt.astype("f4") + 1
    guess = before = heard
    for threshold in np.geomspace(*THRESHOLDS, N_STEPS, dtype="f4"):
        spectra, before = np.fft.rfft(2 * guess - before), guess
        power = spectra.real**2 + spectra.imag**2
        shrunk = np.fft.irfft(spectra * (power / (power + threshold * scale)))
        guess = np.minimum(np.maximum(shrunk, lowest), highest, dtype=np.float32)
    spectra = np.fft.rfft(guess)
    shares = (is_cut * window**2).sum(axis=1, keepdims=True) / (window**2).sum()
    louder = clipped_power / (1 - np.minimum(shares, MOST_SHARE))
    gains = np.sqrt(0.5 + 0.5 * louder / (np.abs(spectra) ** 2 + 1e-6))
    return np.fft.irfft(spectra * gains).astype(np.float32)
