"""The default tracker: its moments, its smoother, and its recovery from bad audio."""

import numpy as np
import pytest
import scipy.fft

import hushmm
from hushmm.acoustic.mixtures import Mixture, Mixtures
from hushmm.acoustic.packed import PackedMixtures
from hushmm.features.front_end import FrontEnd
from hushmm.noise.auto import Auto, smoothed
from hushmm.search.decoder import Decoder, LiveSearch
from support import language, toy
from support.language import RATE

TEXT = "emu mash ice"


@pytest.fixture(scope="module")
def recognizer(tiny_model):
    return hushmm.Recognizer(tiny_model)


def hiss(seconds, rms, seed=0):
    return rms * np.random.default_rng(seed).normal(size=round(seconds * RATE))


def speech(text=TEXT, **options):
    return language.say(text, **options).samples


def in_hiss(samples, rms=0.01):
    return samples + hiss(len(samples) / RATE, rms, seed=1)


def true_level(model, samples):
    front_end = FrontEnd(model.front_end)
    return front_end.to_log_bands(front_end.compute(32768 * samples)).mean()


def test_it_is_the_default(tiny_model):
    noisy = in_hiss(speech())
    default, named = (hushmm.Recognizer(tiny_model, noise=n).decode(noisy) for n in (None, "auto"))
    assert default.text == TEXT
    assert np.array_equal(default.noise_track, named.noise_track)


@pytest.mark.parametrize("power", [0.6, 1.0])
@pytest.mark.parametrize("lift", [-2.0, 0.0, 2.0])
def test_the_compensated_density_is_that_of_monte_carlo_moments(kernel, power, lift):
    """Speech and noise are drawn, and added in the bands. Narrow speech keeps the series close."""
    n_ceps, n_bands, n_draws, scale = 5, 8, 200_000, 1e-3
    model = toy.Toy(3, n_ceps=n_ceps, n_bands=n_bands)
    rng, to_ceps = model.rng, toy.dct(n_ceps, n_bands)
    mean = rng.normal(size=(3, n_ceps)) * [[1], [0.03], [0.03]]
    variance = rng.uniform(0.02, 0.08, (3, n_ceps)) * [[1], [0.1], [0.02]]
    noise = rng.normal(size=n_ceps) * 0.5 + np.eye(n_ceps)[0] * lift * n_bands**0.5
    spread = rng.uniform(0.02, 0.08, (3, n_ceps)) * [[1], [0.1], [0.02]]

    x = (mean + variance**0.5 * rng.normal(size=(n_draws, 3, n_ceps))) @ to_ceps
    n = (np.outer([1, 0, 0], noise) + spread**0.5 * rng.normal(size=(n_draws, 3, n_ceps))) @ to_ceps

    def heard(order):  # a moment later, along that order's rate of change
        moved = [power * (one[:, 0] + scale * bool(order) * one[:, order]) for one in (x, n)]
        return np.logaddexp(*moved) @ to_ceps.T / power

    draws = np.hstack([heard(0), *((heard(order) - heard(0)) / scale for order in (1, 2))])
    centre, deviation = draws.mean(axis=0), draws.std(axis=0)

    lifter = np.tile(model.lifter, 3)
    one = Mixture(np.ones(1), mean.reshape(1, -1) * lifter, variance.reshape(1, -1) * lifter**2)
    packed = PackedMixtures(Mixtures.of([one] * 10), model.packed.basis)

    class Fixed(Auto):
        def arguments(self, setting):
            first, variances = noise.astype("f4"), spread.astype("f4").ravel()
            return packed, self, 2, first, 0.0, variances

    def cost(frame):
        decoder = Decoder(packed=packed, graph=model.graph, method=Fixed(sources=1, power=power))
        decoding = LiveSearch(decoder)
        decoding.accept((frame * lifter)[None])
        decoding.drain()
        return decoding.leader().cost

    # The cost is a parabola in each dimension, so three points give its mean and variance.
    middle = cost(centre)
    up, down = (np.array([cost(centre + s) for s in np.diag(side * deviation)]) for side in (1, -1))
    curvature = up + down - 2 * middle
    assert curvature == pytest.approx(1, rel=0.1)
    assert (up - down) / (2 * curvature) == pytest.approx(0, abs=0.2)  # deviations: the series bias


def test_smoothing_equals_the_joint_posterior():
    rng, n_frames, step, jitter = np.random.default_rng(0), 30, 0.1, 0.5
    heard, mean, variance, notes = rng.normal(size=n_frames).cumsum(), 0.0, 1.0, []
    for value in heard:
        gain = variance / (variance + jitter)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
        notes.append((mean, variance, step))
        variance += step
    prior = 1 + step * np.minimum.outer(np.arange(n_frames), np.arange(n_frames))
    expected = prior @ np.linalg.solve(prior + jitter * np.eye(n_frames), heard)
    assert smoothed(np.reshape(notes, (-1, 1, 3, 1))).ravel() == pytest.approx(expected)


def test_a_second_pass_follows_a_ramp_more_closely(tiny_model):
    spoken = speech("emu mash ice emu mash ice")
    noise = hiss(len(spoken) / RATE, 0.002) * np.logspace(0, 1.2, len(spoken))
    front_end = FrontEnd(tiny_model.front_end)
    truth = front_end.to_log_bands(front_end.compute(32768 * noise)).mean(axis=1)
    method = Auto(sources=1)
    tracks = [
        hushmm.Recognizer(tiny_model, noise=method, passes=n).decode(spoken + noise).noise_track
        for n in (1, 2)
    ]
    causal, hindsight = (np.abs(track.mean(axis=1) - truth).mean() for track in tracks)
    assert hindsight < 0.9 * causal


@pytest.mark.parametrize(("before", "after"), [(0.0006, 0.019), (0.047, 0.0015)])
def test_it_recovers_from_a_30_db_step_within_two_seconds(tiny_model, recognizer, before, after):
    parts = [in_hiss(speech(), before), hiss(2, after), in_hiss(speech(), after)]
    result = recognizer.decode(np.concatenate(parts))
    settled = round(100 * (len(parts[0]) / RATE + 2))
    assert result.noise_track[settled - 10 : settled].mean() == pytest.approx(
        true_level(tiny_model, parts[1]), abs=0.5
    )
    assert [word.text for word in result.words if word.end > settled / 100] == TEXT.split()


@pytest.mark.parametrize(
    "upset",
    [np.zeros(3 * RATE), np.sign(hiss(0.3, 1)) * 0.999],
    ids=["digital silence", "clipped burst"],
)
def test_it_recovers_after(tiny_model, recognizer, upset):
    parts = [in_hiss(speech()), upset, hiss(2, 0.01), in_hiss(speech())]
    result = recognizer.decode(np.concatenate(parts))
    settled = round(100 * sum(map(len, parts[:3])) / RATE)
    assert np.isfinite(result.noise_track).all()
    assert result.noise_track[settled - 10 : settled].mean() == pytest.approx(
        true_level(tiny_model, parts[2]), abs=0.5
    )
    assert [word.text for word in result.words if word.end > settled / 100] == TEXT.split()


def test_it_recovers_from_speech_that_it_took_for_noise(tiny_model):
    """The noise sample is speech, so the tracker starts as wrongly as it can."""
    vowel = speech("emu", lead=0, tail=0)
    recognizer = hushmm.Recognizer(tiny_model, noise_sample=vowel)
    result = recognizer.decode(in_hiss(speech(lead=1), 0.003))
    assert result.text == TEXT
    assert result.noise_track[90:100].mean() == pytest.approx(
        true_level(tiny_model, hiss(1, 0.003)), abs=0.5
    )


def test_an_hour_of_noise_leaves_it_as_good_as_new(tiny_model):
    stream = hushmm.Recognizer(tiny_model, keep_noise_track=False, max_active=8).stream()
    front_end = FrontEnd(tiny_model.front_end)
    minute = front_end.compute(32768 * hiss(60, 0.01))
    for _ in range(60):
        stream.feed_frames(minute)
    hour = stream.finish()
    assert hour.words == ()
    assert hushmm.Recognizer(tiny_model).decode(in_hiss(speech()), after=hour).text == TEXT


@pytest.mark.parametrize("rms", [0, 0.005])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x / 10,
        lambda x: x * 10,
        lambda x: x + 0.1,
        lambda x: np.pad(x, (RATE, 0)),
        lambda x: x[round(0.35 * RATE) :],
    ],
    ids=["-20 dB", "+20 dB", "DC offset", "digital silence first", "speech first"],
)
def test_recordings_as_they_come(recognizer, tiny_test_set, change, rms):
    def errors(edit):
        said = {key: one.words for key, one in tiny_test_set.items()}
        heard = {
            key: recognizer.decode(edit(in_hiss(one.samples, rms))).text
            for key, one in tiny_test_set.items()
        }
        return hushmm.score(said, heard).errors

    assert errors(change) <= errors(lambda x: x) + 1


@pytest.mark.parametrize("rms", [1e-4, 1e-2, 0.2])
def test_hiss_and_machines_alone_give_no_words(recognizer, rms):
    seconds = np.arange(5 * RATE) / RATE
    hum = sum(np.sin(2 * np.pi * 50 * k * seconds + k * k) / k for k in range(1, 30))
    rumble = scipy.fft.irfft(scipy.fft.rfft(hiss(5, 1)) / (1 + np.arange(len(hum) // 2 + 1) / 500))
    for noise in (hiss(5, 1), hum + hiss(5, 0.03), rumble * (1 + 0.3 * np.sin(20 * seconds))):
        assert recognizer.decode(rms * noise / noise.std()).words == ()


@pytest.mark.parametrize("tilt", [0, -1])
@pytest.mark.parametrize("snr", [5, 15, 25])
def test_the_reported_snr_follows_the_true_one(recognizer, snr, tilt):
    noisy = language.with_noise(language.say(TEXT, lead=1), snr, tilt=tilt)
    assert recognizer.decode(noisy.samples).snr_db == pytest.approx(snr, abs=3)


@pytest.mark.parametrize(
    ("model", "noise", "most_errors"),
    [("digits-1", "auto", 3), ("digits", "auto", 5), ("digits", "kp", 9)],
)
def test_closely_cut_words_are_not_taken_for_noise(real_data, model, noise, most_errors):
    names = ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]
    recognizer = hushmm.Recognizer(model, noise=noise)
    files = sorted((real_data / "fsdd/recordings").glob("*_[56].wav"))
    assert len(files) == 120
    assert sum(recognizer.decode(f).text != names[int(f.name[0])] for f in files) <= most_errors


@pytest.mark.parametrize("gain", [0.3, 3])
def test_a_short_noise_that_swells_is_no_word_and_keeps_its_level(tiny_model, recognizer, gain):
    noise = hiss(0.55, 0.003) * np.geomspace(1, gain, round(0.55 * RATE))
    result = recognizer.decode(noise)
    assert result.words == ()
    assert result.noise_track.mean() == pytest.approx(true_level(tiny_model, noise), abs=1)
