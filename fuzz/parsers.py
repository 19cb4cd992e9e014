"""Fuzz hushmm's own parsers: any file must give a usable result or an InputError.

Each format has its own share of the time, its own corpus and its own dictionary, so that a slow one
cannot starve the rest. FOLDER/FORMAT keeps the corpus, and any input that fails.
"""

import argparse
import logging
import os
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

# Traced code is many times slower, so what only uses a parser's result is left as it is.
with atheris.instrument_imports(include=["hushmm"]):
    import hushmm.acoustic.model
    import hushmm.enhance.phone_classes
    import hushmm.grammar.load
    import hushmm.grammar.sentences
    import hushmm.io.ffmpeg
    import hushmm.io.inputs
    import hushmm.io.pcm
    import hushmm.io.training_data
    import hushmm.outputs.journal
    import hushmm.pronunciation.dictionary
    import hushmm.tools.error_rates

import hushmm.decoding.rescoring
import hushmm.recognizer

with atheris.instrument_imports(include=["hushmm"]):
    import hushmm.outputs.nbest
    import hushmm.serve.access
    import hushmm.serve.page
    import hushmm.serve.vosk
    import hushmm.serve.wyoming  # noqa: F401

from targets import all_samples

from hushmm import InputError
from support.parsers import SAMPLES, furnish

# A disk takes longer to rewrite a file than most parsers take to read it.
MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
EDGES = [
    *(b"nan", b"inf", b"-0", b"1e999", b"1e-999", b"1e38", b"9" * 20, b"null", b"\r\n"),
    *(b"\xff\xff\xff\x7f", b"\xff" * 4, bytes(4), b"\xff\xfe", b"\xef\xbb\xbf"),
    *(character.encode() for character in "²٣é\u0301\x85\u2028\xa0“İ"),
]


def write_dictionary(path, seeds):
    """Tracing cannot see into a regular expression, so the format's own tokens are supplied."""
    tokens = {token for seed in seeds for token in re.findall(rb"[!-~]{2,24}|[\w-]{2,24}", seed)}
    escaped = ("".join(f"\\x{byte:02x}" for byte in token) for token in [*sorted(tokens), *EDGES])
    path.write_text("".join(f'"{token}"\n' for token in escaped))
    return path


def fuzz(path, seeds, check, kept, seconds, replay):
    """Ends the process, as libFuzzer does."""

    def try_input(data):
        if path.suffix in (".scp", ".csv") and (b"/" in data or b"\\" in data):
            return  # a table may name any file, and the fuzzer must stay in its own folder
        path.write_bytes(data)
        with suppress(InputError):
            check(path)

    (corpus := kept / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
        path.write_bytes(seed)
        check(path)  # a seed that is refused would test little
    options = {
        "dict": write_dictionary(kept / "dictionary", seeds),
        "artifact_prefix": f"{kept}/",
        "max_total_time": seconds,
        "max_len": 2 * max(256, *map(len, seeds)),
        "timeout": 20,
        "rss_limit_mb": 2048,
        "verbosity": 0,
        "print_final_stats": 1,
    }
    flags = [f"-{name}={value}" for name, value in options.items()]
    atheris.Setup([sys.argv[0], *flags, replay or str(corpus)], try_input)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("formats", nargs="*", help="the samples' names; by default, all")
    parser.add_argument("--seconds", type=int, default=300, help="for all the formats together")
    parser.add_argument("--replay", metavar="FILE", help="run one saved input again")
    given = parser.parse_args()
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    failed = []
    with tempfile.TemporaryDirectory(dir=MEMORY) as scratch:
        samples = SAMPLES | all_samples(Path(scratch))
        names = [Path(given.replay).parent.name] if given.replay else given.formats or [*samples]
        seconds = max(given.seconds // len(names), 1)
        for name in names:
            path = furnish(Path(scratch, "formats", name)) / name
            print(f"== {name}", file=sys.stderr, flush=True)
            if not (child := os.fork()):  # which shares the slow work of instrumenting
                fuzz(path, *samples[name], given.folder / name, seconds, given.replay)
                os._exit(0)
            if os.waitpid(child, 0)[1]:
                failed.append(name)
    sys.exit(f"failed: {' '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
