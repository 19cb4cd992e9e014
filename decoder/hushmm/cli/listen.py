"""`hushmm listen`."""

import json
import logging
import os
import select
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, TextIO

import click

from hushmm import Endpoints, InputError, Recognizer, Result, Stream, Word
from hushmm.arrays import Floats
from hushmm.bundled import GENERAL_MODEL
from hushmm.cli.batches import channel_option
from hushmm.cli.meter import Meter
from hushmm.cli.options import (
    Command,
    configured,
    option,
    parameter_options,
    take_parameters,
)
from hushmm.cli.recognizer_options import recognizer_options, setting_files
from hushmm.cli.signals import on_stop_signal
from hushmm.features.faults import Fault
from hushmm.io.atomic import refuse_overwrite, writing
from hushmm.io.microphone import Microphone
from hushmm.io.pcm import read_pcm
from hushmm.io.text import harmless
from hushmm.outputs.lines import json_record

_ENDPOINTS = {"listen": Endpoints}
_READ_BYTES = 1 << 14

Recording = tuple[int | None, Iterable[Floats]]  # a rate, and chunks with no gap between them


def _list_devices() -> None:
    if not (devices := Microphone.devices()):
        Microphone()  # whose error says what to install
    for one in devices:
        mark = ", the default" * one.is_default
        click.echo(harmless(f"{one.number} {one.name} ({one.rate} Hz{mark})"))


@click.command(cls=Command)
@recognizer_options
@option("--wake", metavar="PHRASE", help="Report only the commands that follow this phrase.")
@option("--device", metavar="NAME", help="A microphone's number, or a part of its name.")
@option("--list-devices", is_flag=True, help="List the microphones.")
@option("--rate", "-r", type=int, metavar="HZ", help="The sample rate of raw input.")
@option(
    "--json",
    "json_path",
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Print JSON lines, or add them to FILE.",
)
@option("--partial", is_flag=True, help="Also print the words so far, as they change.")
@channel_option
@parameter_options(_ENDPOINTS)
def command(
    settings: dict[str, Any],
    wake: str | None,
    device: str | None,
    list_devices: bool,
    rate: int | None,
    json_path: str | None,
    partial: bool,
    channel: int | None,
    **parameters: Any,
) -> int:
    """Print each utterance of a live stream as it ends.

    Records from the microphone, or reads 16-bit PCM, raw or as WAV, from a pipe. Prints
    `start-end word ...` in seconds. Ctrl-C ends it.
    """
    if list_devices:
        _list_devices()
        return 0
    endpoints = configured(Endpoints, take_parameters(parameters, _ENDPOINTS))
    if wake and "grammar" in settings:  # even a grammar of digits has a wake phrase of other words
        settings.setdefault("model", GENERAL_MODEL)
    recognizer = Recognizer(**settings, keep_noise_track=False)
    recognizer.stream(rate)  # refuses bad settings now, and not when the first audio comes
    records = device is not None or sys.stdin.isatty()
    if records:
        recordings = _recorded(device, rate or recognizer.model.sample_rate, channel)
    else:
        recordings = _piped(rate, channel)
    with _json_file(json_path, settings) as json_file, Meter(records) as meter:
        printer = _Printer(json_file, partial, meter)
        try:
            for own_rate, chunks in recordings:
                printer.transcribe(
                    recognizer.stream(own_rate, endpoints=endpoints, wake=wake), chunks
                )
        except BrokenPipeError:  # the reader has heard enough; keep Python's last flush quiet too
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _recorded(device: str | None, rate: int, channel: int | None) -> Iterator[Recording]:
    """A lost device ends a recording, so that no command is held back until it returns."""
    with Microphone(device, rate, channel) as microphone:
        on_stop_signal(microphone.stop)
        yield microphone.rate, microphone
        while microphone.reconnect():
            yield microphone.rate, microphone


def _piped(rate: int | None, channel: int | None) -> Iterator[Recording]:
    yield read_pcm(_input_until_stopped(), rate, channel)


def _input_until_stopped() -> Iterator[bytes]:
    """A signal ends the input between two reads, so the last words are still decoded."""
    stopped, stop = os.pipe()
    on_stop_signal(lambda: os.write(stop, b"."))
    while stopped not in select.select([sys.stdin, stopped], [], [])[0]:
        with suppress(BlockingIOError):
            if not (piece := os.read(sys.stdin.fileno(), _READ_BYTES)):
                return
            yield piece


@contextmanager
def _json_file(path: str | None, settings: dict[str, Any]) -> Iterator[TextIO | None]:
    """It is added to, so that a restart loses no line."""
    if path is None or path == "-":
        yield sys.stdout if path else None
        return
    refuse_overwrite([path], [*setting_files(settings), "/dev/stdin"])
    with writing(path), open(path, "a", encoding="utf-8") as file:
        yield file


class _Printer:
    def __init__(self, json_file: TextIO | None, shows_partial: bool, meter: Meter) -> None:
        self._json_file, self._shows_partial, self._meter = json_file, shows_partial, meter
        self._shown = ""
        self._earlier_s = 0.0  # the length of the recordings before this one

    def transcribe(self, stream: Stream, chunks: Iterable[Floats]) -> None:
        try:
            for chunk in chunks:
                for result in stream.feed(chunk):
                    self._final(result, stream)
                if self._shows_partial:
                    self._partial(stream.partial, stream)
                self._meter.show(chunk, stream)
        except InputError:  # what came before the input's fault is still good
            self._finish(stream)
            raise
        self._finish(stream)

    def _finish(self, stream: Stream) -> None:
        if (last := stream.finish()).words:
            self._final(last, stream)
        self._earlier_s += last.start + last.duration

    def _final(self, result: Result, stream: Stream) -> None:
        self._shown = ""
        for warning in (one for one in result.warnings if not isinstance(one, Fault)):
            at_s = self._earlier_s + result.words[0].start
            logging.getLogger("hushmm").warning("at %.2f s: %s", at_s, warning)
        self._report(result, "ok", stream)

    def _partial(self, words: tuple[Word, ...], stream: Stream) -> None:
        result = Result(key="partial", words=words)
        if words and result.text != self._shown:
            self._report(result, "partial", stream)
        self._shown = result.text

    def _report(self, result: Result, status: str, stream: Stream) -> None:
        result = replace(result, words=tuple(map(self._since_start, result.words)))
        start, end = result.words[0].start, result.words[-1].end
        self._meter.erase()
        if self._json_file:
            noise_db = stream.noise_db
            record = json_record(result) | {"status": status, "start": start, "end": end}
            record |= {
                "duration": round(end - start, 6),
                "noise_db": noise_db and round(noise_db, 1),
            }
            _print(json.dumps(record), self._json_file)
        if self._json_file is not sys.stdout:
            line = f"{start:.2f}-{end:.2f} {result.text}"
            if status == "ok":
                _print(line, sys.stdout)
            else:  # on standard error, so that no script acts on it
                _print(f"{line} ...", sys.stderr)

    def _since_start(self, word: Word) -> Word:
        start, end = (round(time + self._earlier_s, 6) for time in (word.start, word.end))
        return replace(word, start=start, end=end)


def _print(line: str, file: TextIO) -> None:
    print(harmless(line) if file.isatty() else line, file=file, flush=True)
