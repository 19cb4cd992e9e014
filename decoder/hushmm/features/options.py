"""The front end's options, under Kaldi's names, and its mfcc.conf files."""

import numbers
import os
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from hushmm.arrays import Doubles
from hushmm.errors import InputError, UsageError
from hushmm.features import tables
from hushmm.features.config import flag, read_settings

MAX_BANDS = 80  # as in kernels/gauss.h; the most that any recipe of Kaldi asks for
MAX_CEPS = 80
MAX_WINDOW = 16384  # samples

_BY_KIND = -1
_DEFAULT_CEPS = {"mfcc": 13, "mvdr": 20}
_CHOICES = {"kind": tuple(_DEFAULT_CEPS), "window_type": tables.WINDOW_TYPES}
_RANGES = {
    "sample_frequency": (1000, 384_000),
    "frame_length": (1, 1000),
    "frame_shift": (1, 1000),
    "dither": (0, 32768),
    "preemphasis_coefficient": (0, 1),
    "blackman_coeff": (0, 1),
    "num_mel_bins": (3, MAX_BANDS),
    "low_freq": (0, 192_000),
    "high_freq": (-192_000, 192_000),
    "vtln_low": (0, 192_000),
    "vtln_high": (-192_000, 192_000),
    "num_ceps": (1, MAX_CEPS),
    "cepstral_lifter": (0, 1000),
    "energy_floor": (0, 1e30),
    "mvdr_order": (2, 128),
    "mvdr_warp": (0, 0.95),
}


@dataclass(frozen=True, kw_only=True)
class FrontEndOptions:
    """The defaults are those of Kaldi's compute-mfcc-feats; `for_rate` gives hushmm's own."""

    kind: Literal["mfcc", "mvdr"] = "mfcc"
    sample_frequency: int = 16000  # Hz
    frame_length: float = 25.0  # ms
    frame_shift: float = 10.0  # ms
    dither: float = 1.0  # deviation, in steps of a 16-bit sample
    remove_dc_offset: bool = True
    preemphasis_coefficient: float = 0.97
    window_type: str = "povey"
    blackman_coeff: float = 0.42
    round_to_power_of_two: bool = True
    snip_edges: bool = True
    num_mel_bins: int = 23  # MFCC only
    low_freq: float = 20.0  # Hz
    high_freq: float = 0.0  # Hz; if not positive, counted from the Nyquist frequency
    vtln_low: float = 100.0  # Hz
    vtln_high: float = -500.0  # Hz; if negative, counted from the Nyquist frequency
    num_ceps: int = _BY_KIND  # 13 MFCCs or 20 MVDR cepstra, C0 included
    cepstral_lifter: float = 22.0
    use_energy: bool = True
    raw_energy: bool = True
    energy_floor: float = 0.0
    htk_compat: bool = False  # the order of columns in archives; inside hushmm C0 is first
    mvdr_order: int = 60
    mvdr_warp: float | None = None  # the all-pass coefficient; None follows the mel scale
    mvdr_scale: bool = True  # raise the envelope to the power spectrum's highest peak

    def __post_init__(self) -> None:
        for name in _TYPES:  # `kind` comes first
            value = getattr(self, name)
            if name == "num_ceps" and isinstance(value, int) and value == _BY_KIND:
                value = _DEFAULT_CEPS[self.kind]
            object.__setattr__(self, name, _checked(name, value))
        self._check_together()

    @classmethod
    def for_rate(cls, hz: int, kind: Literal["mfcc", "mvdr"] = "mfcc") -> "FrontEndOptions":
        """Kaldi's defaults at this rate, but with C0 kept, which noise compensation needs."""
        return cls(kind=kind, sample_frequency=hz, use_energy=False)

    @property
    def window_samples(self) -> int:
        return self._samples_in(self.frame_length)

    @property
    def shift_samples(self) -> int:
        return self._samples_in(self.frame_shift)

    @property
    def seconds_per_frame(self) -> float:
        """The true frame shift, which is a whole number of samples."""
        return self.shift_samples / self.sample_frequency

    @property
    def n_fft(self) -> int:
        length = self.window_samples
        return 1 << (length - 1).bit_length() if self.round_to_power_of_two else length

    @property
    def bins_hz(self) -> Doubles:
        return np.arange(self.n_fft // 2 + 1.0) * (self.sample_frequency / self.n_fft)

    @property
    def n_bands(self) -> int:
        return self.num_ceps if self.kind == "mvdr" else self.num_mel_bins

    @property
    def nyquist(self) -> float:
        return self.sample_frequency / 2

    @property
    def high_hz(self) -> float:
        return self.high_freq if self.high_freq > 0 else self.nyquist + self.high_freq

    def why_not_compensable(self) -> str | None:
        """Why no noise method can work on these features, and the cure; None if they can."""
        if not self.use_energy:
            return None
        return (
            "the features have the frame's energy in place of C0 (--use-energy=true, Kaldi's "
            "default), so the level of each band, to which noise adds, is lost. Train again with "
            "--use-energy=false in the config, or decode with --noise none and no enhancer"
        )

    def vtln_warp(self, hz: Doubles, warp: float) -> Doubles:
        """Kaldi's piecewise linear warp: hz / warp between two knees, with both ends fixed."""
        if warp == 1:
            return hz
        if not 0.5 <= warp <= 2:
            raise UsageError(f"a VTLN warp must be between 0.5 and 2, not {warp}")
        vtln_high = self.vtln_high + (self.nyquist if self.vtln_high < 0 else 0)
        low_knee, high_knee = self.vtln_low * max(1, warp), vtln_high * min(1, warp)
        if not (self.low_freq < self.vtln_low and vtln_high < self.high_hz) or (
            low_knee >= high_knee
        ):
            raise UsageError(
                f"VTLN needs --vtln-low and --vtln-high ({self.vtln_low:g} and {vtln_high:g} Hz) "
                f"well apart and inside --low-freq and --high-freq ({self.low_freq:g} and "
                f"{self.high_hz:g} Hz). Change them in the config"
            )
        return np.interp(
            hz,
            [self.low_freq, low_knee, high_knee, self.high_hz],
            [self.low_freq, low_knee / warp, high_knee / warp, self.high_hz],
        )

    def _samples_in(self, milliseconds: float) -> int:
        # Kaldi truncates; the margin keeps 25.6 ms at 10 kHz from becoming 255 samples.
        return int(self.sample_frequency * milliseconds / 1000 + 1e-6)

    def _check_together(self) -> None:
        if not 16 <= self.window_samples <= MAX_WINDOW:
            raise UsageError(
                f"--frame-length={self.frame_length:g} ms is {self.window_samples} samples at "
                f"{self.sample_frequency} Hz. It must be from 16 to {MAX_WINDOW}"
            )
        if not self.low_freq + 1 <= self.high_hz <= self.nyquist:
            raise UsageError(
                f"--low-freq and --high-freq give the band {self.low_freq:g} to {self.high_hz:g} "
                f"Hz. It must rise, and end by {self.nyquist:g} Hz, half of --sample-frequency"
            )
        if self.num_ceps > self.n_bands:
            raise UsageError(
                f"--num-ceps={self.num_ceps} must not exceed --num-mel-bins={self.num_mel_bins}"
            )
        if np.abs(tables.lifter(self.num_ceps, self.cepstral_lifter)).min() < 1e-3:
            raise UsageError(
                f"--cepstral-lifter={self.cepstral_lifter:g} wipes out a cepstrum. Use 22, or 0"
            )
        if self.kind == "mvdr":
            if 2 * self.mvdr_order > self.window_samples:
                raise UsageError(
                    f"--mvdr-order={self.mvdr_order} must not exceed half of the "
                    f"{self.window_samples} samples in a frame"
                )
            return
        edges = tables.mel_edges(self.low_freq, self.high_hz, self.num_mel_bins)
        if not tables.triangles(edges, self.bins_hz).any(axis=1).all():
            raise UsageError(
                f"--num-mel-bins={self.num_mel_bins} leaves a band with no FFT bin in it. "
                "Use fewer bands or a longer --frame-length"
            )


_TYPES: dict[str, Any] = {field.name: field.type for field in fields(FrontEndOptions)}


def _checked(name: str, value: object) -> object:
    """The value as its field's plain Python type, so that it goes into JSON and back."""
    kind = _TYPES[name]
    if name in _CHOICES:
        if isinstance(value, str) and value in _CHOICES[name]:
            return value
        expected = f"one of {', '.join(_CHOICES[name])}"
    elif kind is bool:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        expected = "true or false"
    else:
        if value is None and kind not in (int, float):
            return None
        low, high = _RANGES[name]
        number: Any = value
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and low <= number <= high and (kind is not int or number == int(number)):
            return int(number) if kind is int else float(number)
        expected = f"a {'whole ' if kind is int else ''}number from {low:g} to {high:g}"
    raise UsageError(f"{flag(name)} must be {expected}, not {value!r:.40}")


def read_config(path: str | os.PathLike[str]) -> FrontEndOptions:
    """Read a file like Kaldi's mfcc.conf. What it leaves out has Kaldi's default."""
    values: dict[str, Any] = {}
    for place, name, value in read_settings(path, _TYPES):
        try:
            values[name] = _checked(name, value)
        except UsageError as error:
            raise InputError(f"{place}: {error}") from None
    if values.get("kind") == "mvdr":  # Kaldi has no such features to stay compatible with
        values.setdefault("use_energy", False)
    try:
        return FrontEndOptions(**values)
    except UsageError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
