"""A client that asks too much, or goes wrong, is the only one to notice."""

import asyncio
import socket
import struct
import threading

import pytest
from websockets.exceptions import ConnectionClosedError
from wyoming.info import Describe

from hushmm import Limits
from hushmm.serve.conversation import Conversation
from hushmm.serve.limits import Refusal
from support.clients import (
    EOF,
    WAIT_S,
    Wire,
    closing_code,
    replies,
    reply,
    said,
    serving,
    texts,
    transcript,
    utterance_events,
    vosk,
)

PCM = said("emu ice")


def test_a_client_too_many_is_told_so():
    with serving(limits=Limits(max_clients=1)) as server:
        with vosk(server.port) as first, Wire(server.wyoming_port) as wire:
            reply(first, b"")
            wire.send(Describe().event())
            wire.read()
            with vosk(server.port) as second, Wire(server.wyoming_port) as other:
                assert "--max-clients" in reply(second)["error"]
                assert closing_code(second) == 1013
                assert other.read().data["code"] == "unavailable"
            assert texts(replies(first, PCM)) == ["emu ice"]
        with vosk(server.port) as third:
            assert reply(third, EOF)["text"] == ""


def test_a_message_too_large_closes_the_websocket(server):
    with vosk(server.port) as client:
        client.send(bytes((1 << 20) + 1))
        assert closing_code(client) == 1009


def test_a_message_that_never_ends_is_cut_off():
    with serving(limits=Limits(max_message_bytes=1024)) as server, vosk(server.port) as client:
        first, further = b"\2\x80" + bytes(4), b"\0\x80" + bytes(4)  # empty, masked fragments
        client.socket.sendall(first + further * 7000)
        with pytest.raises(ConnectionClosedError):
            client.recv(10)


def test_an_idle_client_is_told_so():
    limits = Limits(max_idle=0.05)
    with serving(limits=limits) as server, vosk(server.port) as client:
        with Wire(server.wyoming_port) as wire:
            wire.socket.sendall(b'{"type": ')
            assert "--max-idle" in wire.read().data["text"]
        assert "--max-idle" in reply(client)["error"]


def test_a_client_too_far_ahead_is_refused_while_others_are_served(monkeypatch):
    """Its grammar is held up, so its audio must wait, and the others' must not."""
    release = threading.Event()
    monkeypatch.setattr(
        "hushmm.serve.service.bigram_text", lambda _: release.wait(WAIT_S) and "emu"
    )
    with (
        serving(limits=Limits(max_queued_bytes=100_000), jobs=1) as server,
        vosk(server.port, phrase_list=["emu"]) as hasty,
    ):
        for _ in range(3):
            hasty.send(bytes(40_000))
        assert transcript(server, PCM) == "emu ice"
        release.set()
        assert "--max-queued-bytes" in reply(hasty)["error"]


def test_a_client_that_never_reads_is_dropped():
    class Deaf:
        is_busy = is_over = False

        async def receive(self):
            await asyncio.sleep(0.01)
            return "message", 1

        async def answer(self, message):
            return message

        async def send(self, _):
            await asyncio.Future()

    async def converse():
        await Conversation(Deaf(), Deaf(), Limits(max_idle=0.05)).run()

    with pytest.raises(Refusal, match="no reply was read"):
        asyncio.run(converse())


def test_clients_that_vanish_leave_no_trace(caplog):
    def vanish(connection):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    with serving() as server:
        with Wire(server.wyoming_port) as wire:
            wire.send(*utterance_events(PCM))
            vanish(wire.socket)
        with vosk(server.port) as client:
            client.send(PCM)
            client.socket.shutdown(socket.SHUT_RDWR)
        assert transcript(server, PCM) == "emu ice"
    assert [one.message for one in caplog.records if one.name != "websockets.client"] == []


def test_connections_that_never_speak_make_way(server, monkeypatch):
    monkeypatch.setattr("hushmm.serve.websocket.BACKLOG", 0)
    with socket.create_connection(("127.0.0.1", server.port), WAIT_S) as mute:
        with vosk(server.port) as client:
            assert reply(client, EOF)["text"] == ""
        mute.settimeout(2)  # well before the handshake's own limit
        assert mute.recv(1) == b""


def test_a_bug_costs_one_client_and_tells_it_nothing_private(server, monkeypatch, caplog):
    with monkeypatch.context() as patch, vosk(server.port) as client:
        patch.setattr("hushmm.Stream.feed", lambda *_: {}["private"])
        assert reply(client, PCM) == {"error": "the server failed. Its log has the cause."}
    assert "private" in caplog.text
    assert transcript(server, PCM) == "emu ice"
