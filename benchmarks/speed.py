"""The cost of the `hushmm decode` command."""

import importlib.util
import sys
from statistics import median

from benchmarks.harness import HUSHMM, Bench, Corpus, Run, Skipped, audio_s, measured
from egs.common.methods import METHODS
from egs.common.tables import Errors, print_table

_COLUMNS = ["CPU s per s of audio", "Peak MB", "WER % (errors/words)"]


def methods(bench: Bench) -> None:
    an4 = bench.an4
    data = an4.noisy(an4.usual_noise)
    seconds = audio_s(data)
    print_table(
        f"Each method on one thread, start-up included: {an4}, {an4.usual_noise}, {seconds:.0f} s",
        ["Method", *_COLUMNS],
        ([m, *_cells(an4, measured(*an4.command(data, "--noise", m)), seconds)] for m in METHODS),
    )


def jobs(bench: Bench) -> None:
    an4 = bench.an4
    data, repeats = an4.noisy(an4.usual_noise), 1 if bench.small else 3
    runs = [[measured(*an4.command(data, jobs=n)) for n in (1, 2)] for _ in range(repeats)]
    same = all(run.lines == runs[0][0].lines for pair in runs for run in pair)
    rows = [_speed_up(f"Decoding {an4}, {an4.usual_noise}; least of {repeats}", runs, same)]
    if not bench.small:
        train = [*HUSHMM, "train", an4.train_dir, "--lexicon", an4.lexicon, "--jobs"]
        models = {n: bench.scratch / f"{n}.hushmm" for n in (1, 2)}
        runs = [[measured(*train, n, "-o", path) for n, path in models.items()]]
        rows.append(_speed_up("Training", runs, models[1].read_bytes() == models[2].read_bytes()))
    print_table(
        "Threads, in wall time",
        ["Work", "One job, s", "Two jobs, s", "Speed-up", "Same output"],
        rows,
    )


def _speed_up(work: str, pairs: list[list[Run]], same: bool) -> list[str]:
    one, two = (min(run.wall_s for run in own) for own in zip(*pairs, strict=True))
    return [work, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}×", "yes" if same else "NO"]


def start_up(bench: Bench) -> None:
    commands = {
        '`python -c "import numpy"`': [sys.executable, "-c", "import numpy"],
        "`hushmm decode` of an empty file, AN4 model": bench.an4.command(bench.empty_wav),
    }
    repeats = 3 if bench.small else 15
    runs = [[measured(*command).cpu_s for command in commands.values()] for _ in range(repeats)]
    times = [median(own) for own in zip(*runs, strict=True)]
    print_table(
        f"Start-up, the median of {repeats}",
        ["Command", "CPU s", "Ratio"],
        [
            [name, f"{t:.3f}", f"{t / times[0]:.2f}"]
            for name, t in zip(commands, times, strict=True)
        ],
    )


def pocketsphinx(bench: Bench) -> None:
    if importlib.util.find_spec("pocketsphinx") is None:
        raise Skipped("it needs `pip install pocketsphinx`")
    an4, rows = bench.an4_part, []
    for name, data in (("clean", an4.clean), (an4.usual_noise, an4.noisy(an4.usual_noise))):
        theirs = [sys.executable, "-m", "benchmarks.sphinx_peer", data / "wav.scp", an4.lexicon]
        for system, command in (("hushmm", an4.command(data)), ("PocketSphinx", theirs)):
            rows.append([name, system, *_cells(an4, measured(*command), audio_s(data))])
    print_table(f"The same word loop and audio: {an4}", ["Audio", "Decoder", *_COLUMNS], rows)
    print("\nPocketSphinx uses its own general English model; hushmm's was trained on AN4.")


def _cells(corpus: Corpus, run: Run, seconds: float) -> list[object]:
    errors = Errors.count(corpus.references, run.heard)
    return [f"{run.cpu_s / seconds:.4f}", f"{run.peak_mb:.0f}", errors]
