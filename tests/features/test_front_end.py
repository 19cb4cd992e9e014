import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scipy.fft
import soundfile

from hushmm.errors import InputError, UsageError
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions
from support.front_end import in_pieces, kaldi_fbank, kaldi_mel_banks, kaldi_mfcc, voice

DEFAULT = FrontEndOptions.for_rate(16000)
PLAIN = replace(DEFAULT, dither=0)
CHANGES = [
    {},
    *({"window_type": w} for w in ("hamming", "hanning", "blackman", "sine", "rectangular")),
    {"window_type": "blackman", "blackman_coeff": 0.4},
    *({"sample_frequency": hz} for hz in (8000, 11025, 22050, 44100, 48000)),
    {"snip_edges": False},
    {"snip_edges": False, "sample_frequency": 22050, "frame_shift": 7},
    {"snip_edges": False, "frame_length": 16, "frame_shift": 40},
    {"use_energy": True},
    {"use_energy": True, "raw_energy": False},
    {"use_energy": True, "energy_floor": 2e9},
    {"use_energy": True, "remove_dc_offset": False},
    {"preemphasis_coefficient": 0},
    {"round_to_power_of_two": False},
    {"frame_length": 32, "frame_shift": 12.5},
    {"num_mel_bins": 40, "num_ceps": 40, "low_freq": 40, "high_freq": -400},
    {"num_mel_bins": 80, "num_ceps": 80, "high_freq": 7000, "cepstral_lifter": 0},
]


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_mfccs_equal_kaldis(change, kernel):
    options = replace(PLAIN, **change)
    samples = voice(options.sample_frequency, 0.4)
    got = FrontEnd(options).compute(samples)
    assert got.dtype == np.float32
    np.testing.assert_allclose(got, kaldi_mfcc(samples, options), atol=1e-3, rtol=0)


def test_mfccs_of_real_speech_equal_kaldis(real_data, kernel):
    for path in sorted((real_data / "an4/wav/an4test_clstk").glob("*/*"))[::20]:
        samples = soundfile.read(path, dtype="int16")[0].astype(np.float32)
        got = FrontEnd(PLAIN).compute(samples)
        np.testing.assert_allclose(got, kaldi_mfcc(samples, PLAIN), atol=1e-3, rtol=0)


@pytest.mark.parametrize("snip_edges", [True, False])
@pytest.mark.parametrize("n_samples", [0, 5, 79, 80, 100, 239, 240, 399, 400, 559, 560])
def test_short_audio_equals_kaldis(n_samples, snip_edges):
    options, samples = replace(PLAIN, snip_edges=snip_edges), voice(16000)[:n_samples]
    got = FrontEnd(options).compute(samples)
    np.testing.assert_allclose(got, kaldi_mfcc(samples, options), atol=1e-3, rtol=0, strict=True)


@pytest.mark.parametrize("warp", [0.8, 0.94, 1.0, 1.2])
@pytest.mark.parametrize("rate", [8000, 16000])
def test_warped_banks_and_cepstra_equal_kaldis(rate, warp):
    options, samples = replace(PLAIN, sample_frequency=rate), voice(rate)
    front_end, banks = FrontEnd(options, warp), kaldi_mel_banks(options, warp)
    n_used = banks.shape[1]
    np.testing.assert_allclose(front_end.mel_banks[:, :n_used], banks, atol=2e-5)
    bands = np.log(front_end.power_spectrum(samples)[:, :n_used].astype(float) @ banks.T)
    expected = scipy.fft.dct(bands, norm="ortho")[:, :13] * front_end.lifter
    np.testing.assert_allclose(front_end.compute(samples), expected, atol=1e-3)


@pytest.mark.parametrize("length", [16, 32, 64, 101, 128, 200, 1024])
def test_power_spectrum_equals_numpys(length, kernel):
    options = replace(
        PLAIN,
        **{"frame_length": length / 16, "round_to_power_of_two": False, "num_mel_bins": 3},
        **{"window_type": "rectangular", "preemphasis_coefficient": 0, "remove_dc_offset": False},
        num_ceps=3,
    )
    samples = np.random.default_rng(0).normal(size=4000).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(samples, length)[::160]
    expected = np.abs(np.fft.rfft(frames.astype(float))) ** 2
    got = FrontEnd(options).power_spectrum(samples)
    np.testing.assert_allclose(got, expected, atol=1e-5 * length)


def test_the_log_is_exact_to_a_float_over_the_whole_range(kernel):
    front_end = FrontEnd(PLAIN)
    levels = np.geomspace(1e-6, 1e30, 5000).astype(np.float32)
    c0 = front_end.from_power(np.outer(levels, np.ones(front_end.n_bins)))[:, 0]
    expected = np.log(np.outer(levels, front_end.mel_banks.sum(axis=1, dtype=float))).mean(axis=1)
    np.testing.assert_allclose(c0 / np.sqrt(23), expected, rtol=5e-7, atol=1e-6)


@pytest.mark.parametrize("sizes", [[1], [160], [4096], [7, 0, 401, 2999]], ids=str)
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"snip_edges": False, "use_energy": True},
        {"snip_edges": False, "frame_length": 10.1, "frame_shift": 33.2},
        {"kind": "mvdr"},
    ],
    ids=str,
)
def test_any_pieces_give_the_same_bits(change, sizes, kernel):
    front_end, samples = FrontEnd(replace(DEFAULT, **change)), voice(16000, 0.31)
    got = in_pieces(front_end.stream(), samples, sizes)
    np.testing.assert_array_equal(got, front_end.compute(samples), strict=True)


def test_a_stream_forgets_the_last_utterance_and_the_callers_buffer():
    front_end, samples = FrontEnd(DEFAULT), voice(16000)
    stream, buffer, pieces = front_end.stream(), np.empty(100, np.float32), []
    in_pieces(stream, voice(16000, seed=1), [333])
    for piece in samples.reshape(-1, 100):
        buffer[:] = piece
        pieces.append(stream.accept(buffer))
    np.testing.assert_array_equal(np.concatenate(pieces), front_end.compute(samples))


def test_a_stream_holds_constant_memory():
    stream, second = FrontEnd(DEFAULT).stream(), voice(16000, 1)
    tracemalloc.start()
    for _ in range(200):
        stream.accept(second)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * second.nbytes


def test_threads_and_copies_of_a_front_end_agree():
    front_end = FrontEnd(DEFAULT, 0.9)
    signals = [voice(16000, 1, seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        got = list(pool.map(front_end.compute, signals))
    copy = pickle.loads(pickle.dumps(front_end))
    np.testing.assert_array_equal(got, [copy.compute(signal) for signal in signals])


@pytest.mark.parametrize("dither", [0, 1, 3])
def test_digital_silence_gets_kaldis_floor(dither, kernel):
    options, silence = replace(DEFAULT, dither=dither, num_ceps=23), np.zeros(480_000, np.float32)
    front_end = FrontEnd(options)
    ours, theirs = front_end.to_log_bands(front_end.compute(silence)), kaldi_fbank(silence, options)
    np.testing.assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), atol=0.12)
    np.testing.assert_allclose(ours.std(axis=0), theirs.std(axis=0), atol=0.12)


@pytest.mark.parametrize("kind", ["mfcc", "mvdr"])
def test_from_power_finishes_what_power_spectrum_began(kind, kernel):
    front_end, samples = FrontEnd(FrontEndOptions.for_rate(8000, kind), 1.1), voice(8000)
    got = front_end.from_power(front_end.power_spectrum(samples))
    np.testing.assert_array_equal(got, front_end.compute(samples))


def test_log_bands_convert_both_ways():
    front_end, samples = FrontEnd(PLAIN), voice(16000)
    cepstra = front_end.compute(samples)
    bands = kaldi_fbank(samples, PLAIN)
    np.testing.assert_allclose(front_end.from_log_bands(bands), cepstra, atol=1e-3)
    smooth = scipy.fft.idct(scipy.fft.dct(bands)[:, :13], n=23)
    np.testing.assert_allclose(front_end.to_log_bands(cepstra), smooth, atol=1e-3)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e300])
def test_bad_samples_are_refused_and_the_stream_goes_on(bad):
    front_end, samples = FrontEnd(DEFAULT), voice(16000)
    stream = front_end.stream()
    start = stream.accept(samples[:1000])
    with pytest.raises(InputError, match="NaN, infinite"):
        stream.accept([0, bad])
    got = np.concatenate([start, stream.accept(samples[1000:])])
    np.testing.assert_array_equal(got, front_end.compute(samples))


def test_other_bad_input_is_refused():
    front_end = FrontEnd(DEFAULT)
    with pytest.raises(InputError, match="one channel"):
        front_end.compute(np.zeros((1000, 2)))
    with pytest.raises(InputError, match=r"\(frames, 257\)"):
        front_end.from_power(np.ones((3, 256)))
    with pytest.raises(InputError, match="NaN"):
        front_end.from_power(np.full((3, 257), np.nan))
    with pytest.raises(UsageError, match="--use-energy=false"):
        FrontEnd(FrontEndOptions()).from_power(np.ones((3, 257)))
    with pytest.raises(UsageError, match="VTLN warp"):
        FrontEnd(DEFAULT, float("nan"))
    with pytest.raises(UsageError, match="--vtln-high"):
        FrontEnd(replace(DEFAULT, high_freq=7000), 0.9)
