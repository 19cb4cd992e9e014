"""What clients send the server, as files for a fuzzer. No socket is opened.

A check must raise nothing: whatever the bytes, a client gets its replies or a refusal.
"""

import asyncio
import io
import json
from contextlib import suppress
from functools import cache

from websockets.datastructures import Headers
from websockets.http11 import Request
from wyoming.event import write_event
from wyoming.info import Describe
from wyoming.ping import Ping

from hushmm import Endpoints, HushmmError, Limits
from hushmm.serve.access import objection
from hushmm.serve.page import page_response
from hushmm.serve.service import Listener, Service
from hushmm.serve.vosk import VoskSession
from hushmm.serve.wyoming import LINE_BYTES, EventReader, Room, WyomingSession, describe
from support.clients import EOF, ORDERS, RESET, as_pcm, recognizer, utterance_events
from support.live import hiss

BETWEEN = b"\n--\n"  # a WebSocket's messages; one that starts with a brace is text
SOUND = as_pcm(hiss(0.02))


@cache
def service():
    return Service(Listener(recognizer(), None), Endpoints(), Limits())


def check_wyoming(path):
    async def answer_all():
        stream = asyncio.StreamReader(LINE_BYTES)
        stream.feed_data(path.read_bytes())
        stream.feed_eof()
        events, session = (
            EventReader(stream, 1 << 20),
            WyomingSession(service(), describe("en"), Room()),
        )
        replies = []
        while received := await events.receive():
            if reply := await session.answer(received[0]):
                write_event(reply, io.BytesIO())
                replies.append(reply)
        return replies

    with suppress(HushmmError):
        return asyncio.run(answer_all())


def check_vosk(path):
    async def answer_all():
        session, replies = VoskSession(service()), []
        for data in path.read_bytes().split(BETWEEN):
            reply = await session.answer(
                data.decode(errors="replace") if data[:1] == b"{" else data
            )
            replies += [json.loads(reply, parse_constant=int)] if reply else []  # so NaN raises
        return replies

    with suppress(HushmmError):
        return asyncio.run(answer_all())


def check_request(path):
    """The target, then a header on each line."""
    target, *lines = path.read_bytes().decode("ascii", "surrogateescape").split("\n")
    fields = [line.partition(": ")[::2] for line in lines if line.isprintable()]
    request = Request(target, Headers(fields))
    refusals = [objection(request, token) for token in (None, "secret")]
    return [*filter(None, refusals), page_response(target, "secret", dict).status_code]


def _wyoming_sample():
    file = io.BytesIO()
    for event in [Describe().event(), Ping("a").event(), *utterance_events(SOUND, size=200)]:
        write_event(event, file)
    return file.getvalue()


def _vosk_sample(**config):
    texts = [json.dumps({"config": config}), RESET, EOF]
    return (BETWEEN + SOUND + BETWEEN).join(text.encode() for text in texts)


SAMPLES = {
    "wyoming.bin": ([_wyoming_sample()], check_wyoming),
    "vosk.bin": (
        [
            _vosk_sample(sample_rate=16000, phrase_list=["emu ice", "[unk]"], max_alternatives=2),
            _vosk_sample(grammar=ORDERS, words=0, noise=True, wake=None),
        ],
        check_vosk,
    ),
    "request.http": (
        [b"/?token=secret\nHost: [::1]:80\nOrigin: http://[::1]:80\nAuthorization: Bearer a"],
        check_request,
    ),
}
