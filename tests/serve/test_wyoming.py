import json
import socket

import numpy as np
import pytest
import soxr
from wyoming.audio import AudioChunk, AudioStop
from wyoming.event import Event
from wyoming.info import Describe, Info
from wyoming.ping import Ping

from hushmm import Limits, Recognizer
from support.clients import (
    ORDERS,
    Wire,
    as_pcm,
    as_samples,
    ask_wyoming,
    recognizer,
    said,
    serving,
    transcript,
    utterance_events,
)
from support.live import hiss

PCM = said("she miso emu")


def test_it_describes_itself_and_ignores_what_it_does_not_know(server):
    events = [Event("select-program"), Describe().event(), Ping("é").event()]
    info, pong = ask_wyoming(server.wyoming_port, events, 2)
    (program,) = Info.from_event(info).asr
    assert (program.installed, program.models[0].languages) == (True, ["en"])
    assert program.prefers_auto_gain_enabled is program.prefers_noise_reduction_enabled is False
    assert (pong.type, pong.data["text"]) == ("pong", "é")


@pytest.mark.parametrize("size", [161, 1 << 20])
def test_the_words_are_those_of_decode(server, size):
    expected = recognizer().decode(as_samples(PCM)).text
    assert transcript(server, PCM, size=size) == expected == "she miso emu"


@pytest.mark.parametrize(
    ("rate", "width", "channels"), [(16000, 2, 1), (8000, 1, 1), (48000, 3, 2)]
)
def test_any_format_is_understood(server, rate, width, channels):
    wide = (soxr.resample(as_samples(PCM) / 32768, 8000, rate) * 2**31).astype("<i4")
    top_bytes = np.repeat(wide, channels).view(np.uint8).reshape(-1, 4)[:, 4 - width :]
    pcm = (top_bytes ^ (0x80 if width == 1 else 0)).tobytes()
    assert transcript(server, pcm, rate=rate, width=width, channels=channels) == "she miso emu"


def test_each_utterance_of_a_connection_gets_one_transcript(server):
    abandoned = utterance_events(said("ice"))[:-1]
    events = [*utterance_events(PCM), AudioStop().event(), *abandoned]
    answers = ask_wyoming(server.wyoming_port, [*events, *utterance_events(said("mash"))], 3)
    assert [one.data["text"] for one in answers] == ["she miso emu", "", "mash"]


def test_what_is_outside_the_grammar_gives_an_empty_transcript():
    with serving(ORDERS, min_confidence=0.9) as server:
        sounds = said("mash ice"), said("miso mash"), said("emu"), as_pcm(hiss(2))
        assert [transcript(server, pcm) for pcm in sounds] == ["mash ice", "", "", ""]


@pytest.mark.parametrize("one_room", [False, True])
def test_the_noise_is_carried_within_a_connection_and_between_them_if_asked(one_room, monkeypatch):
    carried, stream = [], Recognizer.stream

    def noting(self, rate, after):
        carried.append(after and after.text)
        return stream(self, rate, after=after)

    with serving(one_room=one_room) as server:
        monkeypatch.setattr(Recognizer, "stream", noting)
        ask_wyoming(server.wyoming_port, utterance_events(said("ice")) * 2, 2)
        assert transcript(server, said("mash")) == "mash"
    assert carried == [None, "ice", "ice" if one_room else None]


def line(**fields):
    return json.dumps(fields).encode() + b"\n"


def chunk(**changes):
    return line(type="audio-chunk", data={"rate": 8000, "width": 2, "channels": 1} | changes)


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (b"POST / HTTP/1.1\r\n\r\n" + line(type="describe"), "not a Wyoming event"),
        (b"[]\n", "not a Wyoming event"),
        (b"[" * 60_000 + b"\n", "not a Wyoming event"),
        (line(type=1), "not a Wyoming event"),
        (line(type="ping", data=[1]), "not a Wyoming event"),
        (line(type="ping", payload_length=1.5), "not a Wyoming event"),
        (line(type="ping", data_length=2) + b"\xff\xff", "not a Wyoming event"),
        (line(type="ping", payload_length=9) + b"cut", "ended within a message"),
        (line(type="ping", data_length=1 << 40), "--max-message-bytes"),
        (line(type="ping", payload_length=1 << 21) + bytes(1 << 21), "--max-message-bytes"),
        (b" " * 70_000, "first line is over"),
        (chunk(rate=0), "sample rate of 0 Hz"),
        (chunk(rate=None), "`rate` must be a whole number"),
        (chunk(width=0), "1 to 4 bytes"),
        (chunk() + chunk(rate=16000), "rate changed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_gets_an_error_and_the_end(server, sent, message):
    with Wire(server.wyoming_port) as wire:
        wire.socket.sendall(sent)
        wire.socket.shutdown(socket.SHUT_WR)
        error = wire.read()
        assert (error.type, wire.read()) == ("error", None)
        assert message in error.data["text"]


def test_an_endless_utterance_is_refused():
    with serving(limits=Limits(max_utterance=1)) as server:
        events = [AudioChunk(8000, 2, 1, bytes(9000)).event()] * 2
        (error,) = ask_wyoming(server.wyoming_port, events)
    assert "longer than 1 s" in error.data["text"]
