import json

import numpy as np
import pytest

from hushmm import Endpoints, Recognizer, Utterance
from hushmm.features import faults, monitor
from hushmm.features.clipping import Declipper
from hushmm.features.remedies import Mender, Remedy
from hushmm.features.tones import ToneMuter
from hushmm.noise.auto import Auto
from hushmm.outputs.lines import json_line
from hushmm.search.transcriber import front_end_of
from support import language, microphones
from support.language import RATE
from support.live import STORED_MODEL, chunks, conversation, hiss, timed

TEXT = "miso emu mash ice she"
SPOKEN = language.with_noise(language.say(TEXT, lead=0.6, tail=0.6, pause=0.3), 18)
SPOILT = {
    "telephone": (microphones.telephone(SPOKEN.samples), faults.Narrow),
    "clipped": (microphones.clipped(SPOKEN.samples), faults.Clipped),
    "clipped, then turned down": (0.2 * microphones.clipped(SPOKEN.samples), faults.Clipped),
    "suppressed": (microphones.suppressed(SPOKEN.samples), faults.Gated),
    "gated": (microphones.gated(SPOKEN.samples, SPOKEN.times), faults.Gated),
}
TONES = {"beep": [1000], "ring": [440, 480], "DTMF": [770, 1336]}


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer(STORED_MODEL)


def through(repair, samples, size):
    pieces = [repair.accept(chunk) for chunk in chunks(np.float32(32768) * samples, size)]
    return np.concatenate([*pieces, repair.finish()]) / 32768


@pytest.mark.parametrize("name", SPOILT)
def test_spoilt_sound_is_understood_and_its_fault_is_named(recognizer, name):
    samples, kind = SPOILT[name]
    result = recognizer.decode(samples)
    assert result.text == TEXT
    assert [type(warning) for warning in result.warnings] == [kind]
    assert json.loads(json_line(result))["warnings"] == list(result.warnings)


@pytest.mark.parametrize("name", SPOILT)
def test_a_stream_is_mended_as_a_file_is(recognizer, name):
    samples, stream = SPOILT[name][0], recognizer.stream()
    for chunk in chunks(samples, 333):
        stream.feed(chunk)
    assert timed(stream.finish().words) == timed(recognizer.decode(samples).words)


@pytest.mark.parametrize("name", SPOILT)
def test_listening_cuts_no_word_when_the_remedy_changes(recognizer, name):
    stream = recognizer.stream(endpoints=Endpoints(min_confidence=0))
    results = [*stream.feed(SPOILT[name][0]), stream.finish()]
    assert [word.text for one in results for word in one.words] == TEXT.split()


def test_one_odd_word_does_not_change_a_streams_bands(tiny_model):
    lines = conversation([TEXT, TEXT])[0], conversation(["miso"], lead=0.2)[0]

    def is_narrow(*pieces):
        stream = Recognizer(tiny_model).stream(endpoints=Endpoints(min_confidence=0))
        return any(
            isinstance(w, faults.Narrow) for w in stream.feed(np.hstack(pieces))[-1].warnings
        )

    thin = microphones.telephone(lines[1])
    assert is_narrow(thin)
    assert not is_narrow(lines[0], thin)


def test_good_sound_is_left_alone(recognizer):
    result = recognizer.decode(SPOKEN.samples)
    plain = Recognizer(STORED_MODEL, noise=Auto(mend="off")).decode(SPOKEN.samples)
    assert (result.words, result.warnings) == (plain.words, ())


def test_a_stream_logs_a_fault_once(recognizer, caplog):
    stream = recognizer.stream(endpoints=Endpoints(min_confidence=0))
    results = stream.feed(np.tile(SPOILT["clipped"][0], 3))
    assert sum(bool(result.warnings) for result in results) >= 3
    assert sum("clipped" in message for message in caplog.messages) == 1


def test_a_muted_microphone_is_named(recognizer):
    assert recognizer.decode(hiss(2, 1e-4)).warnings == (faults.FAINT,)


def test_a_word_at_the_very_start_is_heard(recognizer):
    for word in language.WORDS:
        spoken = language.with_noise(language.say(word, lead=0, tail=0.8), 30)
        assert recognizer.decode(spoken.samples).text == word


@pytest.mark.parametrize("name", TONES)
def test_a_tone_is_not_a_word(recognizer, name):
    beep = np.pad(microphones.tone(TONES[name]), RATE // 2)
    assert recognizer.decode(np.append(beep + hiss(1.3, 0.008), SPOKEN.samples)).text == TEXT


@pytest.mark.parametrize("name", TONES)
def test_tones_are_muted_and_speech_is_not(name):
    samples = np.append(SPOKEN.samples, microphones.tone(TONES[name]))
    muted, n_spoken = through(ToneMuter(RATE), samples, 100), len(SPOKEN.samples)
    assert np.array_equal(muted, through(ToneMuter(RATE), samples, 1 << 20))
    assert np.array_equal(muted[: n_spoken - 400], samples[: n_spoken - 400])
    assert np.square(muted[n_spoken:]).sum() < 0.01 * np.square(samples[n_spoken:]).sum()


def test_declipping_brings_the_wave_nearer_to_what_it_was():
    true = language.say(TEXT).samples
    true = 3 * true / np.abs(true).max()
    heard = np.clip(true, -1, 1)
    restored = through(Declipper(RATE), heard, 100)
    assert restored == pytest.approx(through(Declipper(RATE), heard, 1 << 20), abs=1e-4)
    assert np.square(restored - true).sum() < 0.6 * np.square(heard - true).sum()


@pytest.mark.parametrize("decay_s", [0.5, 1.0])
def test_a_rooms_echo_is_measured(recognizer, decay_s):
    result = recognizer.decode(microphones.far(SPOKEN.samples, decay_s))
    assert result.text == TEXT
    assert result._memory.remedy.echo.decay == pytest.approx(1e-6 ** (0.01 / decay_s), abs=0.07)


def test_a_noise_that_swells_and_fades_is_no_room(recognizer):
    swell = 0.1 * np.sin(np.linspace(1.5, 10, len(SPOKEN.samples))) ** 2 + 0.01
    noisy = SPOKEN.samples + swell * hiss(len(swell) / RATE, 1)
    assert recognizer.decode(noisy)._memory.remedy.echo is None


def test_fading_notes_are_not_beeps():
    seconds = np.arange(RATE) / RATE
    notes = [np.sin(2 * np.pi * hz * seconds) * np.exp(-3 * seconds) for hz in (523, 1319, 784)]
    music = 0.05 * np.concatenate([np.zeros(RATE // 2), *notes]).astype("f4")
    music += hiss(3.5, 1e-4)
    assert np.square(through(ToneMuter(RATE), music, 999)).sum() > 0.99 * np.square(music).sum()


@pytest.mark.parametrize(("n_held", "has_holes"), [(1, True), (25, False)])
def test_odd_shapes_are_holes_only_if_they_flicker(recognizer, n_held, has_holes):
    front_end = front_end_of(recognizer.model)
    mean, covariance = front_end.usual_cepstra
    shapes = np.random.default_rng(0).multivariate_normal(mean, 2 * covariance, 300 // n_held)
    cepstra = shapes.repeat(n_held, axis=0).astype("f4")
    cepstra[:, 0] = mean[0] + np.sqrt(front_end.n_bands) * np.repeat([2, -5], [50, 250])
    assert Mender(front_end, -99).remedy(cepstra, Remedy()).has_holes == has_holes


def test_a_speakers_rate_is_doubted_until_it_is_borne_out(recognizer, monkeypatch):
    pitches = iter([30, 120])
    monkeypatch.setattr(monitor, "SURE", 2)
    monkeypatch.setattr(monitor, "voice_pitch", lambda *_: next(pitches))
    takes = [Utterance.from_samples(key, SPOKEN.samples, RATE, "one") for key in "abc"]
    assert [len(one.warnings) for one in recognizer.decode_all(takes, jobs=1)] == [1, 0, 0]
