"""Missed commands against false ones at each threshold, and false wakes in talk and in music."""

import argparse
import logging
import time
from collections.abc import Iterable, Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

import hushmm
from egs.common.experiment import run
from egs.common.tables import print_table

RATE = 16000
THRESHOLDS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
WAKE_PHRASES = (
    *("hey kitchen", "okay robot", "hello jarvis", "hey marvin", "computer"),
    *("wake up oven", "listen butler", "hey toaster", "okay house", "abracadabra"),
)


def sounds(inputs: Path) -> Iterator[np.ndarray]:
    """Each recording, and a second of faint hiss."""
    rng = np.random.default_rng(0)
    for one in hushmm.read_inputs([inputs]):
        yield np.append(one.samples(RATE), rng.normal(0, 3, RATE)).clip(-32768, 32767) / 32768


def heard_in(stream: hushmm.Stream, pieces: Iterable[np.ndarray]) -> list[hushmm.Result]:
    results = [result for piece in pieces for result in stream.feed(piece)]
    return [result for result in (*results, stream.finish()) if result.words]


def curve(options: argparse.Namespace) -> None:
    """A command is missed unless a fresh stream gives its transcript."""
    recognizer = hushmm.Recognizer(options.model, grammar=options.grammar)
    lenient = hushmm.Endpoints(min_confidence=THRESHOLDS[0])
    missed = {}
    for data in options.commands:
        right = []
        for one, sound in zip(hushmm.read_inputs([data]), sounds(data), strict=True):
            results = heard_in(recognizer.stream(RATE, endpoints=lenient), [sound])
            said = " ".join(one.text or ()).lower()
            right.append(max((r.confidence for r in results if r.text.lower() == said), default=0))
        missed[data.name] = [100 * np.mean(np.less(right, least)) for least in THRESHOLDS]
    talk = list(sounds(options.talk))
    hours = sum(map(len, talk)) / RATE / 3600
    false = [one.confidence for one in heard_in(recognizer.stream(RATE, endpoints=lenient), talk)]
    rates = [np.greater_equal(false, least).sum() / hours for least in THRESHOLDS]
    print_table(
        f"Missed commands, and false ones in {hours:.1f} h of talk",
        ["Threshold", *(f"Missed, {name}, %" for name in missed), "False an hour"],
        (
            [row[0], *(f"{cell:.1f}" for cell in row[1:])]
            for row in zip(THRESHOLDS, *missed.values(), rates, strict=True)
        ),
    )
    if options.plot:
        _draw(rates, missed, options.plot)


def _draw(rates: list[float], missed: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, shares in missed.items():
        axes.plot(rates, shares, marker="o", label=name)
        for least, place in list(zip(THRESHOLDS, zip(rates, shares, strict=True), strict=True))[
            ::2
        ]:
            axes.annotate(str(least), place, (5, 4), textcoords="offset points", fontsize=8)
    axes.set(xlabel="False commands in an hour of talk", ylabel="Commands missed, %", ylim=0)
    axes.legend()
    figure.savefig(path, dpi=100)


def wakes(options: argparse.Namespace) -> None:
    """Each phrase hears its own part of the talk, half of it over music, and the music alone."""
    recognizer, talk = hushmm.Recognizer(options.model, grammar=["stop"]), sounds(options.talk)
    music = np.concatenate(list(sounds(options.music)))
    songs = cycle(np.array_split(music, max(len(music) // (10 * RATE), 1)))
    backed = (one + np.resize(song, len(one)) * _gain(one, song) for one, song in zip(talk, songs))  # noqa: B905
    shares = {"Talk": (talk, 0.5), "Talk over music at 10 dB": (backed, 0.3), "Music": (songs, 0.2)}
    rows, before = [], time.process_time()
    for phrase in WAKE_PHRASES:
        counts = [
            _n_wakes(recognizer.stream(RATE, wake=phrase), source, share * options.hours)
            for source, share in shares.values()
        ]
        rows.append([phrase, *counts])
    cost = (time.process_time() - before) / (3600 * options.hours * len(rows))
    headings = [
        f"{name}, {60 * share * options.hours:.0f} min" for name, (_, share) in shares.items()
    ]
    print_table(f"False wakes, at {cost:.4f} CPU s a second", ["Phrase", *headings], rows)


def _gain(speech: np.ndarray, music: np.ndarray) -> float:
    return speech.std() / max(music.std(), 1e-4) / 10**0.5


def _n_wakes(stream: hushmm.Stream, source: Iterator[np.ndarray], hours: float) -> int:
    awake, n_left = [False], hours * 3600 * RATE
    while n_left > 0:
        if (sound := next(source, None)) is None:
            raise hushmm.InputError("there is too little talk. Give fewer --hours")
        n_left -= len(sound)
        for first in range(0, len(sound), RATE):
            if stream.feed(sound[first : first + RATE].clip(-1, 1)):
                awake += [True, False]
            awake.append(stream.is_awake)
    return int((np.diff(np.array(awake, int)) > 0).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="english")
    jobs = parser.add_subparsers(required=True)
    first, second = (jobs.add_parser(job.__name__, help=job.__doc__) for job in (curve, wakes))
    first.add_argument("commands", type=Path, nargs="+", help="Kaldi data directories, with text")
    first.add_argument("--grammar", type=Path, required=True)
    first.add_argument("--plot", type=Path, help="a PNG to write")
    second.add_argument("--music", type=Path, required=True)
    second.add_argument("--hours", type=float, default=1, help="for each phrase")
    for command, job in ((first, curve), (second, wakes)):
        command.add_argument("--talk", type=Path, required=True, help="speech with no command")
        command.set_defaults(job=job)
    options = parser.parse_args()
    logging.getLogger("hushmm").setLevel(logging.ERROR)
    options.job(options)


if __name__ == "__main__":
    run(main)
