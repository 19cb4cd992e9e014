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
from egs.common.methods import METHODS
from egs.common.tables import print_table
from hushmm.features.loading import cepstra
from hushmm.search.transcriber import LiveTranscript

# The first pattern that matches "module;symbol" names a sample's stage.
STAGES = {
    "Front end": r"^_front_end\.",
    "Network": r"^_network\.",
    "Compensation": r"^_scorer\..*(compensate|dist|refresh)",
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
    data, shown = an4.noisy(an4.usual_noise), [stage for stage in STAGES if stage != "Network"]
    for method in METHODS:
        counts = sampled(an4.command(data, "--noise", method), record)
        rows.append([method, *(f"{counts[stage] / counts.total():.0%}" for stage in shown)])
    title = f"Shares of user time, sampled by perf: {an4}, {an4.usual_noise}"
    print_table(title, ["Method", *shown], rows)


def sampled(command: list[object], record: Path) -> Counter[str]:
    _perf("record", "-N", "-e", "cpu-clock:u", "-F", 2000, "-o", record, "--", *command)
    report = _perf("report", "-i", record, "--stdio", "-q", "-t", ";", "-F", "sample,dso,sym")
    return count_stages(report)


def count_stages(report: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    for number, place in re.findall(r"^\s*(\d+)\s*;(.*)", report, re.MULTILINE):
        counts[next(s for s, pattern in STAGES.items() if re.search(pattern, place))] += int(number)
    return counts


def floor(bench: Bench) -> None:
    an4, rows, peak = bench.an4_part, [], peak_rate()
    data = an4.noisy(an4.usual_noise)
    seconds = audio_s(data)
    for method in METHODS:
        recognizer = hushmm.Recognizer(an4.model(), noise=method, keep_noise_track=False)
        cpu_s, needed = operations(recognizer, data)
        floor_s = needed.total() / peak
        times = [f"{floor_s / seconds:.5f}", f"{cpu_s / seconds:.5f}", f"{cpu_s / floor_s:.0f}×"]
        rows.append([method, *times])
    print_table(
        f"The arithmetic floor, without start-up: {an4}, {an4.usual_noise}",
        ["Method", "Floor, s per s", "Taken", "Ratio"],
        rows,
    )
    print(
        f"\nThe floor is at the {peak / 1e9:.0f} billion multiply-adds a second of a float32 "
        "matrix product. It leaves out variances, the tracker, token passing and memory access."
    )


def peak_rate() -> float:
    return float(measured(sys.executable, "-c", _PEAK).lines[0])


def operations(recognizer: hushmm.Recognizer, data: Path) -> tuple[float, Counter[str]]:
    """CPU seconds, and each stage's multiply-adds or their like. The counts are not public."""
    transcriber = recognizer._passes.transcriber
    options, network = transcriber.model.front_end, transcriber.model._network
    n_ceps, n_bands = options.num_ceps, options.n_bands
    each_frame = {"Front end": 1.5 * options.n_fft * math.log2(options.n_fft) + n_bands * n_ceps}
    if network:
        layers = [network.first, network.last, *(n for b in network.blocks for n in (b.up, b.down))]
        each_frame["Network"] = sum(one.weights.nbytes for one in layers) / network.step
    to_compensate = n_bands * (_LOG_OPERATIONS + 2 + 1.5 * n_ceps) + 3 * n_ceps**2
    needed, start = Counter[str](), time.process_time()
    for utterance in hushmm.read_inputs([data]):
        running, static = LiveTranscript(transcriber), cepstra(utterance, transcriber.front_end)
        running.accept(static)
        running.finish(utterance.key)
        tracker = running.search._search.tracker
        needed.update({stage: n * len(static) for stage, n in each_frame.items()})
        for scorer in getattr(tracker, "scorers", [tracker.scorer]):
            needed["Scoring"] += scorer.n_scored * 3 * 3 * n_ceps
            needed["Compensation"] += scorer.n_compensated * to_compensate
    return time.process_time() - start, needed


def _perf(*arguments: object) -> str:
    done = subprocess.run(["perf", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise Skipped(f"perf failed: {done.stderr.strip()[:200]}")
    return done.stdout
