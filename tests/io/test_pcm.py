import io

import numpy as np
import pytest
import soundfile

from hushmm import InputError, UsageError
from hushmm.io.pcm import read_pcm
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
    for other in (SAMPLES, 0 * SAMPLES, SAMPLES[::-1]):
        read(saved(np.c_[SAMPLES, other]), 400)
    assert not caplog.messages
    read(saved(np.c_[SAMPLES, ~SAMPLES]), 400)
    assert ["opposite polarity" in message for message in caplog.messages] == [True]
