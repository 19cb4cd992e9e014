import pickle
import struct
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
import soxr

from hushmm.errors import InputError
from hushmm.io.utterance import Utterance
from support.files import RATE, only, save_audio, save_texts, tone

TONE = tone()


@pytest.mark.parametrize(
    ("name", "form", "tolerance"),
    [
        ("a.wav", {"subtype": "PCM_16"}, 0),
        ("a.wav", {"subtype": "PCM_U8"}, 256),
        *[("a.wav", {"subtype": s}, 0) for s in ("PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
        *[("a.wav", {"subtype": s}, 256) for s in ("ULAW", "ALAW")],
        ("a.wav", {"format": "WAVEX", "subtype": "PCM_24"}, 0),
        ("a.wav", {"format": "RF64"}, 0),
        ("a.wav", {"endian": "BIG"}, 0),
        ("a.wav", {"subtype": "MS_ADPCM"}, 800),
        ("misnamed.wav", {"format": "FLAC"}, 0),
        ("Prise é 1.WAV", {}, 0),
        ("no ending", {"format": "WAV"}, 0),
        ("a.flac", {}, 0),
        ("a.aiff", {}, 0),
        ("a.sph", {"format": "NIST"}, 0),
        ("a.ogg", {}, 800),
        ("a.mp3", {}, 800),
    ],
)
def test_every_format_gives_the_tone(tmp_path, name, form, tolerance):
    utterance = only(save_audio(tmp_path / name, TONE, **form))
    samples = utterance.samples(RATE)
    assert (utterance.native_rate(), samples.dtype) == (RATE, np.float32)
    np.testing.assert_allclose(samples[500:3500], TONE[500:3500], atol=tolerance)


@pytest.mark.parametrize("scale", [1, 65536])
def test_integers_saved_as_floats_keep_their_level(tmp_path, scale):
    soundfile.write(tmp_path / "a.wav", TONE * scale, RATE, subtype="FLOAT")
    np.testing.assert_array_equal(only(tmp_path / "a.wav").samples(RATE), TONE)


@pytest.mark.parametrize("rate", [6000, 16000, 44100])
def test_resampling_has_no_seams_and_no_delay(tmp_path, rate):
    samples = only(save_audio(tmp_path / "a.wav", tone(12, rate), rate)).samples(RATE)
    assert len(samples) == 12 * RATE
    np.testing.assert_allclose(samples[200:-200], tone(12)[200:-200], atol=3)


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "flac"])
def test_blocks_and_segments_equal_one_whole_read(tmp_path, suffix):
    noise = soxr.resample(np.random.default_rng(0).normal(0, 3000, 4 * RATE), RATE, 44100)
    path = save_audio(tmp_path / f"a.{suffix}", noise, 44100)
    whole = soundfile.read(path)[0] * 32768
    np.testing.assert_allclose(only(path).samples(44100), whole, atol=0.1)
    data = save_texts(tmp_path, {"wav.scp": f"r {path}", "segments": "u r 2.5 3.5"})
    np.testing.assert_allclose(only(data).samples(44100), whole[110250:154350], atol=0.1)


HISS = np.random.default_rng(0).integers(-20, 20, len(TONE))


@pytest.mark.parametrize(
    "channels",
    [(TONE, TONE), (TONE, 0 * TONE), (HISS + 9000, TONE), (TONE, -TONE), (HISS, TONE, TONE, HISS)],
    ids=["same", "dead", "dead with dc", "inverted", "four"],
)
def test_channels_mix_to_the_mono_signal(tmp_path, channels):
    frames = np.column_stack(channels)
    np.testing.assert_array_equal(only(save_audio(tmp_path / "a.wav", frames)).samples(RATE), TONE)
    given = Utterance.from_samples("a", frames.astype(np.int16), RATE)
    np.testing.assert_array_equal(given.samples(RATE), TONE)


def test_a_channel_that_wakes_late_is_kept(tmp_path):
    left, right = np.r_[tone(10), 0 * tone(10)], np.r_[0 * tone(10), tone(10)]
    samples = only(save_audio(tmp_path / "a.wav", np.c_[left, right])).samples(RATE)
    np.testing.assert_array_equal(samples, (left + right) / 2)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
@pytest.mark.parametrize("length", [0, 0xFFFFFFFF, 0x7FFFF000, 0x80000000])
def test_a_placeholder_length_reads_to_the_end(tmp_path, caplog, subtype, length):
    path = save_audio(tmp_path / "a.wav", subtype=subtype)
    data = bytearray(path.read_bytes())
    for at in (4, data.index(b"data") + 4):
        struct.pack_into("<I", data, at, length)
    path.write_bytes(data)
    np.testing.assert_array_equal(only(path).samples(RATE), TONE)
    assert not caplog.messages


def test_a_streamed_flac_has_no_length(tmp_path):
    path = save_audio(tmp_path / "a.flac")
    data = bytearray(path.read_bytes())
    data[22:26] = bytes(4)
    path.write_bytes(data)
    np.testing.assert_array_equal(only(path).samples(RATE), TONE)


@pytest.mark.parametrize("n_samples", [0, 5])
def test_tags_around_the_samples_are_not_audio(tmp_path, n_samples):
    path = save_audio(tmp_path / "a.wav", TONE[:n_samples])
    data, tag = path.read_bytes(), b"LIST\3\0\0\0abc\0"
    body = data[8:36] + tag + data[36:] + tag
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    np.testing.assert_array_equal(only(path).samples(RATE), TONE[:n_samples])
    assert len(only(path).samples(2 * RATE)) == 2 * n_samples


def test_a_cut_wav_gives_what_it_has_and_a_warning(tmp_path, caplog):
    path = save_audio(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes()[: 44 + 201])
    np.testing.assert_array_equal(only(path).samples(RATE), TONE[:100])
    assert "shorter than its header" in caplog.text


def test_a_file_of_no_bytes_is_empty_audio(tmp_path, caplog):
    (tmp_path / "a.wav").touch()
    assert len(only(tmp_path / "a.wav").samples(RATE)) == 0
    assert "a.wav: the file is empty" in caplog.text


@pytest.mark.parametrize(
    ("name", "data", "cure"),
    [
        ("my memo.m4a", b"\0\0\0\x20ftypM4A " + bytes(99), r"-i '\S*/my memo.m4a' .*memo.wav'$"),
        ("cut.wav", b"RIFF\0\0\0\0", r"ffmpeg -i \S*/cut.wav \S*/cut.converted.wav$"),
        ("commands.txt", b"go left\n", "not audio. Put --grammar"),
        ("a.hushmm", b"PK\3\4\0\0", "not audio.*--model"),
        ("a.sph", b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n", "sph2pipe"),
        ("a.raw", b"\xff\xfb\x90\0" * 25, "sox -t raw"),
    ],
    ids=["m4a", "cut", "text", "model", "shorten", "raw"],
)
def test_an_unreadable_format_gets_its_converter(tmp_path, name, data, cure):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cure):
        only(tmp_path / name).samples(RATE)


def test_nan_and_absurd_rates_are_refused(tmp_path):
    with pytest.raises(InputError, match="NaN"):
        only(save_audio(tmp_path / "a.wav", [0, np.nan], subtype="FLOAT")).samples(RATE)
    with pytest.raises(InputError, match="1 Hz is outside"):
        only(save_audio(tmp_path / "a.wav", rate=1)).samples(RATE)


def test_an_hour_is_read_in_constant_memory(tmp_path):
    path = save_audio(tmp_path / "a.wav", [], 16000)
    with path.open("ab") as file:  # the header's length of 0 is a placeholder
        file.truncate(44 + 2 * 16000 * 3600)
    tracemalloc.start()
    n_samples = sum(map(len, only(path).audio_blocks(RATE)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (n_samples, peak < 4 << 20) == (3600 * RATE, True)


def test_an_utterance_travels_between_folders_and_threads(tmp_path, monkeypatch):
    monkeypatch.chdir(save_audio(tmp_path / "in/a.flac").parent)
    sent = pickle.dumps(only("a.flac"))
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        loads = list(pool.map(pickle.loads(sent).samples, [RATE] * 8))
    np.testing.assert_array_equal(loads, [TONE] * 8)


def test_given_samples_are_scaled_and_copied():
    floats = TONE / 32768
    utterance = Utterance.from_samples("my take", floats, RATE, text="go left")
    floats[:] = utterance.samples(RATE)[:] = 0
    np.testing.assert_array_equal(utterance.samples(RATE), TONE)
    assert (utterance.key, utterance.text) == ("my_take", ("go", "left"))


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (TONE, RATE, "Divide them by 32768"),
        (TONE.astype(np.int32), RATE, "not int32"),
        (np.zeros((2, 100)), RATE, "shape"),
        ([[0.0], [0.0, 0.0]], RATE, "shape"),
        ([np.inf], RATE, "infinite"),
        ([0.0], 16, "16 Hz"),
    ],
)
def test_given_samples_are_checked(samples, rate, cause):
    with pytest.raises(InputError, match=cause):
        Utterance.from_samples("a", samples, rate)


def test_an_ogg_that_is_cut_before_its_first_samples_has_a_warning(tmp_path, caplog):
    path = save_audio(tmp_path / "a.ogg")
    path.write_bytes(path.read_bytes()[:-20])
    assert len(only(path).samples(RATE)) == 0
    assert "a.ogg: it holds no samples" in caplog.text
