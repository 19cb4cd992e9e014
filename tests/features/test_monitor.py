import numpy as np
import pytest
import soundfile
import soxr

from hushmm.features import bandwidth
from hushmm.features.bandwidth import missing_bands
from hushmm.features.front_end import FrontEnd
from hushmm.features.loading import cepstra
from hushmm.features.monitor import AudioMonitor
from hushmm.features.options import FrontEndOptions
from hushmm.io.utterance import Utterance
from support.front_end import voice

WIDE = FrontEndOptions.for_rate(16000)


@pytest.fixture(autouse=True)
def nothing_said_yet():
    bandwidth._warn_of_rate.cache_clear()


def watched(samples, rate):
    monitor = AudioMonitor()
    cepstra(Utterance.from_samples("a", samples / 32768, rate), FrontEnd(WIDE), monitor)
    return monitor


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_the_clipped_share_is_that_of_the_recording(rate):
    sine = 2 * 32768 * np.sin(0.1 * np.arange(100_000))  # beyond full scale for 2/3 of the time
    monitor = watched(np.clip(sine, -32768, 32767), rate)
    assert monitor.clipped_share == pytest.approx(2 / 3, abs=0.01)
    assert "% of the samples are clipped" in monitor.clipping_report()


@pytest.mark.parametrize("gain", [0, 1, 30])
def test_unclipped_audio_is_not_reported_even_as_floats_beyond_full_scale(gain):
    assert watched(gain * voice(16000), 16000).clipping_report() is None


def test_a_monitor_that_heard_nothing_has_nothing_to_report():
    monitor = AudioMonitor()
    monitor.accept(np.zeros(0, np.float32))
    assert (monitor.clipped_share, monitor.original_rate(16000)) == (0, 16000)


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 48000])
def test_the_missing_bands_are_those_that_resampled_noise_leaves_weak(rate):
    front_end, noise = FrontEnd(WIDE), np.random.default_rng(0).normal(0, 1000, 64000)
    narrow = soxr.resample(soxr.resample(noise, 16000, rate), rate, 16000)
    kept, whole = (
        front_end.mel_banks @ front_end.power_spectrum(x).sum(0) for x in (narrow, noise)
    )
    missing = missing_bands(front_end, rate)
    assert (kept[missing] < 0.8 * whole[missing]).all()
    assert (kept[~missing] > 0.6 * whole[~missing]).all()


def test_narrow_audio_is_warned_of_once_for_each_rate(caplog):
    for rate in (8000, 16000, 8000, 11025, 44100):
        watched(voice(rate), rate)
    assert [message.split()[3] for message in caplog.messages] == ["8000", "11025"]
    assert "nothing above 4000 Hz, but the model listens up to 8000 Hz" in caplog.text


@pytest.mark.parametrize("saved_at", [16000, 44100])
def test_narrow_audio_saved_at_a_higher_rate_is_found(saved_at, caplog):
    samples = np.round(soxr.resample(voice(8000, 2), 8000, saved_at))
    assert watched(samples, saved_at).original_rate(saved_at) == 8000
    assert "nothing above 4000 Hz" in caplog.text


@pytest.mark.parametrize("gain", [1, 0.1, 0.02])
def test_real_wideband_speech_is_not_taken_for_narrow(real_data, gain):
    for path in sorted(real_data.glob("an4/wav/an4_clstk/*/*"))[::40]:
        samples = np.round(32768 * gain * soundfile.read(path)[0])
        assert watched(samples, 16000).original_rate(16000) == 16000
