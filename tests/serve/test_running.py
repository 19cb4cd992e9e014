"""Starting, a grammar that changes, and stopping."""

import re
import signal
import sys
import time

import pytest
from wyoming.ping import Ping

import hushmm
from hushmm.serve.service import Listener
from hushmm.serve.watching import GrammarFile
from support import commands
from support.clients import (
    WAIT_S,
    Wire,
    as_samples,
    closing_code,
    recognizer,
    replies,
    reply,
    said,
    serving,
    texts,
    transcript,
    utterance_events,
    vosk,
)
from support.live import STORED_MODEL

PCM = said("emu ice", tail=0.1)


def test_a_changed_grammar_is_taken_once_it_is_still_and_a_bad_one_is_not(tmp_path, caplog):
    main, imported = tmp_path / "main.gram", tmp_path / "other.gram"
    main.write_text("she")
    watched, current = GrammarFile(main), Listener(recognizer(main), None)

    def settled():
        assert watched.reread(current) is current
        return watched.reread(current)

    assert settled() is current
    main.unlink()
    assert settled() is current
    imported.write_text("#JSGF V1.0; grammar other; public <word> = xylophone;")
    main.write_text("#JSGF V1.0; grammar main; import <other.word>; public <a> = <word> ice;")
    assert (settled(), settled(), watched.text) == (current, current, "she")
    imported.write_text("#JSGF V1.0; grammar other; public <word> = emu;")
    assert settled().recognizer.decode(as_samples(PCM)).text == "emu ice"
    missing, unknown = caplog.messages
    assert re.search("old one stays.*no such file", missing)
    assert "other.gram:1: xylophone" in unknown


def test_old_and_new_clients_get_the_changed_grammar(tmp_path, monkeypatch):
    monkeypatch.setattr("hushmm.serve.server.WATCH_S", 0.01)
    (path := tmp_path / "commands.txt").write_text("she")
    with serving(path) as server, vosk(server.port) as old:
        reply(old, PCM[:3200])
        path.write_text("emu ice")
        for _ in range(20 * WAIT_S):
            time.sleep(0.05)
            if heard := transcript(server, PCM) == "emu ice":
                break
        assert heard
        assert texts(replies(old, PCM)) == ["emu ice"]


def test_sigterm_answers_the_utterances_under_way():
    process = commands.start("serve", "-m", STORED_MODEL, "--port", 0, "--wyoming-port", 0)
    try:
        port = int(re.search(r"http://127.0.0.1:(\d+)/$", process.stderr.readline())[1])
        wyoming_port = int(process.stderr.readline().split()[-1])
        events = utterance_events(PCM)
        with (
            Wire(wyoming_port) as speaking,
            Wire(wyoming_port) as stalled,
            vosk(port) as streaming,
            vosk(port) as idle,
        ):
            for wire, first in [(speaking, events[:10]), (stalled, events[:-1])]:
                wire.send(*first, Ping().event())
                wire.read()
            assert "partial" in reply(streaming, PCM)
            process.send_signal(signal.SIGTERM)
            assert reply(idle) == {"error": "the server is stopping."}
            speaking.send(*events[10:])
            assert speaking.read().data == stalled.read().data == {"text": "emu ice"}
            assert reply(streaming)["text"] == "emu ice"
            assert closing_code(idle) == 1013
        assert (process.wait(WAIT_S), process.stderr.read()) == (0, "")
    finally:
        process.kill()
        process.communicate()


def test_what_cannot_start_says_why(server, monkeypatch):
    busy = serving(wyoming_port=server.port)
    with pytest.raises(hushmm.InputError, match=r"already in use.*--wyoming-port"), busy:
        pass
    with pytest.raises(hushmm.UsageError, match="cannot stream"):
        serving(adapt="cmllr")
    with pytest.raises(hushmm.UsageError, match="token"):
        serving(token="")
    monkeypatch.setitem(sys.modules, "wyoming", None)
    with pytest.raises(hushmm.UsageError, match=r"pip install 'hushmm\[serve\]'"):
        serving()
