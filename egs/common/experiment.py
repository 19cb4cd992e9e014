"""What every recipe does: prepare a corpus, train once, add noise, decode and count errors."""

import argparse
import fcntl
import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import hushmm
from egs.common.corpora import PREPARE, Entry, write_data_dir
from egs.common.tables import Errors


def parser(description: str | None, models: Iterable[str] = ("model",)) -> argparse.ArgumentParser:
    """The options that all recipes share. A recipe adds its corpus folders and its own."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    options = argparse.ArgumentParser(description=description)
    add = options.add_argument
    add("--noises", type=Path, metavar="DIR", help="a folder of noise recordings")
    add("--test", action="store_true", help="decode the test split in place of dev")
    add("--utterances", type=_count, metavar="N", help="decode only N, for a quick run")
    for name in models:
        add(f"--{name}", type=Path, metavar="FILE", help="use this model in place of training one")
    add("--retrain", action="store_true", help="replace the model that an earlier run trained")
    add("--jobs", type=_count, metavar="N", help="threads (default: every core)")
    add("--work", type=Path, default=cache / "hushmm-egs", help="default: %(default)s")
    return options


def run(main: Callable[[], None]) -> None:
    """Run a recipe, with a message in place of a traceback for bad input."""
    try:
        main()
    except hushmm.HushmmError as error:
        sys.exit(f"error: {error}")


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Noise:
    """`source` is "white", or a file of the --noises folder without its ending."""

    source: str
    snr_db: float
    swing_db: float = 0.0
    period_s: float | tuple[float, float] = 10.0
    lead_in_s: float = 0.3  # of noise alone before each utterance
    phase: float = 0.0  # of the swing, in cycles

    def __str__(self) -> str:
        swing = f" ± {self.swing_db:g}" if self.swing_db else ""
        periods = self.period_s if isinstance(self.period_s, tuple) else (self.period_s,)
        period = f", period {' to '.join(f'{p:g}' for p in periods)} s" if self.swing_db else ""
        return f"{self.source} at {self.snr_db:g}{swing} dB{period}"


class Experiment:
    """One corpus. What is slow to make is kept in the work folder."""

    def __init__(
        self,
        name: str,
        corpus: Path,
        options: argparse.Namespace,
        prepare: Callable[[Path, Path], None] | None = None,
    ) -> None:
        """`name` is "digits" or "an4", unless `prepare(corpus, out)` is given."""
        self.name, self.options = name, options
        self.split = "test" if options.test else "dev"
        self.folder = options.work.resolve() / f"{name}-{_digest(corpus.resolve())}"
        self.train_dir = self.folder / "data" / "train"
        self.lexicon = self.folder / "data" / "lexicon.txt"
        self._models: dict[tuple[Path | None, bool], hushmm.Model] = {}
        _once(self.folder / "data", lambda out: (prepare or PREPARE[name])(corpus.resolve(), out))
        self.clean = self.folder / "data" / self.split  # the data directory to decode
        if options.utterances:
            whole, self.clean = self.clean, self.folder / f"{self.split}-{options.utterances}"
            _once(self.clean, lambda out: _write_subset(whole, out, options.utterances))
        self.references = {u.key: " ".join(u.text or ()) for u in utterances(self.clean)}

    def __str__(self) -> str:
        return f"{self.name}, {len(self.references)} {self.split} utterances"

    def model(self, config: Path | None = None, deltas: bool = True) -> hushmm.Model:
        """Trained on the clean training set, with the front end of `config` if one is given."""
        if (config, deltas) not in self._models:
            self._models[config, deltas] = hushmm.Model.load(self.model_file(config, deltas))
        return self._models[config, deltas]

    def model_file(self, config: Path | None = None, deltas: bool = True) -> Path:
        given = self.options.model if config is None and deltas else None
        return given or self._trained(config, deltas)

    def has_noise(self, source: str) -> bool:
        """If not, it says so."""
        if source == "white" or source in self.noise_files():
            return True
        note(f"Left out: {source}. Give --noises a folder that has {source}.wav or .flac.")
        return False

    def noise_files(self) -> dict[str, Path]:
        if self.options.noises is None:
            return {}
        found = hushmm.read_inputs([self.options.noises])
        return {noise.key: Path(noise.paths[0]) for noise in found}

    def noisy(self, noise: Noise) -> Path:
        """`clean` with noise added. It also holds noise.wav, a sample, and noise.scp, the truth."""
        source = "white" if noise.source == "white" else self.noise_files().get(noise.source)
        if source is None:
            raise hushmm.UsageError(f"give --noises a folder that has {noise.source}.wav or .flac")
        settings = noise.snr_db, noise.swing_db, noise.period_s, noise.lead_in_s
        folder = self.folder / "noisy" / _digest(self.clean, source, repr(noise))
        mix = partial(hushmm.mix, self.clean, phase=noise.phase, keep_noise=True)
        _once(folder, lambda out: mix(out, source, *settings))
        return folder

    def decode(
        self,
        data: Path,
        *,
        model: hushmm.Model | None = None,
        carry: str = "speaker",
        **options: Any,
    ) -> list[hushmm.Result]:
        """`options` are the Recognizer's."""
        recognizer = hushmm.Recognizer(model or self.model(), **options)
        results = list(recognizer.decode_all(data, jobs=self.options.jobs, carry=carry))
        if faults := [result.error for result in results if result.error]:
            raise hushmm.InputError("\n".join(faults))
        return results

    def score(self, results: Iterable[hushmm.Result]) -> Errors:
        return Errors.count(self.references, {result.key: result.text for result in results})

    def errors(self, data: Path, **options: Any) -> Errors:
        return self.score(self.decode(data, **options))

    def by_pass(self, results: Iterable[hushmm.Result]) -> list[Errors]:
        """The errors of each pass of one run."""
        heard = {result.key: (*result.earlier_texts, result.text) for result in results}
        return [
            Errors.count(self.references, dict(zip(heard, texts, strict=True)))
            for texts in zip(*heard.values(), strict=True)
        ]

    def _trained(self, config: Path | None, deltas: bool) -> Path:
        name = _digest(hushmm.__version__, config and config.read_text(), deltas)
        path = self.folder / f"{name}.hushmm"
        with _locked(path):
            if path.exists() and not self.options.retrain:
                note(f"Using the model {path}. To train it again, add --retrain.")
            else:
                note(f"Training on {self.train_dir}")
                hushmm.train(
                    self.train_dir,
                    lexicon=self.lexicon,
                    config=config,
                    deltas=deltas,
                    jobs=self.options.jobs,
                ).save(path)
        return path


def utterances(data: Path) -> list[hushmm.Utterance]:
    return list(hushmm.read_inputs([data]))


def _write_subset(whole: Path, out: Path, count: int) -> None:
    """Evenly spaced, so that every speaker is heard."""
    every = utterances(whole)
    chosen = [every[i] for i in {k * len(every) // count for k in range(count)}]
    write_data_dir(
        out,
        [Entry(u.key, Path(u.paths[0]), str(u.speaker), " ".join(u.text or ())) for u in chosen],
    )


def _once(folder: Path, make: Callable[[Path], object]) -> None:
    """The mark is left last, so work that was interrupted is done again."""
    with _locked(folder):
        if not (folder / ".done").exists():
            make(folder)
            (folder / ".done").touch()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Recipes that run side by side share the work folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{path}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _digest(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:10]


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of 1 or more, not {text!r}")
    return int(text)
