import pickle
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from hushmm import Recognizer, UsageError, Utterance, extract_features
from hushmm.decoding import cutting
from hushmm.enhance.method import Cleaned, Enhancer
from hushmm.enhance.methods import ENHANCERS
from hushmm.features.front_end import FrontEnd
from hushmm.features.normalised import normalised_frames
from hushmm.features.sound import segments, whole_sound
from hushmm.io.utterance import Broken
from hushmm.noise.methods import METHODS
from support import language


@dataclass(frozen=True, kw_only=True)
class Spy(Enhancer):
    """Changes nothing, counts in its memory, and keeps what it was given."""

    name = "spy"
    wants_phones = True
    given: list = field(default_factory=list)

    def clean(self, noisy):
        self.given.append(noisy)
        return Cleaned(noisy.sound.cepstra, (noisy.memory or 0) + 1)


def texts(results):
    return [result.text for result in results]


@pytest.mark.parametrize("enhance", [None, *ENHANCERS])
@pytest.mark.parametrize("noise", METHODS)
def test_everything_combines(tiny_model, tiny_test_set, noise, enhance):
    spoken = {key: language.with_noise(one, 35) for key, one in list(tiny_test_set.items())[:3]}
    recognizer = Recognizer(
        tiny_model, noise=noise, enhance=enhance, adapt=("mllr", "cmllr", "vtln")
    )
    results = list(recognizer.decode_all(language.utterances(spoken)))
    assert texts(results) == [one.text for one in spoken.values()]
    assert results[0].transforms.mllr


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"adapt": "mllr", "passes": 1}, "--passes 2"),
        ({"enhance": Spy(), "passes": 1}, "--passes 2"),
        ({"noise": "none", "passes": 2}, "every pass would be the same"),
        ({"use_reference": True}, "can use the transcripts"),
        ({"adapt": "map"}, "vtln, cmllr, mllr"),
        ({"adapt": []}, "vtln, cmllr, mllr"),
        ({"enhance": "wiener"}, "kalman"),
        ({"true_noise": {"a": np.zeros(9)}}, "only the Kalman enhancer"),
    ],
)
def test_what_cannot_work_is_refused_at_the_start(tiny_model, options, reason):
    with pytest.raises(UsageError, match=reason):
        Recognizer(tiny_model, **options)


def test_energy_in_place_of_c0_allows_adaptation_but_no_enhancer(tiny_model):
    options = replace(tiny_model.front_end, use_energy=True)
    with pytest.raises(UsageError, match="energy in place of C0"):
        Recognizer(replace(tiny_model, front_end=options), noise="none", enhance="kalman")
    utterance = language.say("emu").utterance()
    warped = whole_sound(utterance, FrontEnd(options), True).warped(options, 0.9).cepstra
    direct = whole_sound(utterance, FrontEnd(options, 0.9), False).cepstra
    assert warped == pytest.approx(direct, abs=1e-3)


def test_the_next_pass_gets_the_phones_unless_nothing_was_said(tiny_model):
    spy = Spy()
    recognizer = Recognizer(tiny_model, enhance=spy)
    recognizer.decode(language.say("ice").utterance())
    recognizer.decode(language.say("").utterance())
    first, second, _, silent = (noisy.phones for noisy in spy.given)
    heard = dict.fromkeys(tiny_model.topology.phones[phone] for phone in second if phone)
    assert (first, list(heard), silent) == (None, ["A", "I", "S"], None)


def test_the_reference_stands_in_for_the_hypothesis_and_says_so(tiny_model, caplog):
    spy, spoken = Spy(), language.say("ice")
    recognizer = Recognizer(tiny_model, enhance=spy, use_reference=True)
    given = [
        replace(spoken.utterance(key), text=text)
        for key, text in {"a": ("SHE",), "b": None, "c": ("tea",)}.items()
    ]
    mislabelled, bare, unknown = recognizer.decode_all(given, jobs=1)
    assert {tiny_model.topology.phones[p] for p in spy.given[1].phones if p} == {"SH", "I"}
    assert mislabelled.text == "ice"
    assert "no transcript" in bare.error
    assert "does not know tea" in unknown.error
    assert "upper bound" in caplog.text


def test_the_warp_serves_the_enhancer(tiny_model):
    spy, samples = Spy(), language.say("miso mash emu ice").samples
    recognizer = Recognizer(tiny_model, enhance=spy, adapt="vtln")
    result = recognizer.decode(samples, 8800)
    assert [noisy.front_end.warp for noisy in spy.given] == [1, result.transforms.warp]
    assert result.transforms.warp < 0.97


@pytest.mark.parametrize(("carry", "expected"), [("speaker", [0, 1, 2]), ("utterance", [0] * 3)])
def test_every_pass_starts_from_the_same_memory(tiny_model, tiny_test_set, carry, expected):
    spy, own = Spy(), language.utterances(tiny_test_set)[:3]
    list(Recognizer(tiny_model, enhance=spy).decode_all(own, carry=carry, jobs=1))
    memories = [noisy.memory or 0 for noisy in spy.given]
    assert memories == 2 * expected


@pytest.mark.parametrize("place", [1, 6])
def test_a_bad_utterance_changes_nothing_for_the_rest(tiny_model, place):
    """There are more utterances than folds, and the last one gives the filter's usual mean."""
    own = language.utterances(language.corpus(18, seed=3))[:6]
    bad = Utterance("bad", Broken("it is torn", is_audio=True), "bad.wav", own[0].speaker)
    recognizer = Recognizer(tiny_model, enhance="pf", adapt="mllr")
    results = list(recognizer.decode_all([*own[:place], bad, *own[place:]]))
    assert results.pop(place).error == "bad.wav: it is torn"
    assert [r.words for r in results] == [r.words for r in recognizer.decode_all(own)]


def test_clipping_is_reported_however_the_audio_is_used(tiny_model):
    samples = np.clip(30 * language.say("she").samples, -1, 1)
    clipped = Utterance.from_samples("loud", samples, language.RATE)
    plain, enhancing = Recognizer(tiny_model), Recognizer(tiny_model, enhance="kalman")
    results = [
        plain.decode(clipped),
        plain.rescore(clipped, ["she"]),
        enhancing.decode(clipped),
        *(next(extract_features([clipped], one))[0] for one in (tiny_model, enhancing)),
    ]
    (warnings,) = {result.warnings for result in results}
    assert "clipped" in warnings[0]


def test_results_depend_on_neither_threads_nor_shards_nor_pickling(tiny_model, tiny_test_set):
    every = language.utterances(tiny_test_set)
    recognizer = Recognizer(tiny_model, adapt="cmllr,mllr")
    expected = [result.words for result in recognizer.decode_all(every, jobs=1)]
    copy = pickle.loads(pickle.dumps(recognizer))
    shards = [copy.decode_all(every, shard=(part, 2), jobs=2) for part in (1, 2)]
    assert [result.words for shard in shards for result in shard] == expected


@pytest.fixture
def long_speech(monkeypatch):
    monkeypatch.setattr(cutting, "SEGMENT_FRAMES", 400)
    monkeypatch.setattr(cutting, "WINDOW_FRAMES", 800)
    return language.say(" ".join(language.WORDS * 5), pause=0.4)


def test_a_long_recording_goes_a_segment_at_a_time(tiny_model, long_speech):
    spy = Spy()
    recognizer = Recognizer(tiny_model, noise="kp", enhance=spy, adapt="mllr", nbest=3, beam=3000)
    result = recognizer.decode(long_speech.utterance())
    assert max(len(noisy.sound) for noisy in spy.given) <= 400
    assert result.text == result.nbest[0].text == long_speech.text
    assert result.earlier_texts == (long_speech.text,)
    times = np.array([(word.start, word.end) for word in result.words])
    assert times == pytest.approx(np.array(long_speech.times), abs=0.08)
    assert result.duration == pytest.approx(len(long_speech.samples) / language.RATE, abs=0.03)
    assert len(result.noise_track) == len(result.nbest[0].alignment) == round(100 * result.duration)
    assert len({one.text for one in result.nbest}) == 3


def test_a_long_pause_does_not_move_the_mean(tiny_model):
    front_end = FrontEnd(tiny_model.front_end)

    def frames(text, lead):
        sound = whole_sound(language.say(text, lead=lead).utterance(), front_end, False)
        return normalised_frames([sound.cepstra])[0]

    brief, long = frames("miso ice emu", 0.8), frames("miso ice emu", 30)
    assert long[-150:, 0].mean() == pytest.approx(brief[-150:, 0].mean(), abs=2)
    assert frames("", 3)[:, 0].max() < -5


def test_earlier_texts_are_what_fewer_passes_give(tiny_model, tiny_test_set):
    noisy = language.utterances({k: language.with_noise(s, 10) for k, s in tiny_test_set.items()})
    one, two, three = (
        list(Recognizer(tiny_model, noise="none", **options).decode_all(noisy))
        for options in ({}, {"adapt": "mllr"}, {"adapt": "mllr", "passes": 3})
    )
    assert [r.earlier_texts for r in three] == list(zip(texts(one), texts(two), strict=True))
    assert texts(one) != texts(two)


def test_segments_hold_every_frame_once_and_end_in_pauses(tiny_model, long_speech):
    front_end, utterance = FrontEnd(tiny_model.front_end), long_speech.utterance()
    pieces = list(segments(utterance, front_end, True, 300))
    samples = utterance.samples(language.RATE)
    assert np.array_equal(np.vstack([p.cepstra for p in pieces]), front_end.compute(samples))
    assert np.array_equal(np.vstack([p.power for p in pieces]), front_end.power_spectrum(samples))
    cuts = np.cumsum([len(piece) for piece in pieces]) / 100
    assert len(cuts) > 5
    assert not any(start < cut < end for cut in cuts for start, end in long_speech.times)
