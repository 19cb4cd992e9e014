"""Signals, closed pipes and full disks lose nothing, and a stopped batch resumes."""

import os
import resource
import signal
from pathlib import Path

import pytest

from hushmm import Recognizer
from hushmm.outputs.journal import open_journal
from support.commands import Gate, start

OUTPUTS = ["--json", "out/j", "--ctm", "out/c", "--nbest", "2", "--nbest-dir", "out"]
JOURNAL = Path("out/c.journal")


def written():
    return {path.name: path.read_text() for path in Path("out").glob("[!.]*")}


@pytest.fixture
def interrupted(decode, data, monkeypatch):
    """Leaves the journal of a run that was stopped after four results."""
    decode_all = Recognizer.decode_all

    def stopping(*arguments, **options):
        for number, result in enumerate(decode_all(*arguments, **options)):
            if number == 4:
                raise KeyboardInterrupt
            yield result

    def run(*options):
        with monkeypatch.context() as patch:
            patch.setattr(Recognizer, "decode_all", stopping)
            assert decode(data, *OUTPUTS, *options).status == 130

    return run


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_leaves_old_files_whole_and_the_batch_resumes(
    decode, data, tiny_model_file, number, status
):
    whole, expected = decode(data, *OUTPUTS), written()
    Path("out/j").write_text("old")
    gate, arguments = Gate(data, 4), [data, *OUTPUTS, "--allow-pipes"]

    def hear_interrupts():  # a shell's background job starts with them ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with start(
        "decode", "--model", tiny_model_file, *arguments, "--jobs", 2, preexec_fn=hear_interrupts
    ) as process:
        try:
            early = [process.stdout.readline() for _ in range(4)]
            process.send_signal(number)
            assert process.wait(60) == status
        finally:
            gate.open()
        assert "Traceback" not in process.stderr.read()
    assert early == whole.out.splitlines(True)[:4]
    assert Path("out/j").read_text() == "old"
    assert number == signal.SIGKILL or not list(Path("out").glob(".*"))

    (data / "wav/s1-000.wav").unlink()  # a finished speaker is not read again
    resumed = decode(*arguments, "--resume", "--jobs", 1)
    assert (resumed[:2], written()) == (whole[:2], expected)
    assert "9 utterances (4 from the earlier run), 0 failed" in resumed.err


@pytest.mark.parametrize("n_lost", [1, 30])
def test_a_cut_line_of_the_journal_is_done_again(decode, data, interrupted, n_lost):
    whole, expected = decode(data, *OUTPUTS), written()
    interrupted()
    JOURNAL.write_bytes(JOURNAL.read_bytes()[:-n_lost])
    resumed = decode(data, *OUTPUTS, "--resume")
    assert (resumed.out, written()) == (whole.out, expected)
    assert "3 from the earlier run" in resumed.err


def test_a_batch_resumes_twice_and_remembers_its_failures(decode, data, interrupted):
    (data / "wav/s1-000.wav").unlink()
    whole, expected = decode(data, *OUTPUTS), written()
    interrupted("--resume")
    interrupted("--resume")
    resumed = decode(data, *OUTPUTS, "--resume")
    assert (resumed[:2], written()) == ((1, whole.out), expected)
    assert "s1-000 failed" in resumed.err
    assert "(8 from the earlier run), 1 failed" in resumed.err


@pytest.mark.parametrize("change", ["option", "grammar", "import", "speakers"])
def test_a_changed_run_does_not_resume(decode, data, interrupted, change):
    Path("main.gram").write_text("public <a> = <other.b>;")
    Path("other.gram").write_text("public <b> = she;")
    interrupted("--grammar", "main.gram")
    kept, options = JOURNAL.read_bytes(), [*OUTPUTS, "--grammar", "main.gram"]
    if change == "option":
        options += ["--seed", 1]
    elif change == "grammar":
        Path("main.gram").write_text("public <a> = <other.b> ice;")
    elif change == "import":
        Path("other.gram").write_text("public <b> = ice;")
    else:
        (data / "utt2spk").unlink()
    ran = decode(data, *options, "--resume")
    assert (ran.status, JOURNAL.read_bytes()) == (2, kept)
    assert "other inputs or options" in ran.err
    assert decode(data, *options).status == 0
    assert not JOURNAL.exists()


def test_a_users_file_is_not_taken_for_a_journal(decode, data):
    Path("t.journal").write_text("my notes")
    assert decode(data, "-o", "t").status == 2
    assert Path("t.journal").read_text() == "my notes"


def test_two_runs_cannot_share_an_output(decode, data):
    with open_journal("t.journal", "another", resume=False):
        assert "t: another run is writing it" in decode(data, "-o", "t").err
        assert Path("t.journal").exists()


@pytest.mark.parametrize("command", [["decode"], ["features", "-o", "ark:-"]])
def test_a_closed_pipe_ends_quietly(tiny_test_dir, tiny_model_file, command):
    reader, writer = os.pipe()
    os.close(reader)
    with start(*command, tiny_test_dir, "--model", tiny_model_file, stdout=writer) as process:
        os.close(writer)
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_a_full_disk_leaves_old_files_whole_and_the_batch_resumes(decode, data, tiny_model_file):
    whole, expected = decode(data, *OUTPUTS), written()
    Path("out/j").write_text("old")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))

    arguments = ["decode", "--model", tiny_model_file, data, *OUTPUTS]
    with start(*arguments, preexec_fn=limit_files, env={"PYTHONDONTWRITEBYTECODE": "1"}) as process:
        _, errors = process.communicate()
    assert process.returncode == 1
    assert "out/c.journal: cannot be written" in errors
    assert "add --resume" in errors
    assert Path("out/j").read_text() == "old"
    assert (decode(data, *OUTPUTS, "--resume").out, written()) == (whole.out, expected)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_the_output_that_failed_is_named_and_no_other_appears(decode, data):
    ran = decode(data, "--ctm", "/dev/full", "--json", "j")
    assert ran.status == 1
    assert "hushmm: /dev/full: cannot be written: No space left" in ran.err
    assert not os.path.exists("j")
