"""The line that `listen` keeps at the foot of a terminal: the level, the noise and the words."""

import logging
import math
import os
import sys
from typing import Self

from hushmm import Stream
from hushmm.arrays import Floats
from hushmm.io.text import harmless

FLOOR_DB = -80.0
BAR_COLUMNS = 16
_FALL_DB = 3.0  # for each chunk, so that a short peak can be seen
_ERASE, _NO_WRAP, _WRAP = "\r\x1b[K", "\x1b[?7l", "\x1b[?7h"


class Meter:
    """Draws nothing unless it is `wanted` and standard error is a terminal."""

    def __init__(self, wanted: bool) -> None:
        self._is_on = wanted and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._level_db = FLOOR_DB

    def __enter__(self) -> Self:
        logging.getLogger("hushmm").addFilter(self._make_way)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("hushmm").removeFilter(self._make_way)
        self.erase()

    def show(self, chunk: Floats, stream: Stream) -> None:
        if not self._is_on:
            return
        now_db = 10 * math.log10(max(float(chunk.var()), 1e-20))
        self._level_db = max(now_db, self._level_db - _FALL_DB, FLOOR_DB)
        words = " ".join(word.text for word in stream.partial) if stream.is_awake else "(asleep)"
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        line = meter_line(self._level_db, stream.noise_db, harmless(words), width)
        self._write(f"{_ERASE}{_NO_WRAP}{line}{_WRAP}")

    def erase(self) -> None:
        if self._is_on:
            self._write(_ERASE)

    def _make_way(self, _: logging.LogRecord) -> bool:
        self.erase()
        return True

    def _write(self, text: str) -> None:
        print(text, end="", file=sys.stderr, flush=True)


def meter_line(level_db: float, noise_db: float | None, words: str, width: int) -> str:
    """The bar is `=` up to the noise and `#` above it. The latest words are the ones that stay."""
    n_lit = _columns(level_db)
    n_noise = 0 if noise_db is None else min(_columns(noise_db), n_lit)
    bar = ("=" * n_noise).ljust(n_lit, "#").ljust(BAR_COLUMNS)
    noise = "" if noise_db is None else f"  noise {noise_db:3.0f} dB"
    head = f"[{bar}] level {level_db:3.0f} dB{noise}  "
    room = max(width - 1 - len(head), 0)
    return head + words[max(len(words) - room, 0) :]


def _columns(level_db: float) -> int:
    return min(max(round(BAR_COLUMNS * (1 - level_db / FLOOR_DB)), 0), BAR_COLUMNS)
