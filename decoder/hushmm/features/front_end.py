"""From samples to static cepstra, and between cepstra and log band powers."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hushmm.arrays import Doubles, Floats
from hushmm.errors import InputError, UsageError
from hushmm.features import mvdr, tables
from hushmm.features.framing import FrameStream
from hushmm.features.options import FrontEndOptions
from hushmm.kernels import kernel_target
from hushmm.kernels._front_end import Analyser, Smoother

MAX_POWER = 1e34  # a band's sum must fit a float


def _constant(table: Doubles) -> Floats:
    array = np.ascontiguousarray(table, np.float32)
    array.flags.writeable = False
    return array


class FrontEnd:
    """MFCCs or warped MVDR cepstra. It keeps no state, so threads may share it.

    For both kinds, cepstra = lifter · DCT(ln band powers), truncated, with C0 first. Samples are
    on the scale of 16-bit integers. `warp` is Kaldi's VTLN factor: the band that is meant for
    frequency f listens at f / warp. `usual_cepstra` is a model's mean and covariance of them.
    With `repairs`, recordings are declipped and their tones muted on the way in: see `Intake`.
    """

    def __init__(
        self,
        options: FrontEndOptions,
        warp: float = 1.0,
        usual_cepstra: tuple[Doubles, Doubles] | None = None,
        repairs: bool = False,
    ) -> None:
        self.options, self.warp, self.usual_cepstra = options, warp, usual_cepstra
        self.n_bands, self.repairs = options.n_bands, repairs
        self.n_bins = options.n_fft // 2 + 1
        lifter = tables.lifter(options.num_ceps, options.cepstral_lifter)
        dct = tables.dct_matrix(options.num_ceps, self.n_bands)
        self.lifter = _constant(lifter)
        self._to_cepstra = _constant(dct * lifter[:, None])
        self._to_bands = _constant(dct / lifter[:, None])

        edges = options.vtln_warp(_band_edges(options), warp)
        self.band_centres = _constant(edges[1:-1])  # (n_bands,) in Hz
        # (n_bands, n_bins). MVDR has no filter bank: there they only show where its bands lie.
        self.mel_banks = _constant(tables.triangles(edges, options.bins_hz))

        target = kernel_target()
        window = tables.window(options.window_type, options.window_samples, options.blackman_coeff)
        self._analyser = Analyser(target, options, _constant(window))
        self._window_power = window @ window
        if options.kind == "mvdr":
            self._smoother = mvdr.smoother(options, warp, target)
        else:
            self._smoother = Smoother.mel(target, self.mel_banks, self._to_cepstra)

    def __reduce__(self) -> tuple[type["FrontEnd"], tuple[object, ...]]:
        return FrontEnd, (self.options, self.warp, self.usual_cepstra, self.repairs)

    def stream(self) -> FrameStream:
        """Cepstra from samples that come in pieces, with the same bits as `compute` gives."""
        return FrameStream(self.options, partial(self._analyser.analyse, smoother=self._smoother))

    def mapped_stream(self, gains: Doubles, offset: Doubles) -> FrameStream:
        """The same for MFCCs, with gains @ ln band powers + offset in place of the DCT."""
        smoother = Smoother.mel(kernel_target(), self.mel_banks, _constant(gains))
        analyse, shift = partial(self._analyser.analyse, smoother=smoother), _constant(offset)
        return FrameStream(self.options, lambda samples, start: analyse(samples, start) + shift)

    def power_stream(self) -> FrameStream:
        """`power_spectrum` in pieces."""
        return FrameStream(self.options, partial(self._analyser.analyse, smoother=None))

    def compute(self, samples: ArrayLike) -> Floats:
        """(T, num_ceps) for one whole utterance."""
        return _whole(self.stream(), samples)

    def power_spectrum(self, samples: ArrayLike) -> Floats:
        """(T, n_bins) unscaled |FFT|² of the dithered, pre-emphasised and windowed frames."""
        return _whole(self.power_stream(), samples)

    def from_power(self, power: ArrayLike) -> Floats:
        """(T, n_bins) -> (T, num_ceps): the rest of `compute`, after `power_spectrum`."""
        if reason := self.options.why_not_compensable():
            raise UsageError(reason)
        spectra = np.asarray(power, np.float32, order="C")
        if spectra.ndim != 2 or spectra.shape[1] != self.n_bins:
            raise InputError(f"power spectra must be (frames, {self.n_bins}), not {spectra.shape}")
        if spectra.size and not (spectra.min() >= 0 and spectra.max() <= MAX_POWER):
            raise InputError(f"power spectra must lie between 0 and {MAX_POWER:.0e}, with no NaN")
        return self._smoother.cepstra(spectra)

    def to_log_bands(self, cepstra: Floats) -> Floats:
        """(..., num_ceps) -> (..., n_bands), smoothed by the DCT's truncation."""
        return cepstra @ self._to_bands

    def from_log_bands(self, bands: Floats) -> Floats:
        """(..., n_bands) -> (..., num_ceps)."""
        return bands @ self._to_cepstra.T

    def hiss_bands(self, variance: float) -> Doubles:
        """(n_bands,) about the mean band powers of white noise with this variance a sample."""
        options = self.options
        delay = np.exp(-1j * np.pi / options.nyquist * self.band_centres.astype(np.float64))
        emphasis = np.abs(1 - options.preemphasis_coefficient * delay) ** 2
        n_bins = self.mel_banks.sum(axis=1) if options.kind == "mfcc" else 1
        return variance * self._window_power * emphasis * n_bins


def _band_edges(options: FrontEndOptions) -> Doubles:
    if options.kind == "mvdr":
        centres = mvdr.cell_centres(options, options.n_bands)
        return np.concatenate([[options.low_freq], centres, [options.high_hz]])
    return tables.mel_edges(options.low_freq, options.high_hz, options.n_bands)


def _whole(stream: FrameStream, samples: ArrayLike) -> Floats:
    body, end = stream.accept(samples), stream.finish()
    return np.concatenate([body, end]) if len(end) else body
