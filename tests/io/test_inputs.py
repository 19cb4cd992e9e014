import io
import os
import sys

import numpy as np
import pytest

from hushmm.errors import InputError
from hushmm.io.inputs import input_paths, read_inputs
from hushmm.io.kaldi import MatrixWriter
from support.files import RATE, only, save_audio, save_texts, tone

RAMP = np.arange(2.0 * RATE)


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_audio(tmp_path / "my ramp.wav", RAMP)


def keys(*inputs):
    return [utterance.key for utterance in read_inputs(inputs)]


def test_inputs_come_in_order_and_folders_sorted(tmp_path):
    for name in ("b.WAV", "cafe\u0301\n1.flac", "sub/a.wav", "._b.wav", ".trash/c.wav"):
        save_audio(tmp_path / "in" / name)
    save_texts(tmp_path / "in", {"notes.txt": "", "memo.m4a": ""})
    (tmp_path / "in/sub/loop").symlink_to(tmp_path / "in")
    assert keys("my ramp.wav", tmp_path / "in") == ["my_ramp", "b", "café_1", "memo", "a"]


def test_namesakes_in_subfolders_are_keyed_by_path(tmp_path):
    for name in ("ann/1.wav", "bob/1.wav"):
        save_audio(tmp_path / "in" / name)
    assert keys("in") == ["ann/1", "bob/1"]
    with pytest.raises(InputError, match=r"bob/1.wav: the key 1 is already taken by in/ann/1.wav"):
        keys("in/ann", "in/bob")


def test_a_name_that_is_not_utf8(tmp_path):
    os.rename(save_audio(tmp_path / "in/x.flac"), b"in/caf\xe9.flac")
    assert (only("in").key, len(only("in").samples(RATE))) == ("café", len(tone()))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.wav", "no such file"), ("ark:gone", "no such file"), ("empty", "no audio files")],
)
def test_a_fault_of_a_whole_input_is_raised_at_once(tmp_path, name, cause):
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=cause):
        read_inputs(["my ramp.wav", name])


@pytest.mark.parametrize("speakers", [{"utt2spk": "a bob\nz ann"}, {"spk2utt": "ann z\nbob a"}])
def test_a_data_directory(tmp_path, speakers):
    tables = {"wav.scp": "z my ramp.wav\r\n\r\na\tgone.wav", "text": "z go  left", **speakers}
    good, bad = read_inputs([save_texts(tmp_path / "data", tables)])
    assert (good.key, good.speaker, good.text) == ("z", "ann", ("go", "left"))
    assert (bad.key, bad.speaker, bad.text) == ("a", "bob", None)
    assert good.paths == (str(tmp_path / "my ramp.wav"),)
    assert sorted(input_paths(["data"])) == sorted(f"data/{name}" for name in tables)
    with pytest.raises(InputError, match=r"wav.scp:3: .*gone.wav: no such file"):
        bad.samples(RATE)


@pytest.mark.parametrize("path", ["wav/é.wav", "data/dev/wav/é.wav", '"wav\\e\u0301.wav"'])
def test_relative_paths_are_found_from_elsewhere(tmp_path, path):
    save_audio(tmp_path / "recipe/data/dev/wav/é.wav", RAMP)
    save_texts(tmp_path / "recipe/data/dev", {"wav.scp": f"a {path}"})
    for name in ("recipe/data/dev", "scp:recipe/data/dev/wav.scp"):
        np.testing.assert_array_equal(only(name).samples(RATE), RAMP)


def test_a_wav_inside_an_archive(tmp_path):
    wav = (tmp_path / "my ramp.wav").read_bytes()
    (tmp_path / "wav.ark").write_bytes(b"a " + wav + b"b " + wav)
    save_texts(tmp_path, {"wav.scp": "a wav.ark:2"})
    np.testing.assert_array_equal(only(".").samples(RATE), RAMP)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("0.5 1", RAMP[4000:8000]),
        ("0,0001 0,0011", RAMP[1:9]),
        ("1.5 -1", RAMP[12000:]),
        ("1.5 2.4", RAMP[12000:]),
        ("0 1 1", -RAMP[:8000]),
    ],
)
def test_segments(tmp_path, times, expected):
    save_audio(tmp_path / "two.wav", np.c_[RAMP, -RAMP])
    save_texts(tmp_path, {"wav.scp": "r two.wav", "segments": f"u r {times}"})
    np.testing.assert_array_equal(only(".").samples(RATE), expected)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("r 1 2.6", "past the end"),
        ("r 3 -1", "past the end"),
        ("r 1 0.5", "cannot run from"),
        ("r nan 1", "cannot run from"),
        ("r 0 1 1", "channel 1"),
        ("r 0", "START END"),
        ("q 0 1", "not in wav.scp"),
    ],
)
def test_a_bad_segment_fails_alone(tmp_path, line, cause):
    save_texts(tmp_path, {"wav.scp": "r my ramp.wav", "segments": f"bad {line}\ngood r 0 1"})
    bad, good = read_inputs(["."])
    with pytest.raises(InputError, match=f"segments:1: .*{cause}"):
        bad.samples(RATE)
    assert len(good.samples(RATE)) == RATE


def test_a_command_runs_with_permission_and_once_for_its_segments(tmp_path):
    scp = "r echo >> runs; cat 'my ramp.wav' |\nq cat 'my ramp.wav'; exit 3 |"
    save_texts(tmp_path, {"wav.scp": scp, "segments": "a r 0 1\nb r 1 2\nc q 0 1"})
    with pytest.raises(InputError, match="--allow-pipes"):
        next(read_inputs(["."])).samples(RATE)
    a, b, c = read_inputs(["."], allow_pipes=True)
    np.testing.assert_array_equal(np.r_[a.samples(RATE), b.samples(RATE)], RAMP)
    assert (tmp_path / "runs").read_text() == "\n"
    with pytest.raises(InputError, match="failed with status 3"):
        c.samples(RATE)


@pytest.mark.parametrize(
    ("audio", "is_audio"), [("my ramp.wav", True), ("gone.wav", False), ("cat x |", False)]
)
def test_audio_is_preferred_to_features_where_it_is_usable(tmp_path, caplog, audio, is_audio):
    with MatrixWriter("ark,scp:feats.ark,feats.scp") as writer:
        writer.write("a", [[1.0]])
    save_texts(tmp_path, {"wav.scp": f"a {audio}"})
    assert only(".").is_audio == is_audio
    assert ("feats.scp is read instead" in caplog.text) != is_audio


def test_standard_input(tmp_path, monkeypatch):
    def feed(data):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))

    feed((tmp_path / "my ramp.wav").read_bytes())
    np.testing.assert_array_equal(only("-").samples(RATE), RAMP)
    feed(b"a [ 1 2 ]\n")
    assert only("ark:-").matrix().values.tolist() == [[1, 2]]


def test_a_spreadsheet_lists_its_recordings(tmp_path):
    os.rename(save_audio(tmp_path / "x.wav"), b"caf\xe9.wav")
    save_texts(tmp_path, {"a.csv": "file;text;speaker\ncafé.wav;Go left.;ann"})
    utterance = only("a.csv")
    assert (utterance.key, utterance.speaker, utterance.text) == ("café", "ann", ("Go", "left"))
    save_texts(tmp_path, {"a.csv": "".join(["file,text", *(f"\n{n}.wav,go" for n in range(60))])})
    with pytest.raises(InputError, match=r"(?s)csv:2: there is no recording.*\nand 10 more$"):
        only("a.csv")


@pytest.mark.parametrize("speakers", [{"utt2spk": ""}, {"utt2spk": "b ann"}, {"spk2utt": "ann b"}])
def test_an_utterance_that_the_speaker_table_lacks_is_named(tmp_path, caplog, speakers):
    save_texts(tmp_path, {"wav.scp": "a my ramp.wav", **speakers})
    assert only(".").speaker is None
    assert "no speaker for 1 utterance(s), such as a." in caplog.text


@pytest.mark.parametrize(("table", "name"), [("segments", ""), ("wav.scp", ""), ("a.scp", "a.scp")])
def test_an_empty_list_gets_a_warning(tmp_path, caplog, table, name):
    (tmp_path / "wav.scp").write_text(f"a {save_audio(tmp_path / 'a.wav')}")
    (tmp_path / table).write_text("")
    assert list(read_inputs([tmp_path / name])) == []
    assert "is empty" in caplog.text
