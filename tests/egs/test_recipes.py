import numpy as np
import pytest
import soundfile

import hushmm
from egs.common import corpora, methods
from egs.common.experiment import Experiment, Noise, parser, utterances
from egs.demo import synthesis
from egs.jmpf.run import measure, oracle
from egs.twopass.run import Comparison
from hushmm.noise.methods import METHODS
from support import language


@pytest.fixture
def experiment(tmp_path, tiny_model_file, tiny_test_set):
    def prepare(_, out):
        language.save_data_dir(out / "dev", tiny_test_set)

    options = [f"--work={tmp_path}", f"--model={tiny_model_file}", "--utterances=3", "--jobs=1"]
    return Experiment("tiny", tmp_path, parser(None).parse_args(options), prepare)


def test_the_recipes_compare_every_method():
    assert set(methods.METHODS) == set(METHODS)


def test_a_comparison_counts_the_subset_s_words(experiment, tiny_test_set, capsys):
    assert [language.speaker_of(key) for key in experiment.references] == ["s1", "s2", "s3"]
    n_words = sum(len(tiny_test_set[key].words) for key in experiment.references)
    methods.compare(experiment, [Noise("white", 10)], ["none", "static"])
    table = capsys.readouterr().out
    assert f"| clean | 0.0 (0/{n_words}) | 0.0 (0/{n_words}) |" in table
    assert "| Against static | +" in table
    with pytest.raises(hushmm.UsageError, match="--noises"):
        experiment.noisy(Noise("babble", 10))


def test_the_oracle_takes_each_list_s_best(experiment):
    def listed(key, *texts):
        words = [tuple(hushmm.Word(word, 0, 0, 0) for word in text.split()) for text in texts]
        costs = {"cost": 0, "acoustic_cost": 0, "language_cost": 0}
        return hushmm.Result(
            key=key, nbest=tuple(hushmm.Hypothesis(words=w, **costs) for w in words)
        )

    lists = [listed(k, f"{said} x x", f"{said} x") for k, said in experiment.references.items()]
    assert oracle(experiment, lists).errors.tolist() == [1, 1, 1]


def test_no_rescoring_beats_the_oracle(experiment):
    experiment.options.particles = [5]
    errors = measure(experiment, Noise("white", -5))
    rescored = errors["Rescored by the paper's filter, 5 particles"]
    assert rescored.wer > 0
    assert all(errors["Oracle of its 10-best"].errors <= rescored.errors)


def test_the_particle_filter_s_tables_share_their_baseline_and_their_filter(experiment):
    comparison = Comparison(experiment, {"white": experiment.noisy(Noise("white", -5))})
    heger, woelfel = (
        {name: cells[0] for name, *cells in rows}
        for rows in (comparison.speech_models(), comparison.walks())
    )
    assert heger["No filter"] == woelfel["No filter"]
    assert heger["Heger's filter, general"] == woelfel["Wölfel's filter, static walk"]
    assert heger["Our filter, general"] == woelfel["Our filter"] != woelfel["No filter"]


def test_digit_takes_stay_in_their_split(tmp_path):
    for digit, take in [(0, 4), (1, 5), (2, 9), (3, 10), (4, 49)]:
        soundfile.write(tmp_path / f"{digit}_ann_{take}.wav", np.sin(np.arange(900)) / 2, 8000)
    corpora.prepare_digits(tmp_path, tmp_path / "out")
    said = {
        split: sorted(word for one in utterances(tmp_path / "out" / split) for word in one.text)
        for split in ("train", "dev", "test")
    }
    assert said == {
        "train": ["FOUR", "THREE"],
        "dev": ["ONE"] * 3 + ["TWO"] * 3,
        "test": ["ZERO"] * 3,
    }


def test_no_an4_speaker_is_in_two_splits(real_data, tmp_path):
    corpora.prepare_an4(real_data / "an4", tmp_path)
    splits = [utterances(tmp_path / split) for split in ("train", "dev", "test")]
    assert list(map(len, splits)) == [819, 129, 130]
    speakers = [{utterance.speaker for utterance in split} for split in splits]
    assert sum(map(len, speakers)) == len(set.union(*speakers))


@pytest.mark.parametrize("name", corpora.PREPARE)
def test_a_wrong_corpus_folder_is_explained(name, tmp_path):
    with pytest.raises(hushmm.InputError, match="Give the"):
        corpora.PREPARE[name](tmp_path, tmp_path / "out")


def test_the_demo_s_voices_speak(tmp_path, monkeypatch):
    monkeypatch.setattr(synthesis, "SPLITS", {"dev": (("m1", "f2"), 1)})
    synthesis.prepare(tmp_path, tmp_path)
    spoken = utterances(tmp_path / "dev")
    assert [utterance.speaker for utterance in spoken] == ["f2", "m1"]
    for utterance in spoken:
        loud_s = np.count_nonzero(np.abs(utterance.samples(8000)) > 100) / 8000
        assert 0.1 < loud_s / len(utterance.text) < 0.8
