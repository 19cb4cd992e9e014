"""`hushmm listen`."""

import json
import logging
import os
import select
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TextIO

import click

from hushmm import Endpoints, Recognizer, Result, Stream, UsageError, Word
from hushmm.cli.options import (
    Command,
    configured,
    option,
    parameter_options,
    take_parameters,
)
from hushmm.cli.recognizer_options import recognizer_options
from hushmm.io.pcm import read_pcm
from hushmm.io.text import harmless
from hushmm.outputs.lines import json_record

_ENDPOINTS = {"listen": Endpoints}
_READ_BYTES = 1 << 14


@click.command(cls=Command)
@option("--rate", "-r", type=int, metavar="HZ", help="The sample rate. A WAV header gives its own.")
@recognizer_options
@option("--json", "as_json", is_flag=True, help="Print JSON lines, with times and confidences.")
@option("--partial", is_flag=True, help="Also show the words so far, each time that they change.")
@parameter_options(_ENDPOINTS)
def command(
    settings: dict[str, Any], rate: int | None, as_json: bool, partial: bool, **parameters: Any
) -> int:
    """Print each utterance of a live stream as it ends.

    Reads 16-bit mono PCM, raw or as WAV, on standard input, and prints `start-end word ...` in
    seconds. Ctrl-C ends it.

    \b
      arecord -q -f S16_LE -r 16000 -B 100000 | hushmm listen
    """
    endpoints = configured(Endpoints, take_parameters(parameters, _ENDPOINTS))
    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError("pipe audio in, as in: arecord -f S16_LE -r 16000 | hushmm listen")
    recognizer = Recognizer(**settings, keep_noise_track=False)
    recognizer.stream(rate)  # refuses bad settings now, and not when the first audio comes
    rate, chunks = read_pcm(_input_until_stopped(), rate)
    stream = recognizer.stream(rate, endpoints=endpoints)
    printer = _Printer(stream, as_json)
    try:
        for chunk in chunks:
            for result in stream.feed(chunk):
                printer.final(result)
            if partial:
                printer.partial(stream.partial)
        if (last := stream.finish()).words:
            printer.final(last)
    except BrokenPipeError:  # the reader has heard enough; keep Python's last flush quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _input_until_stopped() -> Iterator[bytes]:
    """A signal ends the input between two reads, so the last words are still decoded."""
    stopped, stop = os.pipe()

    def on_signal(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once
        os.write(stop, b".")

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
    while stopped not in select.select([sys.stdin, stopped], [], [])[0]:
        with suppress(BlockingIOError):
            if not (piece := os.read(sys.stdin.fileno(), _READ_BYTES)):
                return
            yield piece


class _Printer:
    def __init__(self, stream: Stream, as_json: bool) -> None:
        self._stream, self._as_json = stream, as_json
        self._shown = ""

    def final(self, result: Result) -> None:
        self._shown = ""
        for warning in result.warnings:
            logging.getLogger("hushmm").warning("at %.2f s: %s", result.words[0].start, warning)
        _print(self._line(result, "ok"), sys.stdout)

    def partial(self, words: tuple[Word, ...]) -> None:
        """As text it goes to standard error, so that no script acts on it."""
        result = Result(key="partial", words=words)
        if words and result.text != self._shown:
            line = self._line(result, "partial")
            if self._as_json:
                _print(line, sys.stdout)
            else:
                _print(f"{line} ...", sys.stderr)
        self._shown = result.text

    def _line(self, result: Result, status: str) -> str:
        start, end = result.words[0].start, result.words[-1].end
        if not self._as_json:
            return f"{start:.2f}-{end:.2f} {result.text}"
        noise_db = self._stream.noise_db
        live = {"status": status, "start": start, "end": end, "duration": round(end - start, 6)}
        return json.dumps(
            json_record(result) | live | {"noise_db": noise_db and round(noise_db, 1)}
        )


def _print(line: str, file: TextIO) -> None:
    print(harmless(line) if file.isatty() else line, file=file, flush=True)
