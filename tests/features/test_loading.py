import struct
from dataclasses import replace

import kaldiio
import numpy as np
import pytest
import soundfile
import soxr

from hushmm.errors import InputError
from hushmm.features.columns import for_archive
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.features.loading import cepstra, cepstra_blocks
from hushmm.features.options import FrontEndOptions
from hushmm.io.inputs import read_inputs
from hushmm.io.utterance import Utterance
from support.files import only, save_texts
from support.front_end import kaldi_fbank, kaldi_mfcc, voice

PLAIN = replace(FrontEndOptions.for_rate(16000), dither=0)
SAMPLES = voice(16000)
MFCC, FBANK, PLP, USER = 6, 7, 11, 9
E, N, D, A, C0 = 0x40, 0x80, 0x100, 0x200, 0x2000


def load(values, options=PLAIN, htk_kind=None, warp=1.0):
    utterance = Utterance.from_matrix("utt7", values, htk_kind=htk_kind)
    return cepstra(utterance, FrontEnd(options, warp))


def assert_is_the_audios(got, options=PLAIN):
    expected = FrontEnd(options).compute(SAMPLES)
    np.testing.assert_allclose(got, expected, atol=1e-3, strict=True)
    assert got.flags.c_contiguous


@pytest.mark.parametrize("snip_edges", [True, False])
def test_a_long_file_comes_in_blocks_with_the_same_bits(tmp_path, snip_edges):
    samples = voice(16000, 10).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", samples, 16000)
    front_end = FrontEnd(replace(PLAIN, dither=1, snip_edges=snip_edges))
    blocks = list(cepstra_blocks(next(read_inputs([tmp_path / "a.wav"])), front_end))
    assert len(blocks) > 1
    np.testing.assert_array_equal(np.concatenate(blocks), front_end.compute(samples))


def test_audio_at_another_rate_is_resampled():
    front_end = FrontEnd(replace(PLAIN, high_freq=7000))
    utterance = Utterance.from_samples("a", soxr.resample(SAMPLES, 16000, 44100) / 32768, 44100)
    got, expected = cepstra(utterance, front_end), front_end.compute(SAMPLES)
    np.testing.assert_allclose(got[1:-1], expected[1:-1], atol=0.05)


def test_empty_input_gives_no_frames():
    short = Utterance.from_samples("a", np.zeros(5, np.int16), 16000)
    assert list(cepstra_blocks(short, FrontEnd(PLAIN))) == []
    assert cepstra(short, FrontEnd(PLAIN)).shape == load(np.zeros((0, 0))).shape == (0, 13)


@pytest.mark.parametrize("n_blocks", [1, 2, 3])
@pytest.mark.parametrize("make", [kaldi_mfcc, kaldi_fbank])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"htk_compat": True},
        {"use_energy": True},
        {"use_energy": True, "htk_compat": True},
        {"num_ceps": 23},  # then only the numbers tell cepstra from filter banks
        {"num_mel_bins": 26},  # as wide as cepstra with deltas
        {"num_mel_bins": 39},
    ],
    ids=str,
)
def test_kaldis_matrices_become_the_audios_cepstra(change, make, n_blocks):
    options = replace(PLAIN, **change)
    static = make(SAMPLES, options)
    values = add_deltas(static)[:, : n_blocks * static.shape[1]]
    assert_is_the_audios(load(values, options), options)


@pytest.mark.parametrize("htk_compat", [True, False])
def test_an_energy_column_that_the_model_does_not_use_is_dropped(htk_compat):
    options = replace(PLAIN, htk_compat=htk_compat)
    assert_is_the_audios(load(kaldi_fbank(SAMPLES, replace(options, use_energy=True)), options))


@pytest.mark.parametrize("use_energy", [True, False])
@pytest.mark.parametrize("htk_compat", [True, False])
def test_archives_are_written_in_kaldis_order(htk_compat, use_energy):
    options = replace(PLAIN, htk_compat=htk_compat, use_energy=use_energy)
    got = for_archive(FrontEnd(options).compute(SAMPLES), options)
    np.testing.assert_allclose(got, kaldi_mfcc(SAMPLES, options), atol=1e-3)


def test_htk_layouts_become_the_audios_cepstra(caplog):
    options = replace(PLAIN, low_freq=21)  # the warning comes once for each set of options
    mfcc_0 = kaldi_mfcc(SAMPLES, replace(options, htk_compat=True))
    fbank_e = kaldi_fbank(SAMPLES, replace(options, htk_compat=True, use_energy=True))
    mfcc_0_e = np.hstack([mfcc_0, fbank_e[:, -1:]])
    for kind, values in {
        MFCC | C0: mfcc_0,
        MFCC | C0 | D | A: add_deltas(mfcc_0),
        MFCC | C0 | E | D: add_deltas(mfcc_0_e)[:, :28],
        MFCC | C0 | E | N | D | A: np.delete(add_deltas(mfcc_0_e), 13, axis=1),
        FBANK: fbank_e[:, :-1],
        FBANK | E | D | A: add_deltas(fbank_e),
        USER: kaldi_mfcc(SAMPLES, options),
    }.items():
        assert_is_the_audios(load(values, options, kind), options)
    assert caplog.text.count("USEPOWER=T NUMCHANS=23 LOFREQ=21 HIFREQ=8000") == 1
    with_energy = replace(options, use_energy=True)
    assert_is_the_audios(load(mfcc_0_e, with_energy, MFCC | C0 | E), with_energy)


@pytest.mark.parametrize(
    ("width", "kind", "message"),
    [
        (13, MFCC | E, "no C0.*TARGETKIND=MFCC_0"),
        (25, MFCC | C0 | N | D, "no C0"),
        (13, PLP | C0, "of kind PLP"),
        (20, MFCC | C0, "20 columns.*NUMCEPS=12"),
        (26, FBANK, "26 columns.*NUMCHANS=23"),
        (40, None, "40 columns.*13 MFCCs or 23 log-mel.*hushmm features"),
    ],
)
def test_a_matrix_that_does_not_fit_gets_the_cure(width, kind, message):
    with pytest.raises(InputError, match=f"^utt7: .*{message}"):
        load(np.ones((20, width)), htk_kind=kind)


@pytest.mark.parametrize("period_ms", [5, 10, 20])
@pytest.mark.parametrize("name", ["a.htk", "htk.scp", "data"])
def test_a_stated_frame_period_must_be_the_models(tmp_path, name, period_ms):
    values = kaldi_mfcc(SAMPLES, PLAIN)
    header = struct.pack(">iihH", len(values), period_ms * 10_000, 4 * 13, USER)
    (tmp_path / "a.htk").write_bytes(header + values.astype(">f4").tobytes())
    (tmp_path / "htk.scp").write_text("a a.htk")
    save_texts(tmp_path / "data", {"frame_shift": f"{period_ms / 1000}"})
    kaldiio.save_ark(f"{tmp_path}/a.ark", {"a": values}, f"{tmp_path}/data/feats.scp")
    if period_ms == 10:
        assert_is_the_audios(cepstra(only(tmp_path / name), FrontEnd(PLAIN)))
    else:
        with pytest.raises(InputError, match=f"frame period is {period_ms} ms.*every 10 ms"):
            cepstra(only(tmp_path / name), FrontEnd(PLAIN))


def test_a_width_that_fits_by_chance_is_not_misread():
    for n_bands in (26, 39):
        with pytest.raises(InputError, match=f"{n_bands} columns"):
            load(kaldi_fbank(SAMPLES, replace(PLAIN, num_mel_bins=n_bands)))
    with pytest.raises(InputError, match="23 columns"):
        load(kaldi_mfcc(SAMPLES, replace(PLAIN, num_ceps=23)))


def test_other_matrices_that_cannot_serve():
    bands = kaldi_fbank(SAMPLES, PLAIN)
    with pytest.raises(InputError, match="not logarithms"):
        load(np.exp(bands))
    with pytest.raises(InputError, match="no energy column"):
        load(bands, replace(PLAIN, use_energy=True))
    with pytest.raises(InputError, match="20 MVDR cepstra"):
        load(bands, FrontEndOptions.for_rate(16000, "mvdr"))
    with pytest.raises(InputError, match="VTLN"):
        load(bands, warp=0.9)


@pytest.mark.parametrize(
    ("made", "wanted", "kind", "cure"),
    [(False, False, MFCC | C0, "true"), (False, True, None, "true"), (True, False, None, "false")],
)
def test_c0_at_the_wrong_end_names_the_option(made, wanted, kind, cure):
    values = kaldi_mfcc(SAMPLES, replace(PLAIN, htk_compat=made))
    with pytest.raises(InputError, match=f"--htk-compat={cure}"):
        load(values, replace(PLAIN, htk_compat=wanted), kind)
