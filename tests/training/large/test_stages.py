"""Training in stages, on the made-up language and with a small network."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch

import hushmm
from hushmm.acoustic.network import NetworkStream
from hushmm.training.large import lessons, network_training, own_words, stages, torch_network
from hushmm.training.large.teacher import Teacher
from support import language
from support.commands import run_here
from support.networks import log_posteriors


class Killed(Exception):
    pass


@pytest.fixture(scope="module", autouse=True)
def small():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(torch_network, "WIDTH", 64)
        patch.setattr(torch_network, "HIDDEN", 64)
        patch.setattr(network_training, "SCENE_FRAMES", 90)
        patch.setattr(network_training, "BATCHES_PER_SAVE", 10)
        patch.setattr(lessons, "NOISE_CLIPS", (12, 12))
        patch.setattr(stages, "MOST_SITTINGS", 40)
        patch.setattr(stages, "HELD_OUT_SPEAKERS", 7)
        yield


@pytest.fixture(scope="module")
def train(tiny_lexicon, tmp_path_factory):
    config = tmp_path_factory.mktemp("config") / "mfcc.conf"
    config.write_text("--sample-frequency=8000\n--use-energy=false\n")
    takes = [one.utterance(key) for key, one in language.corpus(70).items()]
    takes.append(replace(takes[1], key="unknown", text=("emu", "zebra")))
    takes.append(replace(takes[1], key="wordy", text=("miso",) * 40))

    def trained(work, batches=40, **options):
        hours = batches * network_training.BATCH_HOURS
        settings = {"lexicon": tiny_lexicon, "config": config, "jobs": 1, "hours": hours}
        return hushmm.train(takes, work=work, **settings | options)

    return trained


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


@pytest.fixture(scope="module")
def model(train, work):
    return train(work)


def saved(model, path):
    model.save(path)
    return path.read_bytes()


def n_right(model, spoken, **options):
    recognizer = hushmm.Recognizer(model, **options)
    return sum(recognizer.decode(one.samples).text == one.text for one in spoken.values())


@pytest.mark.parametrize("alone", [{}, {"network_weight": 0}, {"gaussian_weight": 0}], ids=str)
def test_each_part_recognises_new_speech(model, tiny_test_set, alone):
    grammar = [one.text for one in language.corpus(200, seed=1).values()]
    assert n_right(model, tiny_test_set, grammar=grammar, **alone) >= 8


def test_kills_and_a_second_core_change_no_byte(model, train, tmp_path):
    stops, seen = ["fine alignment", "noises", "network"], []

    def progress(stage, n_done, n_steps):
        seen.append((stage, n_done))
        if stops[:1] == [stage] and n_done == min(35, n_steps):
            raise Killed(stops.pop(0))

    while stops:
        with pytest.raises(Killed):
            train(tmp_path / "work", progress=progress, jobs=2)
    seen.clear()
    again = train(tmp_path / "work", progress=progress)
    assert seen[0] == ("network", 31)
    assert saved(again, tmp_path / "again") == saved(model, tmp_path / "once")


def test_bad_transcripts_are_named_and_left_out(model, train, work, tmp_path, caplog):
    copy = shutil.copytree(work, tmp_path / "work")
    (copy / "final.hushmm").unlink()
    assert "network" not in train(copy, batches=0).sections
    named = {record.getMessage().split()[0].strip("'\"“”") for record in caplog.records}
    assert named == {"unknown", "wordy"}


def test_another_trainings_folder_is_refused(model, tiny_train_dir, tiny_lexicon, work):
    with pytest.raises(hushmm.InputError, match="other data or settings"):
        hushmm.train(tiny_train_dir, lexicon=tiny_lexicon, work=work)


def test_the_stored_network_is_the_one_that_was_trained():
    torch.manual_seed(0)
    network, cepstra = torch_network.TorchNetwork(13, 30), torch.randn(1, 240, 13)
    section, restored = network.section(), torch_network.TorchNetwork(13, 30)
    restored.take(section)
    expected = log_posteriors(section, cepstra[0].numpy())
    for one, rounding in ((restored, 1e-4), (network, 0.05)):
        found = one(cepstra)[0].log_softmax(dim=1).detach().numpy()
        assert found == pytest.approx(expected, abs=rounding)


def test_going_on_learns_a_new_voice_and_keeps_other_words(model, tmp_path, monkeypatch, capfd):
    monkeypatch.setitem(language.SPEAKERS, "s4", (230, 1.15))
    texts = [one.text for one in language.corpus(30, words=("emu", "ice", "mash")).values()]
    spoken = {f"s4-{n}": language.say(text, "s4", n) for n, text in enumerate(texts)}
    data = language.save_data_dir(tmp_path / "data", spoken)
    model.save(tmp_path / "old")
    flags = "--from", tmp_path / "old", "--hours", 0.3, "--jobs", 1, "-o", tmp_path / "new"
    assert run_here(capfd, "train", data, *flags).status == 0

    def cost(path, **alone):
        """Of the right words, less that of the same in reverse."""
        recognizer = hushmm.Recognizer(path, noise="none", **alone)
        takes = [language.say(text, "s4", 99) for text in ("emu ice", "mash emu", "ice mash")]
        return sum(
            sign * recognizer.rescore(one.samples, [text]).nbest[0].cost
            for one in takes
            for sign, text in ((1, one.text), (-1, " ".join(one.text.split()[::-1])))
        )

    for alone in ({"network_weight": 0}, {"gaussian_weight": 0}):
        assert cost(tmp_path / "new", **alone) < cost(tmp_path / "old", **alone)
    others = language.corpus(9, seed=3, words=("she", "miso"))
    assert n_right(tmp_path / "new", others) >= n_right(model, others) > 6


def test_a_model_with_no_contexts_cannot_be_gone_on_from(tiny_model, tiny_train_dir):
    with pytest.raises(hushmm.UsageError, match="phones in context"):
        hushmm.train(tiny_train_dir, start=tiny_model)


def test_frequent_words_get_states_that_start_as_copies(model, tmp_path):
    texts = ["emu ice"] * own_words.LEAST_EXAMPLES + ["mash"]
    takes = [language.say(text, "s1", n).utterance(str(n)) for n, text in enumerate(texts)]
    grown = hushmm.train(takes, start=model, hours=0, jobs=1)
    assert {word for word, _ in grown.topology.word_states} == {"emu", "ice"}
    network, phones = grown._network, grown.topology.state_phones
    cepstra = np.random.default_rng(0).normal(network.centre, 3, (60, len(network.centre)))
    costs = NetworkStream(network).accept(cepstra.astype("f4")).costs
    for (_, said), states in grown.topology.word_states.items():
        assert tuple(grown.topology.phones[n] for n in phones[list(states[::3])]) == said
        for state in states:
            tied = np.flatnonzero(phones[: model.topology.background] == phones[state])
            assert any((costs[:, one] == costs[:, state]).all() for one in tied)
    grown.save(tmp_path / "grown")
    again = hushmm.train(takes, start=tmp_path / "grown", hours=0.02, jobs=1)
    assert again.topology.word_states == grown.topology.word_states
    assert hushmm.Recognizer(again).decode(language.say("ice emu").samples).text == "ice emu"


def test_the_teacher_draws_a_network_back_to_what_it_gave(model):
    section = model.sections["network"]
    networks = [torch_network.TorchNetwork(13, len(section["log_priors"])) for _ in range(2)]
    for one in networks:
        one.take(section)
    (first, moved), teacher = networks, Teacher(section, model.topology)
    scenes = first.centre + torch.randn(8, 90, 13, generator=torch.manual_seed(0)) / first.scale
    with torch.no_grad():
        moved.last.bias[::2] += 1

    def gap():
        return (moved(scenes).softmax(2) - first(scenes).softmax(2)).abs().sum().item()

    before, optimiser = gap(), torch.optim.Adam([moved.last.bias], 0.03)
    for seed in range(60):
        optimiser.zero_grad()
        teacher.remind(moved, scenes, seed)
        optimiser.step()
    assert gap() < before / 4
