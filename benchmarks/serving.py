"""Measure `hushmm serve` on the loopback: its delay under live streams, and its memory.

The clients are the real libraries', in this one process, so they share the cores with the server.
A delay counts from when the message was due, so a client that falls behind hides nothing.
"""

import argparse
import asyncio
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from websockets.asyncio.client import connect
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient

import hushmm

HOST, RATE = "127.0.0.1", 16000
WYOMING_CHUNK_S = 0.064  # 1,024 samples, as its satellites send
VOSK_CHUNK_S = 0.2  # as its example client sends
PAUSE_S = 1.0  # of faint hiss between the recordings of a WebSocket's stream
SPREAD_S = 5.0  # over which the streams start
HOPELESS_S = 10.0  # a reply this late ends the run
MOST_RECORDINGS = 200
BRIEF_S, AT_ONCE = 0.5, 4  # the audio of each connection in the memory run, and how many are open
CONFIG, EOF = json.dumps({"config": {"sample_rate": RATE}}), '{"eof" : 1}'


class Served(NamedTuple):
    pid: int
    port: int
    wyoming_port: int

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def resident_mb(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


@dataclass
class Tally:
    delays: list[float] = field(default_factory=list)
    audio_s: float = 0.0
    n_heard: int = 0  # replies with words


@contextmanager
def serving(flags: list[str]) -> Iterator[Served]:
    command = [sys.executable, "-m", "hushmm", "serve", "--port=0", "--wyoming-port=0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            while not (ports := re.search(r":(\d+)/.*Wyoming is on port (\d+)\n", said, re.DOTALL)):
                if not (line := process.stderr.readline()):
                    sys.exit(said)
                said += line
            yield Served(process.pid, *map(int, ports.groups()))
        finally:
            process.terminate()
            print(process.stderr.read(), end="", file=sys.stderr)


def pieces(pcm: bytes, seconds: float) -> list[bytes]:
    size = 2 * round(seconds * RATE)
    return [pcm[first : first + size] for first in range(0, len(pcm), size)]


class Pace:
    """Lets audio go when a microphone would have finished recording it."""

    def __init__(self, tally: Tally, is_live: bool = True) -> None:
        self._tally, self._is_live, self._due = tally, is_live, time.monotonic()

    async def record(self, piece: bytes) -> None:
        self._due += len(piece) / 2 / RATE
        self._tally.audio_s += len(piece) / 2 / RATE
        if self._is_live:
            await asyncio.sleep(self._due - time.monotonic())

    def replied(self, text: str | None) -> None:
        self._tally.delays.append(delay := time.monotonic() - self._due)
        self._tally.n_heard += bool(text)
        if delay > HOPELESS_S:
            raise TimeoutError


async def say_to_wyoming(server: Served, pcm: bytes, pace: Pace) -> None:
    """With a connection for each utterance, as Home Assistant has."""
    async with AsyncTcpClient(HOST, server.wyoming_port) as client:
        await client.write_event(Transcribe().event())
        await client.write_event(AudioStart(RATE, 2, 1).event())
        for piece in pieces(pcm, WYOMING_CHUNK_S):
            await pace.record(piece)
            await client.write_event(AudioChunk(RATE, 2, 1, piece).event())
        await client.write_event(AudioStop().event())
        reply = await client.read_event()
        if not (reply and reply.type == "transcript"):
            sys.exit(f"Wyoming replied {reply}")
        pace.replied(reply.data["text"])


async def say_to_vosk(server: Served, recordings: Iterator[bytes], pace: Pace) -> None:
    async with connect(f"ws://{HOST}:{server.port}", proxy=None, ping_interval=None) as client:

        async def ask(message: bytes | str) -> None:
            await client.send(message)
            if "error" in (reply := json.loads(await client.recv())):
                sys.exit(f"the WebSocket replied {reply}")
            pace.replied(reply.get("text"))

        await client.send(CONFIG)
        for pcm in recordings:
            for piece in pieces(pcm, VOSK_CHUNK_S):
                await pace.record(piece)
                await ask(piece)
        await ask(EOF)


async def live(server: Served, protocol: str, sounds: list[bytes], n: int, seconds: float) -> None:
    tally, end = Tally(), time.monotonic() + seconds
    pause = np.random.default_rng(0).normal(0, 3, round(PAUSE_S * RATE)).astype("<i2").tobytes()

    def turns(number: int) -> Iterator[bytes]:
        for turn in count(number, n + 1):
            yield sounds[turn % len(sounds)]
            if time.monotonic() > end:
                return

    async def stream(number: int) -> None:
        await asyncio.sleep(min(SPREAD_S, seconds) * number / n)
        if protocol == "WebSocket":
            return await say_to_vosk(server, (pcm + pause for pcm in turns(number)), Pace(tally))
        for pcm in turns(number):
            await say_to_wyoming(server, pcm, Pace(tally))
        return None

    server_s, client_s, verdict = server.cpu_s(), time.process_time(), ""
    try:
        longest_s = max(map(len, sounds)) / 2 / RATE + PAUSE_S
        async with asyncio.timeout(seconds + longest_s + HOPELESS_S), asyncio.TaskGroup() as group:
            for number in range(n):
                group.create_task(stream(number))
    except* TimeoutError:
        verdict = f" (stopped, {HOPELESS_S:g} s behind)"
    delays = np.percentile(tally.delays or [np.nan], [50, 99, 100])
    costs = np.array([server.cpu_s() - server_s, time.process_time() - client_s]) / tally.audio_s
    cells = [protocol + verdict, n, len(tally.delays), tally.n_heard]
    cells += [*(f"{one:.3f}" for one in delays), *(f"{one:.4f}" for one in costs)]
    print("|", " | ".join(map(str, [*cells, f"{server.resident_mb():.0f}"])), "|", flush=True)


async def memory(server: Served, sounds: list[bytes], n_connections: int) -> None:
    """The protocols take turns. Each connection sends the middle of a recording, at once."""
    middles = [pieces(pcm[len(pcm) // 4 * 2 :], BRIEF_S)[0] for pcm in sounds]

    async def visit(numbers: range) -> None:
        for number in numbers:
            pcm, pace = middles[number % len(middles)], Pace(Tally(), is_live=False)
            async with asyncio.timeout(2 * HOPELESS_S):
                if number // AT_ONCE % 2:
                    await say_to_vosk(server, iter([pcm]), pace)
                else:
                    await say_to_wyoming(server, pcm, pace)

    print("\n| Connections so far | Resident MB |\n|---|---|")
    step = max(n_connections // 10, 1)
    for first in range(0, n_connections, step):
        last = min(first + step, n_connections)
        await asyncio.gather(*(visit(range(first + n, last, AT_ONCE)) for n in range(AT_ONCE)))
        print(f"| {last:,} | {server.resident_mb():.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Any other option, such as --grammar, goes to the server."
    )
    parser.add_argument("recordings", help="a folder or a data directory")
    parser.add_argument("--streams", type=int, default=100, help="0 leaves this part out")
    parser.add_argument("--seconds", type=float, default=60, help="for each protocol")
    parser.add_argument("--connections", type=int, default=10_000, help="0 leaves this part out")
    given, flags = parser.parse_known_args()
    sounds = [
        np.rint(utterance.samples(RATE)).clip(-32768, 32767).astype("<i2").tobytes()
        for utterance in islice(hushmm.read_inputs([given.recordings]), MOST_RECORDINGS)
    ]
    if given.streams:
        print(
            "| Protocol | Streams | Replies | With words | Median delay, s | 99th percentile "
            "| Longest | Server's CPU s for each s of audio | Clients' | Resident MB |"
        )
        print("|---" * 10 + "|")
        for protocol in ("Wyoming", "WebSocket"):
            with serving([f"--max-clients={2 * given.streams}", *flags]) as server:
                asyncio.run(live(server, protocol, sounds, given.streams, given.seconds))
    if given.connections:
        with serving(flags) as server:
            asyncio.run(memory(server, sounds, given.connections))


if __name__ == "__main__":
    main()
