import json
import os
import shutil
from pathlib import Path

import pytest
import soundfile

from hushmm import KullbackProximal, Recognizer
from hushmm.outputs.lines import json_line
from support import language


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def test_transcripts_go_to_standard_output_and_a_summary_to_standard_error(decode, tiny_test_dir):
    ran = decode(tiny_test_dir)
    assert (ran.status, ran.out) == (0, (tiny_test_dir / "text").read_text())
    (summary,) = ran.err.splitlines()
    assert summary.startswith("hushmm: 9 utterances, 0 failed;")
    assert "real-time factor" in summary


def test_files_keep_their_order_and_the_key_stands_alone_for_no_words(decode):
    language.save_wav("z.wav", language.say("she"))
    soundfile.write("a b.WAV", [], language.RATE)
    assert decode("z.wav", "a b.WAV")[:2] == (0, "z she\na_b\n")


def test_a_bad_utterance_is_named_and_the_rest_go_on(decode, data):
    (data / "wav/s2-004.wav").write_text("no audio")
    ran = decode(data, "--json", "out.json")
    assert ran.status == 1
    assert len(ran.out.splitlines()) == 8
    assert "s2-004" not in ran.out
    assert f"hushmm: s2-004 failed: {data}/wav.scp:5: " in ran.err
    assert "9 utterances, 1 failed" in ran.err
    statuses = [record["status"] for record in records(Path("out.json").read_text())]
    assert statuses == ["ok"] * 4 + ["failed"] + ["ok"] * 4


def test_ctm_and_json_give_the_true_times(decode):
    spoken = language.say("ice mash", pause=0.2)
    language.save_wav("u.wav", language.with_noise(spoken, 25))
    assert decode("u.wav", "--ctm", "c", "--json", "j", "-o", "t")[:2] == (0, "")
    assert Path("t").read_text() == "u ice mash\n"
    (record,) = records(Path("j").read_text())
    assert record["snr_db"] == pytest.approx(25, abs=3)
    rows = [line.split() for line in Path("c").read_text().splitlines()]
    for row, word, text, times in zip(rows, record["words"], *spoken[1:], strict=True):
        key, channel, start, duration, ctm_word, confidence = row
        assert (key, channel, ctm_word, word["word"]) == ("u", "1", text, text)
        assert (word["start"], word["end"]) == pytest.approx(times, abs=0.06)
        assert (float(start), float(start) + float(duration)) == pytest.approx(times, abs=0.06)
        assert float(confidence) == pytest.approx(word["confidence"], abs=0.006)
    assert sorted(os.listdir()) == ["c", "j", "t", "u.wav"]


def test_flags_reach_the_method_and_the_batch(decode, data, tiny_model):
    recognizer = Recognizer(tiny_model, noise=KullbackProximal(beta=0.2, rho=0.8), word_penalty=1)
    expected = "".join(map(json_line, recognizer.decode_all(data, carry="all")))
    common = [data, "--json", "-", "--noise", "kp", "--word-penalty", 1, "--carry", "all"]
    assert decode(*common, "--beta", 0.2, "--rho", 0.8).out == expected
    assert decode(*common).out != expected


def test_adaptation_does_not_depend_on_jobs_or_shards(decode, data):
    common = [data, "--json", "-", "--adapt", "cmllr", "--carry", "utterance"]
    parts = [decode(*common, "--shard", f"{part}/2", "--jobs", 2).out for part in (1, 2)]
    assert "".join(parts) == decode(*common, "--jobs", 1).out
    assert len(records("".join(parts))) == 9


def test_shards_end_to_end_are_the_whole(decode, data):
    parts = [decode(data, "--json", "-", "--shard", f"{part}/4").out for part in (1, 2, 3, 4)]
    assert "".join(parts) == decode(data, "--json", "-", "--jobs", 1).out
    assert sorted(len(records(part)) for part in parts) == [0, 3, 3, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--noise em --beta 0.5", "--beta has no effect without --noise kp"),
        ("--noise kp --rho 7", "rho must be a number from"),
        ("--noise kp --rho nan", "rho must be a number from"),
        ("--noise loud", "'loud' is not one of"),
        ("--jobs 0", "jobs must be"),
        ("--shard 0/2", "J/N"),
        ("--shard 1/2 --carry all", "--carry speaker"),
        ("--nbest 5", "--nbest-dir or --json"),
        ("--nbest 0 --nbest-dir lists", "nbest must be"),
        ("--json /dev/stdout --ctm -", "cannot both"),
        ("--nbest-dir=", "a folder of their own"),
        ("--resume", "Add -o FILE"),
        ("--json - --ctm -", "cannot both"),
        ("--json same --ctm ./same", "two outputs"),
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(decode, tiny_test_dir, options, message):
    ran = decode(tiny_test_dir, *options.split())
    assert (ran.status, ran.out, os.listdir()) == (2, "", [])
    assert message in ran.err


@pytest.mark.parametrize("missing", [["gone.wav"], ["data", "--grammar", "gone.wav"]])
def test_a_missing_file_exits_with_1(decode, data, missing):
    ran = decode(*missing)
    assert (ran.status, ran.out) == (1, "")
    assert ran.err.startswith("hushmm: gone.wav: no such file")


@pytest.mark.parametrize(
    "output",
    [
        "-o data/text",
        "--json data/wav.scp",
        "--ctm data/wav/s3-008.wav",
        "-o link",
        "-o model",
        "-o main.gram",
        "-o imported.gram",
        "-o named.gram",
    ],
)
def test_no_output_overwrites_an_input(cli, data, tiny_model_file, tmp_path, output):
    shutil.copy(tiny_model_file, "model")
    Path("main.gram").write_text("import <imported.*>; public <a> = <b>;")
    Path("imported.gram").write_text("public <b> = <named.c>;")
    Path("named.gram").write_text("public <c> = she;")
    os.symlink("data/utt2spk", "link")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    ran = cli("decode", "data", "-m", "model", "--grammar", "main.gram", *output.split())
    assert ran.status == 2
    assert "would overwrite the input" in ran.err
    assert contents() == before


def test_lists_do_not_replace_a_data_directorys_transcripts(decode, data, tiny_test_dir):
    before = (data / "text").read_text()
    assert decode(tiny_test_dir, "--nbest-dir", data).status == 2
    assert (data / "text").read_text() == before


def test_a_file_that_a_parameter_names_is_an_input_too(decode, data):
    Path("mine").write_text("vowels A E I U\nothers M S SH\n")
    ran = decode(
        data, "--enhance", "pf", "--speech-model", "class", "--classes", "mine", "-o", "mine"
    )
    assert "would overwrite the input mine" in ran.err


def test_an_earlier_output_in_a_folder_of_recordings_may_be_replaced(decode, data):
    for _ in range(2):
        assert decode(data / "wav", "--json", data / "wav/out.json").status == 0


def test_keys_stay_text(decode, tmp_path):
    language.save_wav("a.wav", language.say("she"))
    keys = ["../x", '"},{"', "$(touch${IFS}ran)", "[red]é", "\x1b[2J"]
    Path("wav.scp").write_text("".join(f"{key} a.wav\n" for key in keys) + "\x1b[1m gone.wav\n")
    ran = decode("wav.scp", "--json", "out/j", "--nbest-dir", "out/lists")
    assert ran.out == "".join(f"{key} she\n" for key in keys)
    assert [record["key"] for record in records(Path("out/j").read_text())][:5] == keys
    assert "\\x1b[1m" in ran.err
    assert "\x1b" not in ran.err + Path("out/j").read_text()
    assert sorted(os.listdir()) == ["a.wav", "out", "wav.scp"]
    assert sorted(os.listdir("out")) == ["j", "lists"]


def test_commands_run_only_when_allowed(decode):
    language.save_wav("a.wav", language.say("she"))
    Path("wav.scp").write_text("u touch ran; cat a.wav |\n")
    refused = decode("wav.scp")
    assert (refused.status, os.path.exists("ran")) == (1, False)
    assert "--allow-pipes" in refused.err
    assert decode("wav.scp", "--allow-pipes")[:2] == (0, "u she\n")
