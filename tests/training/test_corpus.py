"""What is wrong with training data is said before training starts, all of it at once."""

import numpy as np
import pytest

import hushmm
from hushmm import InputError, UsageError, Utterance
from support import language


def refusal(data, **options):
    steps = []
    with pytest.raises(InputError) as raised:
        hushmm.train(data, jobs=1, progress=lambda *step: steps.append(step), **options)
    assert not steps
    return str(raised.value)


def test_every_fault_of_a_data_directory_is_reported_together(tmp_path, tiny_lexicon):
    spoken = language.corpus(6)
    folder, keys = language.save_data_dir(tmp_path, spoken), list(spoken)
    (folder / f"wav/{keys[0]}.wav").unlink()
    (folder / f"wav/{keys[1]}.wav").write_text("not audio")
    texts = {keys[0]: "emu", keys[1]: "emu", keys[2]: "emu yak", keys[3]: "yak gnu", keys[4]: "she"}
    (folder / "text").write_text("".join(f"{key} {text}\n" for key, text in texts.items()))
    head, *faults = refusal(folder, lexicon=tiny_lexicon).splitlines()
    assert "5 faults" in head
    for wanted in [
        (keys[0],),
        (keys[1],),
        ("yak", keys[2], "1 more"),
        ("gnu", keys[3]),
        (keys[5],),
    ]:
        assert any(all(part in fault for part in wanted) for fault in faults), wanted


def test_every_fault_of_a_list_is_reported_together(tmp_path, tiny_lexicon):
    (tmp_path / "bad.wav").write_text("not audio")
    (bad,) = hushmm.read_inputs([tmp_path / "bad.wav"])
    unknown = language.say("sue").utterance("odd")
    message = refusal([bad, unknown, language.say("emu").utterance()], lexicon=tiny_lexicon)
    assert all(part in message for part in ("3 faults", "no transcript", "sue", "bad.wav"))


def test_a_flood_of_faults_is_cut_short(tiny_lexicon):
    text = " ".join(f"word{number}" for number in range(300))
    message = refusal(
        [Utterance.from_samples("u", np.zeros(800), 8000, text=text)], lexicon=tiny_lexicon
    )
    assert "300 faults" in message
    assert message.endswith("and 100 more")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "no recordings"),
        ([language.say("").utterance()], "no recording has words"),
        ([Utterance.from_samples("u", np.zeros(300), 8000, text="miso")], "long enough"),
        ([Utterance.from_matrix("u", np.ones((50, 13)), text="emu")], "--config"),
    ],
)
def test_data_with_nothing_to_learn_from(tiny_lexicon, data, cause):
    assert cause in refusal(data, lexicon=tiny_lexicon)


def test_mean_normalised_features_are_refused(tmp_path, tiny_lexicon):
    (tmp_path / "mfcc.conf").write_text("--use-energy=false\n--sample-frequency=8000\n")
    values = np.random.default_rng(0).normal(size=(100, 13))
    data = [Utterance.from_matrix("u", values - values.mean(axis=0), text="emu")]
    assert "mean-normalised" in refusal(data, lexicon=tiny_lexicon, config=tmp_path / "mfcc.conf")


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2"])
def test_a_bad_number_of_jobs(jobs):
    with pytest.raises(UsageError, match="jobs"):
        hushmm.train([], jobs=jobs)


@pytest.mark.parametrize("lead_s", [29, 31])
def test_a_recording_too_long_for_the_training_in_noise_is_named(tiny_lexicon, caplog, lead_s):
    def stop(*_):
        raise InterruptedError

    data = [language.say("she").utterance("a"), language.say("she", lead=lead_s).utterance("b")]
    with pytest.raises(InterruptedError):  # at the first step, so the warning came before it
        hushmm.train(data, lexicon=tiny_lexicon, jobs=1, progress=stop)
    warning = "1 of the 2 recordings are over 30 s long, and take no part in the training in noise"
    assert (f"{warning}: b. Cut them" in caplog.text) == (lead_s > 30)
