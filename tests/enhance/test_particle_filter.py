"""The particle filter as users meet it: trained, stored, and in front of the search."""

from dataclasses import replace

import numpy as np
import pytest

import hushmm
from hushmm import ParticleFilter
from hushmm.acoustic.model import NORMALISED
from hushmm.enhance.method import Noisy
from hushmm.enhance.particle_filter import SPEECH_MODELS
from hushmm.enhance.speech_models import SECTION, SpeechModels
from hushmm.enhance.truncated_spectrum import TruncatedSpectrum
from hushmm.features.front_end import FrontEnd
from hushmm.features.normalised import normalised_frames
from hushmm.features.options import FrontEndOptions
from hushmm.features.sound import Sound
from hushmm.training.speech_models import count_confusions
from support import language
from support.speech_models import made_models

SPOKEN = language.say("miso ice mash she")
NOISY = language.with_noise(SPOKEN, (15, 5))


def cleaned(model, samples, method=None, **noisy):
    """The log bands before and after."""
    method, front_end = method or ParticleFilter(), FrontEnd(model.front_end)
    sound, prepared = Sound(front_end.compute(32768 * samples)), method.prepare(model)
    done = method.clean(Noisy(sound=sound, front_end=front_end, prepared=prepared, **noisy))
    return front_end.to_log_bands(sound.cepstra), front_end.to_log_bands(done.cepstra)


def n_errors(model, test_set, snr_db=None, **options):
    recognizer, heard = hushmm.Recognizer(model, noise="none", **options), {}
    for seed, (key, one) in enumerate(test_set.items()):
        one = one if snr_db is None else language.with_noise(one, snr_db, seed)
        heard[key] = recognizer.decode(one.utterance()).text
    return hushmm.score({key: one.text for key, one in test_set.items()}, heard).errors


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"backward": True},
        {"dynamics": "static"},
        {"dynamics": "random"},
        {"inference": "taylor"},
    ],
)
def test_it_brings_noisy_frames_close_to_the_clean_ones(tiny_model, options):
    truth, _ = cleaned(tiny_model, SPOKEN.samples)
    before, after = cleaned(tiny_model, NOISY.samples, ParticleFilter(**options))
    assert ((after - truth) ** 2).mean() < 0.3 * ((before - truth) ** 2).mean()


def test_clean_speech_passes_unharmed(tiny_model):
    before, after = cleaned(tiny_model, SPOKEN.samples)
    loud = before > np.median(before[:20], axis=0) + 3
    assert np.abs(after - before)[loud].mean() < 0.1


def test_a_gain_only_shifts_the_output(tiny_model):
    quiet, loud = (cleaned(tiny_model, gain * NOISY.samples)[1] for gain in (0.1, 1))
    assert np.abs(loud - quiet - np.log(100)).mean() < 0.4


def test_digital_silence_is_not_taken_for_the_noise(tiny_model):
    n_frames = 200
    _, plain = cleaned(tiny_model, NOISY.samples)
    _, late = cleaned(tiny_model, np.pad(NOISY.samples, (80 * n_frames, 0)))
    assert np.abs(late[n_frames:] - plain).mean() < 0.6


def test_a_noise_sample_serves_where_the_recording_has_no_pause(tiny_model):
    close = language.say("emu emu", lead=0, tail=0, pause=0)
    noisy = language.with_noise(close, 10)
    sample = Sound(FrontEnd(tiny_model.front_end).compute(32768 * (noisy.samples - close.samples)))
    truth, _ = cleaned(tiny_model, close.samples)
    without, given = (cleaned(tiny_model, noisy.samples, sample=s)[1] for s in (None, sample))
    assert np.abs(given - truth).mean() < np.abs(without - truth).mean()


@pytest.mark.parametrize("speech_model", SPEECH_MODELS)
def test_each_speech_model_removes_most_errors(tiny_model, tiny_test_set, speech_model):
    method = ParticleFilter(speech_model=speech_model)
    plain = n_errors(tiny_model, tiny_test_set, (12, 2))
    assert n_errors(tiny_model, tiny_test_set, (12, 2), enhance=method) < 0.4 * plain
    assert n_errors(tiny_model, tiny_test_set, enhance=method) == 0


def test_phones_count_unless_the_model_is_general(tiny_model):
    _, first = cleaned(tiny_model, NOISY.samples)
    pauses = np.zeros(len(first), np.int32)
    general = ParticleFilter(speech_model="general")
    assert np.allclose(cleaned(tiny_model, NOISY.samples, general, phones=pauses)[1], first)
    assert cleaned(tiny_model, NOISY.samples, phones=pauses)[1].mean() < first.mean() - 0.5


@pytest.mark.parametrize("level", [0, 1e-4, 1e-2, 0.3])
@pytest.mark.parametrize("n_samples", [5, 200, 360, 16_000])
def test_hiss_and_scraps_give_no_words(tiny_model, level, n_samples):
    samples = level * np.random.default_rng(0).normal(size=n_samples).clip(-3, 3)
    assert hushmm.Recognizer(tiny_model, noise="none", enhance="pf").decode(samples).text == ""


def test_weights_of_classes_blends_and_rare_phones():
    occupancies = np.array([[6e5, 0, 0], [0, 3e5, 0], [0, 0, 1e5], [0, 0, 5]])
    confusions = [[0, 0, 0, 0], [0, 2e4, 1e4, 0], [0, 0, 3e4, 0], [0, 0, 0, 0]]
    models = made_models(np.eye(3), 1.0, occupancies, confusions=confusions)
    general = [0.6, 0.3, 0.1]
    expected = [[1, 0, 0], [0, 0.75, 0.25], [0, 0.75, 0.25], general]
    assert models.by_class([[1, 2]]) == pytest.approx(np.array(expected), abs=1e-3)
    assert models.mixed(0.2)[1] == pytest.approx([0.48, 0.44, 0.08], abs=1e-3)
    assert models.confusable()[1:] == pytest.approx(
        np.array([[0, 1, 0], [0, 0.25, 0.75], general]), abs=1e-3
    )


def test_a_slipped_boundary_is_no_confusion():
    said, heard = np.repeat([0, 1, 2], 5), np.repeat([0, 1, 1], [6, 4, 5])
    assert count_confusions([(said, heard)], 3).tolist() == [[1, 0, 0], [0, 1, 0], [0, 1, 0]]


def test_training_measures_confusions_and_the_file_keeps_all(tiny_model, tiny_model_file):
    trained, loaded = (SpeechModels.of(m) for m in (tiny_model, hushmm.Model.load(tiny_model_file)))
    assert np.trace(trained.confusions) > 0.5 * trained.confusions.sum() > 0
    for name, array in trained.section().items():
        assert np.array_equal(array, getattr(loaded, name))


DAMAGE = {
    "missing": lambda array: None,
    "text": lambda array: "array",
    "short": lambda array: array[:-1],
    "narrow": lambda array: array[..., :-1],
    "scalar": lambda array: np.array(1, np.float32),
    "integers": lambda array: array.astype(np.int32),
    "huge": lambda array: array + np.float32(1e30),
    "negative": lambda array: array - np.float32(1e30),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damaged_speech_models_are_refused(tiny_model, damage):
    section = tiny_model.sections[SECTION]
    for name, array in section.items():
        model = replace(tiny_model, sections={SECTION: section | {name: damage(array)}})
        with pytest.raises(hushmm.InputError, match="damaged"):
            hushmm.Recognizer(model, noise="none", enhance="pf")


def test_a_model_without_speech_models_is_named(tiny_model):
    with pytest.raises(hushmm.UsageError, match="no speech models"):
        hushmm.Recognizer(replace(tiny_model, sections={}), enhance="pf")


@pytest.mark.parametrize(
    "options",
    [
        {"speech_model": "phone", "n_classes": 4},
        {"speech_model": "class", "classes": 3},
        {"particles": 0},
    ],
)
def test_options_that_cannot_work_are_refused(options):
    with pytest.raises(hushmm.UsageError):
        ParticleFilter(**options)


@pytest.mark.parametrize("kind", ["mfcc", "mvdr"])
def test_the_truncated_spectrum_keeps_cepstra_and_gains(kind):
    front_end = FrontEnd(replace(FrontEndOptions.for_rate(8000), kind=kind, dither=0))
    spectrum, cepstra = TruncatedSpectrum(front_end), front_end.compute(3000 * NOISY.samples)
    bands, louder = spectrum.bands(cepstra), front_end.compute(6000 * NOISY.samples)
    assert spectrum.cepstra(bands) == pytest.approx(cepstra, abs=1e-3)
    assert spectrum.bands(louder) - bands == pytest.approx(np.log(4), abs=1e-2)
    if kind == "mvdr":
        assert bands == pytest.approx(front_end.to_log_bands(cepstra), abs=1e-4)


def test_mvdr_and_lda_train_and_decode(tmp_path, tiny_lexicon, tiny_test_set):
    (tmp_path / "conf").write_text("--sample-frequency=8000\n--kind=mvdr\n--use-energy=false\n")
    hushmm.train(
        language.utterances(language.corpus(30)),
        lexicon=tiny_lexicon,
        config=tmp_path / "conf",
        lda=True,
        jobs=1,
    ).save(tmp_path / "model")
    model = hushmm.Model.load(tmp_path / "model")
    n_ceps = model.front_end.num_ceps
    assert model.acoustics[NORMALISED].projection.shape == (3 * n_ceps, 9 * n_ceps)
    plain = n_errors(model, tiny_test_set, 8)
    assert n_errors(model, tiny_test_set, 8, enhance="pf") < 0.4 * plain

    # What the filter learnt in an MFCC model's bands is of no use in these.
    earlier = hushmm.Recognizer(enhance="pf").decode(NOISY.samples)
    recognizer = hushmm.Recognizer(model, enhance="pf")
    fresh, after = (recognizer.decode(NOISY.samples, after=one) for one in (None, earlier))
    assert after.words == fresh.words


@pytest.mark.parametrize("lda", [False, True])
def test_one_short_recording_is_enough_to_train(tiny_lexicon, caplog, lda):
    spoken = language.say("she", lead=0.1, tail=0.1)
    model = hushmm.train([spoken.utterance()], lexicon=tiny_lexicon, lda=lda, jobs=1)
    recognizer = hushmm.Recognizer(model, noise="none", enhance="pf")
    assert recognizer.decode(spoken.utterance()).text == "she"
    assert ("too little speech for LDA" in caplog.text) == lda


def test_a_short_utterance_leans_on_the_usual_mean_and_a_long_one_does_not():
    def mean_taken(n_frames):
        static = np.zeros((n_frames, 2), np.float32)
        return -normalised_frames([static], None, np.ones(2, np.float32))[0][0, 1]

    assert mean_taken(30) > 0.8
    assert mean_taken(3000) < 0.1
