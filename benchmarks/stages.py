"""Where the time goes, and how far that is from what the arithmetic alone would take."""

import math
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import hushmm
from benchmarks.harness import Bench, Skipped, audio_s, measured
from egs.common.experiment import utterances
from egs.common.methods import METHODS
from egs.common.tables import print_table
from hushmm.features.loading import cepstra
from hushmm.search.transcriber import LiveTranscript

# The first pattern that matches "module;symbol" names a sample's stage.
STAGES = {
    "Front end": r"^_front_end\.",
    "Compensation": r"^_scorer\..*(compensate|distort|refresh)",
    "Scoring": r"^_scorer\..*( score_| mix_|Scorer_score)",
    "Token passing": r"^_(search|frontier|history)\.",
    "Tracker": "^({})\\.".format(
        "|".join(sorted({p.name.split(".")[0] for p in Path(hushmm.__file__).parent.rglob("*.so")}))
    ),
    "Start-up, Python, libraries": "",
}

_LOG_OPERATIONS = 10  # of a vectorised logarithm
_PEAK = """
import timeit, numpy
matrix = numpy.ones((1024, 1024), "f4")
print(1024**3 / min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=10)))
"""


def shares(bench: Bench) -> None:
    if not shutil.which("perf"):
        raise Skipped("it needs Linux's `perf`")
    an4, record, rows = bench.an4, bench.scratch / "perf.data", []
    data = an4.noisy(an4.usual_noise)
    for method in METHODS:
        command = an4.command(data, "--noise", method)
        _perf("record", "-N", "-e", "cpu-clock:u", "-F", 2000, "-o", record, "--", *command)
        report = _perf("report", "-i", record, "--stdio", "-q", "-t", ";", "-F", "sample,dso,sym")
        counts = count_stages(report)
        rows.append([method, *(f"{counts[stage] / counts.total():.0%}" for stage in STAGES)])
    title = f"Shares of user time, sampled by perf: {an4}, {an4.usual_noise}"
    print_table(title, ["Method", *STAGES], rows)


def count_stages(report: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    for number, place in re.findall(r"^\s*(\d+)\s*;(.*)", report, re.MULTILINE):
        counts[next(s for s, pattern in STAGES.items() if re.search(pattern, place))] += int(number)
    return counts


def floor(bench: Bench) -> None:
    an4, rows = bench.an4_part, []
    data, options = an4.noisy(an4.usual_noise), an4.model().front_end
    seconds, n_ceps, n_bands = audio_s(data), options.num_ceps, options.n_bands
    # Multiply-adds and their like, one for each lane.
    to_analyse = 1.5 * options.n_fft * math.log2(options.n_fft) + n_bands * n_ceps
    to_score = 3 * 3 * n_ceps
    to_compensate = n_bands * (_LOG_OPERATIONS + 2 + 1.5 * n_ceps) + 3 * n_ceps**2
    peak = float(measured(sys.executable, "-c", _PEAK).lines[0])
    for method in METHODS:
        cpu_s, frames, scored, compensated = _work(an4.model(), method, data)
        floor_s = (frames * to_analyse + scored * to_score + compensated * to_compensate) / peak
        counts = [f"{scored / frames:.0f}", f"{compensated / frames:.0f}"]
        times = [f"{floor_s / seconds:.5f}", f"{cpu_s / seconds:.5f}", f"{cpu_s / floor_s:.0f}×"]
        rows.append([method, *counts, *times])
    print_table(
        f"The arithmetic floor, without start-up: {an4}, {an4.usual_noise}",
        ["Method", "Gaussians scored a frame", "Compensated", "Floor, s per s", "Taken", "Ratio"],
        rows,
    )
    print(
        f"\nThe floor counts {to_analyse:.0f} operations for a frame's cepstra, {to_score} to "
        f"score a Gaussian and {to_compensate:.0f} to compensate its means, at the "
        f"{peak / 1e9:.0f} billion multiply-adds a second of a float32 matrix product on one core. "
        "It leaves out variances, the tracker, token passing and every memory access."
    )


def _work(model: hushmm.Model, method: str, data: Path) -> tuple[float, int, int, int]:
    """CPU seconds, frames, and Gaussians scored and compensated. The counts are not public."""
    transcriber = hushmm.Recognizer(model, noise=method, keep_noise_track=False)._passes.transcriber
    frames = scored = compensated = 0
    start = time.process_time()
    for utterance in utterances(data):
        running, static = LiveTranscript(transcriber), cepstra(utterance, transcriber.front_end)
        running.accept(static)
        running.finish(utterance.key)
        tracker = running.decoding._search.tracker
        frames += len(static)
        for scorer in getattr(tracker, "scorers", [tracker.scorer]):
            scored += scorer.n_scored
            compensated += scorer.n_compensated
    return time.process_time() - start, frames, scored, compensated


def _perf(*arguments: object) -> str:
    done = subprocess.run(["perf", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise Skipped(f"perf failed: {done.stderr.strip()[:200]}")
    return done.stdout
