"""Adaptation through the recogniser."""

import numpy as np
import pytest
import scipy.signal

import hushmm
from hushmm import Adaptation, InputError, Recognizer, Transforms, UsageError, Utterance
from hushmm.io.kaldi import MatrixWriter, read_matrices
from support import language

SPOKEN = {key: one for key, one in language.corpus(24, seed=5).items() if key.startswith("s2")}
EVERY_KIND = "vtln,cmllr,mllr"


def speaker(change=lambda spoken: spoken.samples, rate=language.RATE):
    return [
        Utterance.from_samples(key, change(one), rate, "s2", one.words)
        for key, one in SPOKEN.items()
    ]


def muffled(spoken):
    return scipy.signal.lfilter([0.08], [1, -0.75], spoken.samples)


def decoded(model, utterances, **options):
    recognizer = Recognizer(model, **{"noise": "none", "nbest": 2} | options)
    return list(recognizer.decode_all(utterances, jobs=1))


def cost_a_frame(results):
    best = [result.nbest[0] for result in results]
    return sum(one.acoustic_cost for one in best) / sum(len(one.alignment) for one in best)


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_vtln_finds_a_known_warp(tiny_model, factor):
    """Playing the speech faster raises every formant by the same factor."""
    played = speaker(rate=round(language.RATE * factor))
    results = decoded(tiny_model, played, adapt="vtln", use_reference=True)
    assert results[0].transforms.warp == pytest.approx(1 / factor, abs=0.03)


@pytest.mark.parametrize("noise", ["none", "kp"])
@pytest.mark.parametrize("kind", ["mllr", "cmllr"])
def test_a_new_microphone_is_learnt(tiny_model, kind, noise):
    before = decoded(tiny_model, speaker(muffled), noise=noise)
    after = decoded(tiny_model, speaker(muffled), noise=noise, adapt=kind, passes=3)
    assert cost_a_frame(after) < cost_a_frame(before) - 5
    assert [result.text for result in after] == [one.text for one in SPOKEN.values()]


def test_a_transform_learnt_under_a_tracker_describes_the_clean_speech(tiny_model):
    noisy = speaker(lambda spoken: language.with_noise(spoken, 15).samples)
    costs = {}
    for noise in ("none", "kp"):
        learnt = decoded(tiny_model, noisy, noise=noise, adapt="mllr", use_reference=True)
        clean = decoded(tiny_model, speaker(), transforms=[learnt[0].transforms], beam=1e5)
        costs[noise] = cost_a_frame(clean) - cost_a_frame(decoded(tiny_model, speaker()))
    assert costs["kp"] < costs["none"] / 4


def test_little_speech_gets_a_simple_transform_or_none(tiny_model):
    recognizer = Recognizer(tiny_model, noise="none", adapt=EVERY_KIND)
    short = recognizer.decode(language.say("she", lead=0.2, tail=0.2).utterance())
    assert short.text == "she"
    assert np.array_equal(short.transforms.cmllr[:, :-1], np.eye(39))
    for samples in (language.say("").samples, np.zeros(0)):
        transforms = recognizer.decode(samples, language.RATE).transforms
        assert (transforms.warp, transforms.cmllr, transforms.mllr) == (1, None, {})


def test_saved_transforms_give_the_last_pass_again(tiny_model, tmp_path):
    played = speaker(muffled, 8400)
    adapted = decoded(tiny_model, played, adapt=Adaptation(kinds=EVERY_KIND, folds=1))
    hushmm.save_transforms([result.transforms for result in adapted], tmp_path / "new folder")
    again = decoded(tiny_model, played, transforms=tmp_path / "new folder")
    assert adapted[0].transforms.warp != 1
    assert cost_a_frame(again) == pytest.approx(cost_a_frame(adapted), rel=1e-5)
    table = dict(read_matrices(f"ark:{tmp_path}/new folder/cmllr.ark"))
    assert table["s2"] == pytest.approx(adapted[0].transforms.cmllr, abs=1e-4)


def test_a_kaldi_table_applies_as_transform_feats_would(tiny_model, tmp_path):
    offset = np.zeros(39)
    offset[0] = np.sqrt(23) * np.log(9)  # three times the amplitude
    with MatrixWriter(f"ark,t:{tmp_path}/trans") as writer:
        writer.write("s2", np.column_stack([np.eye(39), offset]))
    faint = speaker(lambda spoken: spoken.samples / 3)
    results = decoded(tiny_model, faint, transforms=f"ark:{tmp_path}/trans")
    expected = cost_a_frame(decoded(tiny_model, speaker()))
    assert cost_a_frame(results) == pytest.approx(expected, abs=1)
    assert cost_a_frame(decoded(tiny_model, faint)) > expected + 1


def test_one_saved_speaker_serves_audio_with_none_and_others_are_warned_of(tiny_model):
    recognizer = Recognizer(tiny_model, transforms=[Transforms(speaker="ann", warp=0.98)])
    assert recognizer.decode(language.say("she").utterance()).transforms.warp == 0.98
    other = recognizer.decode(language.say("she").utterance(speaker="bob"))
    assert (other.transforms.warp, other.warnings) == (1, ("no transforms were saved for bob",))


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ({"cmllr": np.eye(13, 14)}, "CMLLR transform is 13 × 14; the model needs 39 × 40"),
        ({"cmllr": np.zeros((39, 40))}, "singular"),
        ({"cmllr": 1e6 * np.eye(39, 40)}, "beyond"),
        ({"mllr": {1: np.ones((40, 42))}}, "MLLR transform is 40 × 42"),
        ({"mllr": {999: np.ones((39, 41))}}, "regression class 999"),
        ({"mllr": {1: np.eye(39, 41)}}, "scales a variance"),
        ({"warp": 7.0}, "warp must be between"),
    ],
)
def test_a_wrong_transform_is_refused_by_name(tiny_model, tmp_path, wrong, reason):
    hushmm.save_transforms([Transforms(speaker="ann", **wrong)], tmp_path)
    with pytest.raises(InputError, match=f"{tmp_path.name}: speaker ann: .*{reason}"):
        Recognizer(tiny_model, transforms=tmp_path)


def test_a_folder_without_usable_transforms_is_refused(tiny_model, tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        Recognizer(tiny_model, transforms=tmp_path / "missing")
    with pytest.raises(InputError, match="holds no transforms"):
        Recognizer(tiny_model, transforms=tmp_path)
    (tmp_path / "spk2warp").write_text("ann high\n")
    with pytest.raises(InputError, match="spk2warp: ann needs one warp factor"):
        Recognizer(tiny_model, transforms=tmp_path)


def test_transforms_of_another_model_are_warned_of(tiny_model, caplog):
    Recognizer(tiny_model, transforms=[Transforms(speaker="ann", fitted_to="0badf00d")])
    assert "estimated for other mixtures" in caplog.text


def test_vtln_refuses_stored_features(tiny_model):
    stored = Utterance.from_matrix("stored", np.full((50, 13), 60.0))
    with pytest.raises(UsageError, match=r"stored: VTLN .* Give the audio"):
        Recognizer(tiny_model, adapt="vtln").decode(stored)


@pytest.mark.parametrize("name", ["Ann Lee", "Zoe\u0308", "two\nlines"])
def test_transforms_serve_their_speaker_in_any_form_and_under_any_name(tiny_model, tmp_path, name):
    own, other = Transforms(speaker=name, warp=0.96), Transforms(speaker="bob")
    hushmm.save_transforms([own, other], tmp_path / "two")
    hushmm.save_transforms(own, tmp_path / "one")
    utterance = language.say("she").utterance(speaker=name)
    for given in (own, [None, own, other], tmp_path / "two", tmp_path / "one"):
        result = Recognizer(tiny_model, noise="none", transforms=given).decode(utterance)
        assert (result.transforms.warp, result.warnings) == (0.96, ())


def test_results_are_not_taken_for_their_transforms(tmp_path):
    with pytest.raises(UsageError, match="`transforms`, not a Result"):
        hushmm.save_transforms([hushmm.Result(key="take")], tmp_path)
