import io
import json
import os
import pty
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from support import commands
from support.live import STORED_MODEL, TEXTS, conversation

SAMPLES, TRUTH = conversation()
PCM = (SAMPLES * 32768).astype("<i2").tobytes()


def until(seconds):
    return 2 * round(8000 * seconds)


@pytest.fixture
def listen():
    started = []

    def start(*options, **popen):
        arguments = ["listen", "--model", STORED_MODEL, "--rate", 8000, *options]
        process = commands.start(
            *arguments, text=False, bufsize=0, **{"stdin": subprocess.PIPE} | popen
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def test_lines_have_times_and_words_despite_an_odd_byte(listen):
    process = listen("--partial")
    out, err = process.communicate(PCM + b"\1")
    assert process.returncode == 0
    assert b"within a sample" in err
    assert b" she miso ...\n" in err
    for line, (text, start, end) in zip(out.decode().splitlines(), TRUTH, strict=True):
        times, _, words = line.partition(" ")
        assert words == text
        assert [float(time) for time in times.split("-")] == pytest.approx([start, end], abs=0.08)


def test_json_lines_tell_partial_from_final(listen):
    out, _ = listen("--json", "--partial").communicate(PCM)
    lines = [json.loads(line) for line in out.splitlines()]
    finals = [line for line in lines if line["status"] == "ok"]
    assert [line["text"] for line in finals] == list(TEXTS)
    assert {line["status"] for line in lines} == {"ok", "partial"}
    assert finals[0]["noise_db"] == pytest.approx(-40, abs=3)
    assert 0 < finals[0]["words"][1]["confidence"] <= 1


def test_a_fault_in_the_input_comes_after_the_words_before_it(listen):
    files = io.BytesIO(), io.BytesIO()
    for file, rate in zip(files, (8000, 16000), strict=True):
        stereo = np.outer(SAMPLES[: until(TRUTH[0][2] + 0.1) // 2], [-1, 1])
        soundfile.write(file, stereo, rate, format="WAV")
    process = listen("--channel", 1)
    out, err = process.communicate(b"".join(file.getvalue() for file in files))
    assert (process.returncode, out.split()[1:]) == (1, [b"emu", b"ice"])
    assert b"differ in rate" in err


def test_only_what_follows_the_wake_phrase_is_printed(listen):
    out, _ = listen("--wake", "mash").communicate(PCM)
    assert out.split()[1:] == [b"she", b"miso", b"emu"]


def test_an_empty_stream_prints_nothing(listen):
    process = listen()
    assert process.communicate(b"") == (b"", b"")
    assert process.returncode == 0


def test_ctrl_c_with_a_stalled_writer_gives_the_last_words(listen):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)  # as some parents leave it
    process = listen("--partial", "--pause", "5", stdin=reading)
    os.write(writing, PCM[: until(TRUTH[0][2] + 0.6)])
    assert any(b"emu ice ..." in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    os.close(reading)
    os.close(writing)
    assert (process.returncode, out.split()[1:], err) == (0, [b"emu", b"ice"], b"")


def test_words_come_while_the_input_is_open_and_a_closed_pipe_is_quiet(listen):
    process = listen()
    first = until(TRUTH[0][2] + 0.6)
    process.stdin.write(PCM[:first])
    assert process.stdout.readline().split()[1:] == [b"emu", b"ice"]
    process.stdout.close()
    process.stdin.write(PCM[first : until(TRUTH[1][2] + 0.6)])
    assert process.wait(timeout=60) == 0
    assert process.stderr.read() == b""


def test_a_word_with_control_characters_is_quoted_on_a_terminal_only(listen, tmp_path):
    (tmp_path / "lexicon").write_text("\x1b[2J E M U A I S")
    (tmp_path / "grammar").write_text("\x1b[2J")
    options = "--lexicon", tmp_path / "lexicon", "--grammar", tmp_path / "grammar"
    first = PCM[: until(TRUTH[0][2] + 0.6)]
    assert listen(*options).communicate(first)[0].endswith(b" \x1b[2J\n")
    screen, terminal = pty.openpty()
    listen(*options, stdout=terminal).communicate(first)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert shown.read(4096).endswith(b" '\\x1b[2J'\r\n")
