"""Measure hushmm's cost, its live streams and its estimates, and print Markdown tables."""

import os
import platform
import re
import tempfile
from pathlib import Path

from benchmarks import accuracy, estimates, growth, listening, microphones, speed, stages
from benchmarks.harness import HUSHMM, Bench, Skipped, measured
from egs.common.experiment import note, parser, run

SECTIONS = {
    "speed": speed.methods,
    "stages": stages.shares,
    "floor": stages.floor,
    "jobs": speed.jobs,
    "start-up": speed.start_up,
    "pocketsphinx": speed.pocketsphinx,
    "length": growth.length,
    "particles": growth.particles,
    "vocabulary": growth.vocabulary,
    "listen": listening.speech,
    "false-words": listening.false_words,
    "quiet": listening.after_quiet,
    "microphones": microphones.spoilt,
    "confidence": estimates.confidence,
    "grammar": estimates.outside_grammar,
    "snr": estimates.snr,
    "ablation": accuracy.ablation,
    "unheard": accuracy.unheard,
}
SMALL_UTTERANCES = 8


def main() -> None:
    command = parser(__doc__, models=["digits-model", "an4-model"])
    add = command.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    add("--fsdd", type=Path, metavar="DIR", help="the Free Spoken Digit Dataset")
    add("--an4", type=Path, metavar="DIR", help="CMU's AN4")
    add("--rooms", type=Path, metavar="DIR", help="a folder of rooms' impulse responses")
    add("--small", action="store_true", help="check that it runs; the figures mean little")
    options = command.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        command.error(f"no section {', '.join(unknown)}. Choose from {', '.join(SECTIONS)}")
    if not (options.fsdd or options.an4):
        command.error("give --fsdd or --an4, or with make, FSDD=folder AN4=folder NOISES=folder")
    if options.small and not options.utterances:
        options.utterances = SMALL_UTTERANCES

    version = measured(*HUSHMM, "--version").lines[0]
    print(f"{version}, Python {platform.python_version()}, {os.cpu_count()} cores of {_cpu()}")
    with tempfile.TemporaryDirectory(prefix="hushmm-bench-") as scratch:
        bench = Bench(options, Path(scratch))
        for name in options.sections or SECTIONS:
            before = sum(os.times()[:4])
            try:
                SECTIONS[name](bench)
            except Skipped as reason:
                print(f"\nThe section `{name}` was skipped: {reason}.")
            note(f"[{name} took {sum(os.times()[:4]) - before:.0f} CPU s]")


def _cpu() -> str:
    info = Path("/proc/cpuinfo")
    named = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return named[1] if named else platform.machine()


if __name__ == "__main__":
    run(main)
