"""What `english` costs: by stage, by the grammar's size, by the stream's length, and at rest."""

import argparse
import logging
import shutil
import tempfile
import time
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile

import hushmm
from benchmarks import stages
from benchmarks.harness import HUSHMM, measured
from egs.common.experiment import run
from egs.common.tables import print_table
from hushmm.pronunciation.cmu import cmudict

RATE = 16000
CHUNK = RATE // 10
REST_S, N_AFTER_REST = 60, 30
ROOM_RMS = 10 ** (-60 / 20)  # of full scale


class Orders:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.data, self.grammar, self.scratch = options.orders, options.grammar, scratch
        self.model, self.small = options.model, options.small

    @cached_property
    def sounds(self) -> list[np.ndarray]:
        return [one.samples(RATE) / 32768 for one in hushmm.read_inputs([self.data])]

    def decoding(self, data: Path, grammar: Path) -> list[object]:
        flags = ["--model", self.model, "--grammar", grammar, "--carry", "utterance", "--jobs", 1]
        return [*HUSHMM, "decode", data, *flags]

    @property
    def seconds(self) -> float:
        return sum(map(len, self.sounds)) / RATE


def shares(orders: Orders) -> None:
    """Each stage's time, beside its arithmetic at the speed of a float32 matrix product."""
    command = orders.decoding(orders.data, orders.grammar)
    counts = stages.sampled(command, orders.scratch / "perf.data")
    taken = measured(*command).cpu_s / orders.seconds
    recognizer = hushmm.Recognizer(orders.model, grammar=orders.grammar, keep_noise_track=False)
    needed, peak = stages.operations(recognizer, orders.data)[1], stages.peak_rate()
    rows = []
    for stage in stages.STAGES:
        share, floor = counts[stage] / counts.total(), needed[stage] / peak / orders.seconds
        against = [f"{1000 * floor:.2f}", f"{share * taken / floor:.1f}×"] if floor else ["", ""]
        rows.append([stage, f"{share:.0%}", f"{1000 * share * taken:.2f}", *against])
    title = f"{taken:.4f} CPU s a second, at {peak / 1e9:.0f} billion multiply-adds a second"
    print_table(title, ["Stage", "Share", "ms a second", "Floor, ms", "Ratio"], rows)


def phrases(orders: Orders) -> None:
    """Lists of made-up commands, of two to five words. The orders fit none of them."""
    verbs = ["open", "close", "start", "stop", "play", "call", "show", "find", "switch on", "add"]
    words = _some_words()
    rng, rows = np.random.default_rng(0), []
    grammar, empty, talk = (orders.scratch / name for name in ("list.txt", "empty.wav", "talk"))
    soundfile.write(empty, np.zeros(0), RATE, "PCM_16")
    talk.mkdir()
    for number, sound in enumerate(orders.sounds[:30]):
        soundfile.write(talk / f"{number}.wav", sound, RATE, "PCM_16")
    seconds = sum(map(len, orders.sounds[:30])) / RATE
    for size in (10, 100) if orders.small else (10, 100, 1_000, 10_000, 100_000):
        lines: set[str] = set()
        while len(lines) < size:
            picked = rng.integers(len(words), size=rng.integers(1, 4))
            lines.add(" ".join([rng.choice(verbs), *(words[n] for n in picked)]))
        grammar.write_text("\n".join(sorted(lines)))
        ready_s = measured(*orders.decoding(empty, grammar)).cpu_s
        done = measured(*orders.decoding(talk, grammar))
        factor = (done.cpu_s - ready_s) / seconds
        rows.append([f"{size:,}", f"{ready_s:.2f}", f"{factor:.4f}", f"{done.peak_mb:.0f}"])
    headings = ["Phrases", "Start-up, CPU s", "Then CPU s per s of audio", "Peak MB"]
    print_table(f"Phrase lists over {len(words):,} words", headings, rows)


def _some_words(n_words: int = 3000) -> list[str]:
    words = sorted({word for word in cmudict() if word.isalpha() and 3 < len(word) < 9})
    return np.random.default_rng(0).choice(words, n_words, replace=False).tolist()


def length(orders: Orders) -> None:
    """`listen` on one minute of orders, repeated."""
    pause, minute = np.random.default_rng(0).normal(0, ROOM_RMS, 2 * RATE), np.zeros(0)
    for sound in orders.sounds:
        if len(minute) + len(sound) + len(pause) <= 60 * RATE:
            minute = np.concatenate([minute, sound, pause])
    minute = np.append(minute, np.resize(pause, 60 * RATE - len(minute)))
    raw = orders.scratch / "minute.raw"
    (32767 * minute).astype("<i2").tofile(raw)
    piping = 'raw=$1 n=$2; shift 2; for _ in $(seq "$n"); do cat "$raw"; done | "$@"'
    listen = [*HUSHMM, "listen", "--rate", RATE, "--model", orders.model, "--grammar"]
    rows = []
    for n in (1, 2) if orders.small else (1, 10, 60, 600):
        done = measured("sh", "-c", piping, "sh", raw, n, *listen, orders.grammar)
        costs = [f"{done.cpu_s:.1f}", f"{done.cpu_s / 60 / n:.4f}", f"{done.peak_mb:.0f}"]
        rows.append([n, len(done.lines), *costs])
    print_table("One stream", ["Minutes", "Commands", "CPU s", "Per s of audio", "Peak MB"], rows)


def rest(orders: Orders) -> None:
    """A stream's cost in speech and in a quiet room, and the orders that follow a rest."""
    recognizer = hushmm.Recognizer(orders.model, grammar=orders.grammar)
    rng = np.random.default_rng(0)
    rows, said = [], orders.sounds[: 2 if orders.small else N_AFTER_REST]
    for rest_s in (2, REST_S):
        stream = recognizer.stream(RATE, endpoints=hushmm.Endpoints())
        busy_s = idle_s = n_same = 0.0
        for sound in said:
            room = rng.normal(0, ROOM_RMS, rest_s * RATE)
            idle_s += _fed(stream, room)[1]
            texts, cpu_s = _fed(stream, sound + np.resize(room, len(sound)))
            texts += _fed(stream, room[:RATE])[0]
            busy_s += cpu_s
            n_same += texts == [recognizer.decode(sound, RATE).text]
        busy, idle = busy_s * RATE / sum(map(len, said)), idle_s / rest_s / len(said)
        cells = [f"{busy:.4f}", f"{idle:.4f}", f"{idle / busy:.2f}"]
        rows.append([rest_s, *cells, f"{n_same:.0f} of {len(said)}"])
    headings = ["Rest, s", "Orders, CPU s per s", "Rests", "Ratio", "Heard as `decode` hears them"]
    print_table("Orders between rests in hiss at −60 dBFS, in chunks of 0.1 s", headings, rows)


def _fed(stream: hushmm.Stream, sound: np.ndarray) -> tuple[list[str], float]:
    chunks = [sound[first : first + CHUNK].clip(-1, 1) for first in range(0, len(sound), CHUNK)]
    start = time.process_time()
    texts = [result.text for chunk in chunks for result in stream.feed(chunk)]
    return texts, time.process_time() - start


def main() -> None:
    sections = {section.__name__: section for section in (shares, phrases, length, rest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", type=Path, help="recordings of commands")
    parser.add_argument("--grammar", type=Path, required=True)
    parser.add_argument("--sections", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--model", default="english")
    parser.add_argument("--small", action="store_true", help="check that it runs")
    options = parser.parse_args()
    logging.getLogger("hushmm").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="hushmm-bench-") as scratch:
        orders = Orders(options, Path(scratch))
        for name in options.sections:
            if name == "shares" and not shutil.which("perf"):
                print("\nThe section `shares` was skipped: it needs Linux's `perf`.")
            else:
                sections[name](orders)


if __name__ == "__main__":
    run(main)
