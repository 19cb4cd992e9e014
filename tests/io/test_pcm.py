import io

import numpy as np
import pytest
import soundfile

from hushmm import InputError, UsageError
from hushmm.io import pcm
from hushmm.io.pcm import read_pcm
from hushmm.io.wav import read_wav_layout
from support.live import chunks

SAMPLES = np.random.default_rng(0).integers(-32768, 32768, 300).astype("<i2")


def saved(samples, subtype="PCM_16", kind="WAV"):
    file = io.BytesIO()
    soundfile.write(file, samples, 22050, subtype, format=kind)
    return file.getvalue()


def read(data, size, rate=None):
    rate, pieces = read_pcm(chunks(data, size), rate)
    return rate, (32768 * np.concatenate([[], *pieces])).tolist()


@pytest.mark.parametrize("size", [1, 7, 10000])
def test_pieces_may_split_a_sample_or_the_header(size):
    assert read(SAMPLES.tobytes(), size, 8000) == (8000, SAMPLES.tolist())
    assert read(saved(SAMPLES), size) == (22050, SAMPLES.tolist())
    assert read(saved(np.c_[SAMPLES, SAMPLES]), size) == (22050, SAMPLES.tolist())


def test_an_odd_byte_and_a_wrong_rate_are_warned_of(caplog):
    assert read(saved(SAMPLES) + b"x", 64, 8000) == (22050, SAMPLES.tolist())
    assert "says 22050 Hz" in caplog.text
    assert "within a sample" in caplog.text


@pytest.mark.parametrize(
    "data", [saved(SAMPLES, "PCM_U8"), saved(SAMPLES, kind="FLAC"), saved(SAMPLES)[:30]]
)
def test_other_formats_get_the_cure(data):
    with pytest.raises(InputError, match="S16_LE"):
        read(data, 16, 8000)


def test_only_raw_samples_need_a_rate():
    assert read(b"", 1) == (None, [])
    with pytest.raises(UsageError, match="--rate"):
        read(SAMPLES.tobytes(), 64)


def test_channels_that_cancel_are_warned_of_once(caplog):
    for other in (SAMPLES, 0 * SAMPLES):
        read(saved(np.c_[SAMPLES, other]), 400)
    assert not caplog.messages
    read(saved(np.c_[SAMPLES, ~SAMPLES]), 400)
    assert ["opposite polarity" in message for message in caplog.messages] == [True]


SPEECH = (np.sin(np.arange(8000) / 5) * np.hanning(8000) * 4000).astype("<i2")


@pytest.mark.parametrize(
    ("subtype", "endian", "name"),
    [
        ("PCM_16", "BIG", "big-endian"),
        ("FLOAT", "LITTLE", "floats"),
        ("PCM_32", "LITTLE", "S32_LE"),
        ("PCM_24", "LITTLE", "S24_3LE"),
        ("PCM_U8", "LITTLE", "(U8)"),
        ("ULAW", "LITTLE", "µ-law"),
        ("ALAW", "LITTLE", "A-law"),
    ],
)
def test_raw_samples_of_another_kind_are_named(caplog, subtype, endian, name):
    file = io.BytesIO()
    soundfile.write(file, SPEECH / 32768, 8000, subtype, endian, "RAW")
    read(bytes(12288) + file.getvalue(), 1000, 8000)
    assert [name in message for message in caplog.messages] == [True]


def test_right_samples_are_not_doubted(caplog):
    noise = np.random.default_rng(0).normal(size=8000)
    for samples in (SPEECH, SPEECH & -256, 3 * noise, 3000 * noise, 32000 * np.sign(noise)):
        read(samples.astype("<i2").tobytes(), 1000, 8000)
    assert not caplog.messages


@pytest.mark.parametrize(("data", "name"), [(b"\x1a\x45\xdf\xa3", "WebM"), (b"\0\0\0 ftyp", "m4a")])
def test_a_container_is_named(data, name):
    with pytest.raises(InputError, match=name):
        read(data + bytes(99), 3, 48000)


def test_wavs_in_a_row_lose_their_headers_and_tags(caplog):
    data = saved(SAMPLES) + b"LIST\3\0\0\0abc\0" + saved(SAMPLES)
    assert read(data, 7) == (22050, 2 * SAMPLES.tolist())
    assert not caplog.messages
    read(data[:-100], 7)
    assert "shorter than its header" in caplog.text


def test_a_recorder_that_stops_at_two_gibibytes_is_an_error():
    layout = read_wav_layout(io.BytesIO(saved(SAMPLES)))._replace(stated_bytes=2**31)
    with pytest.raises(InputError, match=r"2 GiB.*-t raw"):
        sum(map(len, pcm._wav_data(pcm._Bytes(iter([bytes(2**21)] * 2**10)), layout)))


def test_two_talkers_get_a_warning_and_can_be_chosen(caplog):
    data = saved(np.c_[SAMPLES, SAMPLES[::-1]])
    _, pieces = read_pcm(chunks(data, 9000), None, channel=1)
    assert (32768 * next(pieces)).tolist() == SAMPLES[::-1].tolist()
    assert not caplog.messages
    read(data, 9000)
    assert "two talkers" in caplog.text
