"""The columns of other toolkits' feature matrices, to and from hushmm's static cepstra."""

import logging
from functools import cache

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.features.compensable import MIN_FRAMES, is_mean_normalised
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions

MAX_VALUE = 1e6  # no log spectrum or cepstrum comes near it, and its square fits a float

_CURE = (
    "Give the audio, or make matching features: hushmm features DATA --model MODEL -o ark:feats.ark"
)
_ORDER = "Make the features with --htk-compat={} in Kaldi's mfcc.conf, or give the audio"
_ROOT_TWO = np.float32(np.sqrt(2))

# HTK's parameter kinds: a base in the low six bits, and qualifiers above them.
_HTK_MFCC, _HTK_FBANK, _HTK_USER = 6, 7, 9
_HTK_OTHERS = {0: "WAVEFORM", 1: "LPC", 2: "LPREFC", 3: "LPCEPSTRA", 8: "MELSPEC", 11: "PLP"}
_HTK_ENERGY, _HTK_NO_ABSOLUTE_ENERGY, _HTK_C0 = 0x40, 0x80, 0x2000
_HTK_DIFFERENCES = 0x100 | 0x200 | 0x8000


def for_archive(cepstra: Floats, options: FrontEndOptions) -> Floats:
    """Static cepstra as compute-mfcc-feats writes them: under htk-compat, C0 · √2 comes last."""
    if not options.htk_compat:
        return cepstra
    columns = np.roll(cepstra, -1, axis=1)
    columns[:, -1] *= 1 if options.use_energy else _ROOT_TWO
    return columns


def static_cepstra(
    values: Floats,
    front_end: FrontEnd,
    htk_kind: int | None = None,
    frame_shift_ms: float | None = None,
) -> Floats:
    """(T, num_ceps), C0 first, from cepstra or log-mel filter banks, with or without deltas."""
    wanted_ms = front_end.options.frame_shift
    if frame_shift_ms is not None and abs(frame_shift_ms / wanted_ms - 1) > 0.01:
        raise InputError(
            f"the features' frame period is {frame_shift_ms:g} ms, but the model takes a frame "
            f"every {wanted_ms:g} ms. Make them with --frame-shift={wanted_ms:g} in Kaldi or "
            f"TARGETRATE={wanted_ms * 1e4:.0f} in HTK, or give the audio"
        )
    if len(values) == 0:
        return np.empty((0, front_end.options.num_ceps), np.float32)
    if not (values.min(initial=0) >= -MAX_VALUE and values.max(initial=0) <= MAX_VALUE):
        raise InputError(
            f"the features hold NaN, infinity or a value beyond ±{MAX_VALUE:.0e}, so they are "
            f"damaged or are not logarithms. {_CURE}"
        )
    if htk_kind is None or htk_kind & 0x3F == _HTK_USER:
        cepstra = _from_kaldi(values, front_end)
    else:
        cepstra = _from_htk(values, htk_kind, front_end)
    return np.ascontiguousarray(cepstra, np.float32)


def _from_kaldi(values: Floats, front_end: FrontEnd) -> Floats:
    """An archive does not say what it holds, so the width proposes and the numbers confirm."""
    options, n_bands = front_end.options, front_end.n_bands
    band_widths = (n_bands, n_bands + 1) if options.kind == "mfcc" else ()
    for n_blocks in (1, 2, 3):
        width, left_over = divmod(values.shape[1], n_blocks)
        if left_over or width not in (options.num_ceps, *band_widths):
            continue
        static = values[:, :width]
        if n_blocks > 1 and not _are_deltas(values[:, width : 2 * width], static):
            continue
        if width in band_widths and _are_bands(static, or_cepstra=width == options.num_ceps):
            if width == n_bands:
                return _from_bands(static, None, front_end)
            if options.htk_compat:
                return _from_bands(static[:, :-1], static[:, -1], front_end)
            return _from_bands(static[:, 1:], static[:, 0], front_end)
        if width == options.num_ceps:
            if not options.htk_compat:
                if _is_level(static[:, -1], rather_than=static[:, 0]):
                    raise InputError(f"C0 seems to be the last column. {_ORDER.format('false')}")
                return static
            if _is_level(static[:, 0], rather_than=static[:, -1]):
                raise InputError(f"C0 seems to be the first column. {_ORDER.format('true')}")
            first = static[:, -1] / (1 if options.use_energy else _ROOT_TWO)
            return np.column_stack([first, static[:, :-1]])
    takes = f"{options.num_ceps} MFCCs or {n_bands} log-mel filter banks"
    if options.kind == "mvdr":
        takes = f"{options.num_ceps} MVDR cepstra"
    raise InputError(
        f"the matrix's {values.shape[1]} columns are not what the model takes: {takes}, "
        f"with or without deltas. {_CURE}"
    )


def _are_deltas(candidate: Floats, static: Floats) -> bool:
    """Whether they go with the statics' slopes, which holds for any toolkit's window and scale."""
    width = static.shape[1]
    slopes = add_deltas(static)[:, width : 2 * width].astype(np.float64)
    centred = candidate - candidate.mean(axis=0, dtype=np.float64)
    norms = np.linalg.norm(slopes, axis=0) * np.linalg.norm(candidate, axis=0)
    if len(static) < MIN_FRAMES or not norms.all():
        return True
    return bool(((slopes * centred).sum(axis=0) / norms).mean() > 0.3)


def _are_bands(static: Floats, or_cepstra: bool) -> bool:
    """Neighbouring log bands are alike; neighbouring cepstra differ by about their own size."""
    if not or_cepstra and (len(static) < MIN_FRAMES or is_mean_normalised(static)):
        return True  # nothing speaks against it
    return bool(np.abs(np.diff(static, axis=1)).mean() <= 0.7 * np.abs(static).mean())


def _is_level(column: Floats, rather_than: Floats) -> bool:
    """C0, or the energy, keeps well above 0, about which the other cepstra move."""
    if len(column) < MIN_FRAMES:
        return False
    low, middle = np.quantile(column, [0.25, 0.5])
    return bool(low > 10 and rather_than.min() < 0 and abs(np.median(rather_than)) < middle / 2)


def _from_bands(bands: Floats, energy: Floats | None, front_end: FrontEnd) -> Floats:
    cepstra = front_end.from_log_bands(bands)
    if front_end.options.use_energy:
        if energy is None:
            raise InputError(
                "the model has the frame's energy in place of C0, but these filter banks have "
                f"no energy column. {_CURE}"
            )
        cepstra[:, 0] = energy
    return cepstra


def _from_htk(values: Floats, kind: int, front_end: FrontEnd) -> Floats:
    """HTK's statics are the coefficients, then C0 if _0, then the energy if _E."""
    options, base = front_end.options, kind & 0x3F
    if base not in (_HTK_MFCC, _HTK_FBANK) or options.kind != "mfcc":
        name = (_HTK_OTHERS | {_HTK_MFCC: "MFCC", _HTK_FBANK: "FBANK"}).get(base, base)
        takes = "MFCC_0 or FBANK" if options.kind == "mfcc" else "MVDR cepstra"
        raise InputError(f"the HTK file is of kind {name}, but the model takes {takes}. {_CURE}")
    extras = [name for name, bit in (("0", _HTK_C0), ("E", _HTK_ENERGY)) if kind & bit]
    n_dropped = int(bool(kind & _HTK_NO_ABSOLUTE_ENERGY))  # _N leaves out the last static
    width, left_over = divmod(
        values.shape[1] + n_dropped, 1 + (kind & _HTK_DIFFERENCES).bit_count()
    )
    n_wanted = front_end.n_bands if base == _HTK_FBANK else options.num_ceps - 1
    if left_over or width != n_wanted + len(extras) or n_dropped > len(extras):
        setting = "NUMCHANS" if base == _HTK_FBANK else "NUMCEPS"
        raise InputError(
            f"the HTK file's {values.shape[1]} columns do not fit the model, which needs "
            f"{setting}={n_wanted}. {_CURE}"
        )
    extra = dict(zip(extras, values[:, n_wanted : width - n_dropped].T, strict=False))
    if base == _HTK_FBANK:
        cepstra = _from_bands(values[:, :n_wanted], extra.get("E"), front_end)
    elif (needed := "E" if options.use_energy else "0") in extra:
        if _is_level(values[:, 0], rather_than=extra[needed]):
            raise InputError(
                "the header puts C0 last, but it seems to be the first column, as Kaldi's "
                f"copy-feats-to-htk leaves it. {_ORDER.format('true')}"
            )
        first = extra[needed] / (1 if options.use_energy else _ROOT_TWO)
        cepstra = np.column_stack([first, values[:, :n_wanted]])
    else:
        raise InputError(
            f"the HTK file has no {'energy' if options.use_energy else 'C0'}, which gives the "
            f"model the level. Run HCopy with TARGETKIND=MFCC_{needed}, or give the audio"
        )
    _state_htk_settings(options)
    return cepstra


@cache
def _state_htk_settings(options: FrontEndOptions) -> None:
    logging.getLogger("hushmm").warning(
        "HTK files do not record how they were made. They match this model only with USEPOWER=T "
        "NUMCHANS=%d LOFREQ=%g HIFREQ=%g CEPLIFTER=%g PREEMCOEF=%g TARGETRATE=%.0f%s, or if it "
        "was trained on files like them.",
        *(options.num_mel_bins, options.low_freq, options.high_hz, options.cepstral_lifter),
        *(options.preemphasis_coefficient, options.frame_shift * 1e4),
        " ENORMALISE=F" if options.use_energy else "",
    )
