"""Real clients of a real server on the loopback, and what is said to it."""

import asyncio
import json
import socket
from contextlib import contextmanager

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient
from wyoming.event import read_event, write_event

import hushmm
from support import language
from support.live import STORED_MODEL, chunks, hiss

WAIT_S = 60  # only so that a broken test ends
EOF, RESET = '{"eof" : 1}', '{"reset" : 1}'
ORDERS = """#JSGF V1.0;
grammar orders;
public <order> = (emu | mash) {what} ice;
public <greet> = she miso;
"""


def as_pcm(samples):
    return np.round(np.asarray(samples) * 32768).astype("<i2").tobytes()


def as_samples(pcm):
    return np.frombuffer(pcm, "<i2")


def said(text, tail=0.25):
    samples = language.say(text, lead=0.6, tail=tail, pause=0.05).samples
    return as_pcm(samples + hiss(len(samples) / language.RATE))


def recognizer(grammar=None, **settings):
    return hushmm.Recognizer(STORED_MODEL, grammar=grammar, **settings)


def serving(grammar=None, **options):
    return hushmm.Server(STORED_MODEL, grammar=grammar, **{"port": 0, "wyoming_port": 0} | options)


def utterance_events(pcm, rate=8000, width=2, channels=1, size=1000):
    pieces = [AudioChunk(rate, width, channels, piece) for piece in chunks(pcm, size)]
    events = [Transcribe(language="en"), AudioStart(rate, width, channels), *pieces, AudioStop()]
    return [one.event() for one in events]


def ask_wyoming(port, events, n_replies=1):
    """Through the package's own client, as Home Assistant does."""

    async def ask():
        async with asyncio.timeout(WAIT_S), AsyncTcpClient("127.0.0.1", port) as client:
            for event in events:
                await client.write_event(event)
            return [await client.read_event() for _ in range(n_replies)]

    return asyncio.run(ask())


def transcript(server, pcm, **form):
    return ask_wyoming(server.wyoming_port, utterance_events(pcm, **form))[0].data["text"]


class Wire:
    """A Wyoming connection that a test drives step by step."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), WAIT_S)
        self._file = self.socket.makefile("rwb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._file.close()
        self.socket.close()

    def send(self, *events):
        for event in events:
            write_event(event, self._file)

    def read(self):
        return read_event(self._file)


@contextmanager
def vosk(port, query="", headers=None, **config):
    address = f"ws://127.0.0.1:{port}/{query}"
    with connect(address, proxy=None, additional_headers=headers, max_queue=None) as client:
        if config:
            client.send(json.dumps({"config": config}))
        yield client


def reply(client, message=None):
    if message is not None:
        client.send(message)
    return json.loads(client.recv(WAIT_S))


def replies(client, pcm, size=3200, last=EOF):
    return [reply(client, message) for message in [*chunks(pcm, size), last]]


def texts(answers):
    return [one["text"] for one in answers if one.get("text")]


def closing_code(client):
    with pytest.raises(ConnectionClosed) as closed:
        client.recv(WAIT_S)
    return closed.value.rcvd.code
