import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soxr

from hushmm import InputError, Recognizer, UsageError
from hushmm.features.front_end import FrontEnd
from hushmm.noise.methods import METHODS
from support import language
from support.live import chunks, conversation, hiss, timed

SPOKEN = language.with_noise(language.say("mash emu she", tail=0.6), (25, 15))


@pytest.fixture(scope="module")
def recognizer(tiny_model):
    return Recognizer(tiny_model)


def streamed(recognizer, samples, size, *args, **options):
    stream = recognizer.stream(*args, **options)
    for chunk in chunks(samples, size):
        assert stream.feed(chunk) == []
    return stream.finish()


@pytest.mark.parametrize(
    ("noise", "size"), [(None, 1), *((name, size) for name in METHODS for size in (160, 4096))]
)
def test_chunks_give_what_one_piece_gives(tiny_model, noise, size):
    recognizer = Recognizer(tiny_model, noise=noise)
    samples = language.say("mash she" if size > 1 else "she", lead=0.2, tail=0.1).samples
    whole, pieces = recognizer.decode(samples), streamed(recognizer, samples, size)
    assert whole.words
    assert pieces.words == whole.words
    assert pieces.snr_db == pytest.approx(whole.snr_db, abs=1e-3)
    np.testing.assert_array_equal(pieces.noise_track, whole.noise_track)


@pytest.mark.parametrize(("rate", "size"), [(16000, 37), (44100, 160), (48000, 10000)])
def test_other_rates_are_resampled_alike_for_any_chunks(recognizer, rate, size):
    samples = soxr.resample(SPOKEN.samples, language.RATE, rate)
    result = streamed(recognizer, samples, size, rate)
    assert result.text == SPOKEN.text
    assert result.words == recognizer.decode(samples, rate).words


@pytest.mark.parametrize("size", [1, 50])
def test_frames_may_stand_in_for_samples(recognizer, size):
    frames = FrontEnd(recognizer.model.front_end).compute(SPOKEN.samples * 32768)
    stream = recognizer.stream()
    for chunk in chunks(frames, size):
        stream.feed_frames(chunk)
    assert stream.finish().words == recognizer.decode(SPOKEN.samples).words


def test_mean_normalised_frames_are_refused_as_in_decode(recognizer):
    frames = FrontEnd(recognizer.model.front_end).compute(SPOKEN.samples * 32768)
    stream = recognizer.stream()
    stream.feed_frames(frames - frames.mean(axis=0))
    with pytest.raises(InputError, match="mean"):
        stream.finish()


def test_partial_words_grow_to_the_result(recognizer):
    stream, seen = recognizer.stream(), []
    assert (stream.partial, stream.noise_db) == ((), None)
    for chunk in chunks(SPOKEN.samples, 400):
        stream.feed(chunk)
        seen.append(" ".join(word.text for word in stream.partial))
    assert {"", "mash", "mash emu", "mash emu she"} <= set(seen)
    assert stream.finish().words == recognizer.decode(SPOKEN.samples).words


@pytest.mark.parametrize("level_db", [-45, -25])
def test_the_noise_level_is_in_db_of_full_scale(recognizer, level_db):
    stream = recognizer.stream()
    stream.feed(hiss(2, 10 ** (level_db / 20)))
    assert stream.noise_db == pytest.approx(level_db, abs=2)


def test_estimates_carry_over_only_when_asked(recognizer):
    earlier = streamed(recognizer, hiss(1, 0.03), 4096)
    fresh = streamed(recognizer, SPOKEN.samples, 4096).noise_track
    carried = streamed(recognizer, SPOKEN.samples, 4096, after=earlier).noise_track
    np.testing.assert_array_equal(
        fresh, Recognizer(recognizer.model).decode(SPOKEN.samples).noise_track
    )
    np.testing.assert_array_equal(
        carried, recognizer.decode(SPOKEN.samples, after=earlier).noise_track
    )
    assert not np.array_equal(fresh, carried)


def test_threads_share_a_recogniser(recognizer, tiny_test_set):
    audio = [spoken.samples for spoken in tiny_test_set.values()]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda one: streamed(recognizer, one, 800).words, audio))
    assert together == [recognizer.decode(one).words for one in audio]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.array([0.0, np.nan]), "NaN"),
        (np.full(9, 3000.0), "Divide"),
        (np.zeros((9, 2)), "one channel"),
        (b"\0\0", "int16"),
    ],
)
def test_a_refused_chunk_leaves_the_stream_as_it_was(recognizer, bad, cause):
    stream = recognizer.stream()
    stream.feed(SPOKEN.samples[:5000])
    with pytest.raises(InputError, match=cause):
        stream.feed(bad)
    stream.feed(SPOKEN.samples[5000:, None])
    assert stream.finish().words == recognizer.decode(SPOKEN.samples).words


@pytest.mark.parametrize("n_samples", [0, 5, 250])
def test_next_to_nothing_gives_no_words(recognizer, n_samples):
    assert streamed(recognizer, np.zeros(n_samples, np.int16), 100).words == ()


def test_misuse_is_explained(recognizer):
    stream = recognizer.stream()
    stream.feed([0.0])
    with pytest.raises(InputError, match="39 columns"):
        stream.feed_frames(np.ones((2, 39)))
    with pytest.raises(UsageError, match="was fed samples"):
        stream.feed_frames(np.ones((2, 13)))
    stream.finish()
    with pytest.raises(UsageError, match="is finished"):
        stream.feed([0.0])
    with pytest.raises(InputError, match="sample rate of 0"):
        recognizer.stream(0)
    with pytest.raises(UsageError, match="whole utterance"):
        Recognizer(recognizer.model, passes=2).stream()


def test_a_long_recording_keeps_its_times_in_flat_memory(tiny_model, tmp_path):
    recognizer = Recognizer(tiny_model, keep_noise_track=False)
    once = conversation()[0][: 80 * 600]  # a whole number of frames
    peaks = {}
    for repeats in (12, 24):
        audio = SPOKEN._replace(samples=np.tile(once, repeats))
        path = language.save_wav(tmp_path / "long.wav", audio)
        tracemalloc.start()
        result = recognizer.decode(path)
        peaks[repeats] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert result.text.split() == ["emu", "ice", "mash", "she", "miso", "emu"] * 24
    for (_, *early), (_, *late) in zip(
        timed(result.words[6:12]), timed(result.words[-6:]), strict=True
    ):
        assert np.subtract(late, early) == pytest.approx(22 * 6.0, abs=0.021)
    assert peaks[24] - peaks[12] < 12 * 600 * 13 * 4  # less than the added frames' cepstra
