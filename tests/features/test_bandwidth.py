"""Audio with less bandwidth than the model's gets its empty bands filled in."""

import numpy as np
import pytest
import soxr

import hushmm
from hushmm.features import loading
from hushmm.features.bandwidth import _RIPPLE, _warn_of_rate, cepstra_stream, missing_bands
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions
from support import language
from support.front_end import voice
from support.live import chunks, timed

WIDE = FrontEndOptions.for_rate(16000)


def test_the_cepstra_are_the_posterior_mean_given_the_heard_bands():
    rng, plain = np.random.default_rng(0), FrontEnd(WIDE)
    samples = np.round(soxr.resample(voice(8000, 1), 8000, 16000)).astype("f4")
    root = rng.normal(size=(13, 13)) * 5
    mean, covariance = plain.compute(voice(16000, 1)).mean(axis=0).astype(float), root @ root.T
    stream = cepstra_stream(FrontEnd(WIDE, usual_cepstra=(mean, covariance)), 8000)
    filled = np.concatenate([stream.accept(samples), stream.finish()])

    heard = ~missing_bands(plain, 8000)
    bands = np.log(plain.power_spectrum(samples) @ plain.mel_banks.T)[:, heard]
    basis = plain.to_log_bands(np.eye(13, dtype="f4"))[:, heard].astype(float)
    precision = np.linalg.inv(covariance)
    information = precision + basis @ basis.T / _RIPPLE
    expected = np.linalg.solve(information, (precision @ mean + bands @ basis.T / _RIPPLE).T).T
    assert filled == pytest.approx(expected, abs=0.02)


def widened(samples):
    """At 16 kHz, with a treble that follows the rest, as speech's does."""
    wide = soxr.resample(samples, language.RATE, 16000)
    return wide * (1 + 0.5 * (-1) ** np.arange(len(wide)))


@pytest.fixture(scope="module")
def wide_recognizer(tiny_lexicon):
    data = [
        hushmm.Utterance.from_samples(key, widened(one.samples), 16000, text=one.words)
        for key, one in language.corpus(24).items()
    ]
    return hushmm.Recognizer(hushmm.train(data, lexicon=tiny_lexicon, jobs=1))


@pytest.mark.parametrize("rate", [8000, 16000])
def test_narrow_audio_is_understood_however_it_was_saved(
    wide_recognizer, tiny_test_set, rate, monkeypatch
):
    said = {key: one.words for key, one in tiny_test_set.items()}
    saved = [
        hushmm.Utterance.from_samples(key, soxr.resample(one.samples, 8000, rate), rate)
        for key, one in tiny_test_set.items()
    ]

    def errors():
        return hushmm.score(said, {u.key: wide_recognizer.decode(u).text for u in saved}).errors

    filled = errors()
    monkeypatch.setattr(loading, "cepstra_stream", lambda front_end, _: front_end.stream())
    assert filled <= errors() / 3


def test_a_narrow_stream_gives_what_its_file_gives(wide_recognizer):
    spoken, stream = language.say("emu mash ice"), wide_recognizer.stream(8000)
    for chunk in chunks(spoken.samples, 160):
        stream.feed(chunk)
    whole = wide_recognizer.decode(spoken.utterance("narrow"))
    assert whole.text == spoken.text
    assert timed(stream.finish().words) == timed(whole.words)


@pytest.mark.parametrize(
    "options", [{"enhance": "kalman"}, {"enhance": "pf"}, {"adapt": "vtln"}], ids=str
)
def test_methods_that_want_a_spectrum_keep_the_filled_bands(wide_recognizer, options):
    recognizer = hushmm.Recognizer(wide_recognizer.model, **options)
    assert recognizer.decode(language.say("mash ice she").utterance("a")).text == "mash ice she"


def test_a_silent_start_does_not_hide_the_bandwidth(wide_recognizer):
    samples = np.pad(soxr.resample(language.say("mash ice she").samples, 8000, 16000), (80_000, 0))
    assert wide_recognizer.decode(samples).text == "mash ice she"


def test_a_stream_warns_of_audio_that_proves_narrow(wide_recognizer, caplog):
    _warn_of_rate.cache_clear()
    stream = wide_recognizer.stream()
    stream.feed(soxr.resample(language.say("mash ice she emu").samples, 8000, 16000))
    stream.finish()
    assert "nothing above 4000 Hz" in caplog.text


def test_a_noise_sample_with_no_treble_is_taken_as_it_is(wide_recognizer, caplog):
    _warn_of_rate.cache_clear()
    noise = soxr.resample(np.random.default_rng(0).normal(0, 0.01, 16000), 8000, 16000)
    recognizer = hushmm.Recognizer(wide_recognizer.model, noise="static", noise_sample=noise)
    track = recognizer.decode(widened(language.say("mash").samples)).noise_track
    front_end = FrontEnd(wide_recognizer.model.front_end)
    truth = front_end.to_log_bands(front_end.compute(32768 * noise)).mean(axis=0)
    assert track[0] == pytest.approx(truth, abs=0.1)
    assert not caplog.text
