"""What a command says on standard error: messages, a progress bar and a summary."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from hushmm.features.faults import Untold
from hushmm.io.text import harmless

if TYPE_CHECKING:
    from rich.progress import Progress

    from hushmm import Result

BAR_AFTER_S = 0.5  # shorter work shows no bar, and does not wait for rich to load


def say(message: str) -> None:
    print("hushmm:", harmless(message), file=sys.stderr, flush=True)


class Warnings(logging.Handler):
    """Looks up sys.stderr each time, since the bar stands in for it while it is shown."""

    def __init__(self) -> None:
        super().__init__()
        self.repeats = False  # whether a message that was said before is said again
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = "warning: " * (record.levelno >= logging.WARNING) + self.format(record)
        if message not in self._said:
            say(message)
        if not self.repeats:
            self._said.add(message)


@contextmanager
def muted() -> Iterator[None]:
    """For reading something that will be read again, and warned of then."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


class Bar:
    """Shown only on a terminal. Training has stages; a batch has one."""

    def __init__(self, stage: str) -> None:
        self._state: tuple[str, int, int | None] = (stage, 0, None)
        self._progress: Progress | None = None
        self._lock, self._timer = threading.RLock(), threading.Timer(BAR_AFTER_S, self._show)

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._progress:
            self._progress.stop()

    def update(self, n_done: int, total: int | None, stage: str | None = None) -> None:
        with self._lock:
            before, stage = self._state[0], stage or self._state[0]
            self._state = (stage, n_done, total)
            if self._progress:
                task = self._progress.task_ids[0]
                if stage != before:
                    self._progress.reset(task)
                self._progress.update(task, description=stage, completed=n_done, total=total)

    @contextmanager
    def out_of_the_way(self) -> Iterator[None]:
        """For writing to standard output, which may be the same terminal."""
        with self._lock:
            shared = self._progress if self._progress and sys.stdout.isatty() else None
            if shared:
                shared.stop()
            yield
            if shared:
                shared.start()

    def _show(self) -> None:
        from rich import progress as rich
        from rich.console import Console

        progress = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.MofNCompleteColumn(),
            rich.TimeRemainingColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
        )
        with self._lock:
            stage, n_done, total = self._state
            progress.add_task(stage, completed=n_done, total=total)
            progress.start()
            self._progress = progress


class Tally:
    """Names each failure as it comes, and sums the batch up."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._n_new = self._n_earlier = self._n_failed = 0
        self._audio_s, self._untold = 0.0, Untold()

    def add(self, result: "Result") -> None:
        self._n_new += 1
        self._audio_s += result.duration
        unscored = [
            f"`{one.text}` is ranked last: {one.error}" for one in result.nbest if one.error
        ]
        for warning in (*self._untold(result.warnings), *([] if result.error else unscored)):
            say(f"warning: {result.key}: {warning}")
        self._name_failure(result.key, result.error)

    def add_earlier(self, key: str, error: str | None) -> None:
        self._n_earlier += 1
        self._name_failure(key, error)

    def finish(self) -> int:
        """The exit status."""
        elapsed_s, n_all = time.perf_counter() - self._started, self._n_new + self._n_earlier
        if n_all != 1 or elapsed_s > BAR_AFTER_S:
            earlier = f" ({self._n_earlier} from the earlier run)" * bool(self._n_earlier)
            factor = f", real-time factor {elapsed_s / self._audio_s:.2g}" if self._audio_s else ""
            say(
                f"{n_all} utterance{'s' * (n_all != 1)}{earlier}, {self._n_failed} failed; "
                f"{self._audio_s:.1f} s of audio in {elapsed_s:.2f} s{factor}"
            )
        return int(self._n_failed > 0)

    def _name_failure(self, key: str, error: str | None) -> None:
        if error:
            self._n_failed += 1
            say(f"{key} failed: {error}")
