"""Give the real command an input past each stated limit, under caps on memory and CPU time.

Each must be refused with the message that names its limit. The server's limits are in tests/serve.
"""

import argparse
import gzip
import io
import os
import random
import resource
import struct
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

MEMORY_BYTES = 768 << 20  # of address space, of which the libraries take a part
CPU_S = 20
MIB = 1 << 20
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

GRAMMAR = "decode a.wav --model digits --grammar"
OPEN_GRAMMAR = "decode a.wav --model english --grammar"
INPUT = "decode --jobs 1"
MODEL = "decode a.wav --model"


class Case(NamedTuple):
    command: str  # the file's name follows it
    content: Callable[[], str | bytes]
    message: str


def wav(rate: int = 8000, n_channels: int = 1, n_frames: int = 8) -> bytes:
    width = 2 * n_channels
    form = struct.pack("<IHHIIHH", 16, 1, n_channels, rate, rate * width, width, 16)
    body = b"WAVEfmt " + form + b"data" + struct.pack("<I", width * n_frames)
    body += bytes(width * n_frames)
    return b"RIFF" + struct.pack("<I", len(body)) + body


def matrix(n_rows: int, n_columns: int) -> bytes:
    return b"a \0BFM " + struct.pack("<bibi", 4, n_rows, 4, n_columns)


def model(document: bytes, claimed_bytes: int = 0) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", b'{"hushmm_model": 2, "a": ' + document + b"}")
        archive.writestr("arrays/0", b"")
        archive.getinfo("arrays/0").file_size = claimed_bytes
    return file.getvalue()


def phrases(n_lines: int, n_words: int) -> str:
    rng = random.Random(0)
    return "\n".join(" ".join(rng.choices(DIGITS, k=n_words)) for _ in range(n_lines))


def doubled(first: str, rule: str, n_rules: int = 40) -> Iterable[str]:
    """Each rule is twice the one before it."""
    return [first, *(rule.format(n + 1, n) for n in range(n_rules))]


def sentence(template: str, *more: str) -> str:
    return "\n".join([*more, f'intents:\n  A:\n    data:\n      - sentences: ["{template}"]'])


def ngrams(order: int, count: int) -> str:
    lines = (f"-1 {' '.join(DIGITS[int(d)] for d in f'{n:0{order}}')}" for n in range(count))
    header = ["\\data\\", "ngram 1=11", f"ngram {order}={count}", "\\1-grams:"]
    words = [f"-1 {word}" for word in ("</s>", *DIGITS)]
    return "\n".join([*header, *words, f"\\{order}-grams:", *lines, "\\end\\"])


CASES = {
    "text.gz": Case(GRAMMAR, lambda: gzip.compress(b"one\n" * (MIB // 4)) * 4096, "256 MiB"),
    "line.txt": Case(GRAMMAR, lambda: "one " * (2 * MIB), "4 MiB"),
    "cell.csv": Case(INPUT, lambda: "file,text\na.wav," + "a" * MIB, "131072"),
    "key.ark": Case(INPUT, lambda: "a" * MIB + " [ 1 ]", "key"),
    "rows.ark": Case(INPUT, lambda: matrix(2**31 - 1, 13), "past the limit"),
    "columns.ark": Case(INPUT, lambda: matrix(1, 16385), "past the limit"),
    "rate.wav": Case(INPUT, lambda: wav(rate=1), "outside 1000 to 768000"),
    "channels.wav": Case(INPUT, lambda: wav(n_channels=30_000), "outside 1 to 64"),
    "joins.wav": Case(INPUT, lambda: wav() * 100_000, "joins over 10000"),
    "bands.conf": Case("features a.wav -o ark:a.ark --config", lambda: "--num-mel-bins=1e9", "80"),
    "choices.txt": Case("score choices.txt", lambda: "a " + "{ a / b } " * 10**5, "too long"),
    "nested.txt": Case(
        "score nested.txt", lambda: "a " + "{ a " * 10**5 + "} " * 10**5, "too long"
    ),
    "phrase.txt": Case(GRAMMAR, lambda: phrases(1, 700_000), "20,000 words"),
    "phrases.txt": Case(GRAMMAR, lambda: phrases(200_000, 6), "1,000,000 arcs"),
    "states.txt": Case(GRAMMAR, lambda: phrases(35, 20_000), "HMM states"),
    "open-states.txt": Case(OPEN_GRAMMAR, lambda: phrases(35, 20_000), "HMM states"),
    "word.txt": Case(OPEN_GRAMMAR, lambda: "a" * MIB, "cannot be pronounced"),
    "brackets.gram": Case(GRAMMAR, lambda: "public <a> = " + "(" * 10**5, "100 deep"),
    "range.gram": Case(GRAMMAR, lambda: f"public <a> = <0..{10**17}>;", "stays within"),
    "steps.gram": Case(GRAMMAR, lambda: f"public <a> = <0..{10**11} by 99991>;", "too large"),
    "rules.gram": Case(
        GRAMMAR,
        lambda: "\n".join(doubled("public <a> = <r40>; <r0> = one;", "<r{0}> = <r{1}> <r{1}>;")),
        "too large",
    ),
    "order.arpa": Case(GRAMMAR, lambda: ngrams(33, 1), "1 to 32"),
    "ngrams.arpa": Case(GRAMMAR, lambda: ngrams(7, 1_100_000), "too large"),
    "depth.yaml": Case(GRAMMAR, lambda: "intents: " + "[" * 10**5, "30 deep"),
    "aliases.yaml": Case(
        GRAMMAR,
        lambda: sentence("one", *doubled("r0: &r0 a", "r{0}: &r{0} [*r{1}, *r{1}]", 25)),
        "too large",
    ),
    "template.yaml": Case(GRAMMAR, lambda: sentence("one " * 10**5), "20,000 characters"),
    "brackets.yaml": Case(GRAMMAR, lambda: sentence("(" * 9000 + ")" * 9000), "100 deep"),
    "orders.yaml": Case(GRAMMAR, lambda: sentence(f"({';'.join(DIGITS)})"), "at most 8 parts"),
    "loop.yaml": Case(GRAMMAR, lambda: sentence("<a>", "expansion_rules: {a: <a>}"), "100 deep"),
    "rules.yaml": Case(
        GRAMMAR,
        lambda: sentence(
            "<r30>", "expansion_rules:", *doubled("  r0: one", "  r{0}: <r{1}> <r{1}>", 30)
        ),
        "too large",
    ),
    "unpacked.hushmm": Case(MODEL, lambda: model(b"0", 1 << 30), "1024 MiB"),
    "document.hushmm": Case(MODEL, lambda: model(b" " * (64 * MIB) + b"0"), "64 MiB"),
    "depth.hushmm": Case(MODEL, lambda: model(b"[" * 10**6), "recursion"),
}


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))


def is_refused(name: str, folder: Path) -> bool:
    case, path = CASES[name], folder / name
    if not (writer := os.fork()):  # so that this process, which the command starts as, stays small
        content = case.content()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os._exit(0)
    os.waitpid(writer, 0)
    command = [sys.executable, "-m", "hushmm", *case.command.split(), name]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=cap
    ) as process:
        said = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    path.unlink()
    code = os.waitstatus_to_exitcode(status)
    is_right = code in (1, 2) and case.message in said and "Traceback" not in said
    cost = f"{usage.ru_utime + usage.ru_stime:5.1f} s {usage.ru_maxrss >> 10:5} MiB"
    print(f"{name:16} {cost}", "" if is_right else f"FAILED with {code}: {said[-400:]}", flush=True)
    return is_right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default, all: {' '.join(CASES)}")
    names = parser.parse_args().cases or CASES
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.wav").write_bytes(wav(n_frames=4000))
        failed = [name for name in names if not is_refused(name, Path(folder))]
    sys.exit(f"failed: {' '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
