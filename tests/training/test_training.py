"""Training on the tiny language, judged by what the model then recognises."""

from dataclasses import replace

import numpy as np
import pytest
import soxr

import hushmm
from hushmm import Recognizer, Utterance
from hushmm.features.options import read_config
from hushmm.io.kaldi import MatrixWriter
from support import language
from support.front_end import kaldi_mfcc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
COMMON = ("emu", "ice", "she")


def heard(model, text, **manner):
    return Recognizer(model).decode(language.say(text, seed=9, **manner).samples, 8000).text


def few(n_utterances=9, words=COMMON):
    return language.utterances(language.corpus(n_utterances, words=words))


def test_new_utterances_are_recognised_with_their_times(tiny_model, tiny_test_set):
    recognizer = Recognizer(tiny_model, noise="none")
    for spoken in tiny_test_set.values():
        result = recognizer.decode(spoken.samples)
        assert result.text == spoken.text
        np.testing.assert_allclose(
            [(w.start, w.end) for w in result.words], spoken.times, atol=0.07
        )


@pytest.mark.parametrize("variant", [0, 1])
def test_each_variant_has_its_own_hmm_and_aligns_to_its_phones(tiny_model, variant):
    topology, phones = tiny_model.topology, tuple(language.LEXICON["miso"][variant].split())
    samples = language.say("miso", variant=variant).samples
    states = Recognizer(tiny_model).rescore(samples, ["miso"]).nbest[0].alignment
    spoken = dict.fromkeys(states[topology.state_phones[states] > 0].tolist())
    assert tuple(spoken) == topology.word_states["miso", phones]
    assert tuple(dict.fromkeys(topology.phones[topology.state_phones[s]] for s in spoken)) == phones


def test_rare_and_unseen_words_are_composed_from_phones(tmp_path, caplog):
    words = language.LEXICON | language.UNSEEN | {"zoo": ["Z U"]}
    data = [*few(20), language.say("mash").utterance("rare")]
    model = hushmm.train(data, lexicon=language.save_lexicon(tmp_path / "lexicon", words), jobs=1)
    assert {word for word, _ in model.topology.word_states} == set(COMMON)
    assert heard(model, "mash sue she", pause=0.2) == "mash sue she"
    assert "zoo" not in model.words
    assert "zoo" in caplog.text


def test_the_model_does_not_depend_on_the_jobs(
    tmp_path, tiny_train_dir, tiny_lexicon, tiny_model_file
):
    steps = []
    hushmm.train(
        tiny_train_dir, lexicon=tiny_lexicon, jobs=3, progress=lambda *step: steps.append(step)
    ).save(tmp_path / "threaded")
    assert (tmp_path / "threaded").read_bytes() == tiny_model_file.read_bytes()
    last = {stage: done == total for stage, done, total in steps}
    assert last
    assert all(last.values())


def test_with_no_lexicon_any_word_gets_an_hmm():
    names = {"emu": "Émü", "ice": "止まれ", "she": "she"}
    data = [replace(one, text=tuple(names[word] for word in one.text)) for one in few(15)]
    model = hushmm.train(data, jobs=1)
    assert [spoken.phones for spoken in model.topology.lexicon["she"]] == [("SH", "IY")]
    assert heard(model, "ice emu she") == "止まれ Émü she"


def test_kaldis_features_train_and_decode_like_the_audio(tmp_path, tiny_lexicon):
    config = tmp_path / "mfcc.conf"
    config.write_text("--use-energy=false\n--sample-frequency=8000\n--dither=0\n--num-ceps=11\n")
    options, spoken = read_config(config), language.corpus(12, words=COMMON)
    with MatrixWriter(f"ark,scp:{tmp_path}/feats.ark,{tmp_path}/feats.scp") as writer:
        for key, one in spoken.items():
            writer.write(key, kaldi_mfcc(one.samples * 32768, options))
    (tmp_path / "text").write_text("".join(f"{key} {one.text}\n" for key, one in spoken.items()))
    model = hushmm.train(tmp_path, lexicon=tiny_lexicon, config=config, jobs=1)
    assert model.front_end == options
    assert heard(model, "she ice emu") == "she ice emu"

    noisy = language.with_noise(language.say("emu she ice"), 20)
    with MatrixWriter(f"ark:{tmp_path}/noisy.ark") as writer:
        writer.write("noisy", kaldi_mfcc(noisy.samples * 32768, options))
    recognizer = Recognizer(model)
    stored, direct = (
        recognizer.decode(f"ark:{tmp_path}/noisy.ark"),
        recognizer.decode(noisy.samples),
    )
    assert [(w.text, w.start, w.end) for w in stored.words] == [
        (w.text, w.start, w.end) for w in direct.words
    ]
    assert stored.words
    assert np.abs(stored.noise_track - direct.noise_track).mean() < 0.01


def test_a_model_with_energy_for_c0_decodes_but_cannot_track(tmp_path, tiny_lexicon, caplog):
    (tmp_path / "mfcc.conf").write_text("--sample-frequency=8000\n")
    model = hushmm.train(few(), lexicon=tiny_lexicon, config=tmp_path / "mfcc.conf", jobs=1)
    assert heard(model, "she emu") == "she emu"
    assert "noise will not be tracked" in caplog.text
    with pytest.raises(hushmm.UsageError, match="--use-energy=false"):
        Recognizer(model, noise="kp")


def alone(text, key, **manner):
    return language.say(text, seed=key, **manner).utterance(f"u{key}")


def as_recorded(samples, rate=8000, text="she"):
    return Utterance.from_samples(f"odd-{rate}-{len(samples)}", samples, rate, text=text)


ODD_CORPORA = {
    "one recording": lambda: [alone("she", 0)],
    "one word": lambda: [alone("she", key) for key in range(7)],
    "no pauses at all": lambda: [alone("she", key, lead=0, tail=0) for key in range(7)],
    "digital silence": lambda: [
        as_recorded(np.pad(alone("she", key).samples(8000) / 32768, 4000 + key)) for key in range(4)
    ],
    "mixed rates": lambda: [
        *(alone("she", key) for key in range(3)),
        as_recorded(soxr.resample(language.say("she").samples, 8000, 44100), 44100),
    ],
    "recordings with no words, or too short for them": lambda: [
        *(alone("she", key) for key in range(3)),
        *(alone("", 9), as_recorded(np.zeros(0)), as_recorded(np.zeros(400))),
    ],
}


@pytest.mark.parametrize("name", ODD_CORPORA)
def test_an_odd_corpus_gives_a_model_that_knows_its_own_recording(tmp_path, tiny_lexicon, name):
    data = ODD_CORPORA[name]()
    hushmm.train(data, lexicon=tiny_lexicon, jobs=1).save(tmp_path / "model")
    assert Recognizer(tmp_path / "model", noise="none").decode(data[0]).text == "she"


@pytest.mark.parametrize("n_samples", [680, 8000])  # 680 is about a frame for each state
def test_recordings_of_nothing_do_not_break_the_arithmetic(tmp_path, tiny_lexicon, n_samples):
    hushmm.train([as_recorded(np.zeros(n_samples))], lexicon=tiny_lexicon).save(tmp_path / "model")
    result = Recognizer(tmp_path / "model").rescore(language.say("she").samples, ["she", ""])
    assert np.isfinite([hypothesis.cost for hypothesis in result.nbest]).tolist() == [True, True]


def test_a_lexicon_may_use_the_name_of_silence(tmp_path):
    words = {"<silence>": ["SH I"], "emu": ["E <silence> U"]}
    data = [
        replace(one, text=tuple(word.replace("she", "<silence>") for word in one.text))
        for one in few(words=("she", "emu"))
    ]
    model = hushmm.train(data, lexicon=language.save_lexicon(tmp_path / "lexicon", words), jobs=1)
    assert heard(model, "emu she") == "emu <silence>"
