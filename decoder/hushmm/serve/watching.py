"""The server's grammar file, and those that it imports, read again when they change."""

import logging
import os
from collections.abc import Iterable
from contextlib import suppress

from hushmm.errors import HushmmError
from hushmm.grammar.load import Grammar, grammar_files
from hushmm.io.text import StrPath, read_text, shown
from hushmm.recognizer import Recognizer

Stamps = dict[str, tuple[int, ...] | None]  # by path; None if there is no such file


class GrammarFile:
    """It is polled, since editors and containers replace files in ways that notices miss."""

    def __init__(self, path: StrPath) -> None:
        self._path = os.fspath(path)
        self._taken = self._seen = _stamps(grammar_files(self._path))
        self.text = read_text(path) if len(self._taken) == 1 else ""  # if it is whole in itself

    def reread(self, recognizer: Recognizer) -> Recognizer:
        """The same recogniser, unless the files have changed, have settled and are good."""
        before, self._seen = self._seen, _stamps(self._seen)
        if self._seen == self._taken or self._seen != before:
            return recognizer
        self._taken, log = self._seen, logging.getLogger("hushmm")
        with suppress(HushmmError):
            paths = grammar_files(self._path)
            # The old stamps stay, so a change from now on is seen, and a mended import too.
            self._taken = self._seen = _stamps(paths) | self._seen
        try:
            text, paths = read_text(self._path), grammar_files(self._path)
            recognizer = recognizer.with_grammar(Grammar.from_file(self._path))
        except HushmmError as error:
            log.warning("the grammar has changed, but the old one stays in use: %s", error)
        else:
            self.text = text if len(paths) == 1 else ""
            log.info("read %s again", shown(self._path, 400))
        return recognizer


def _stamps(paths: Iterable[str]) -> Stamps:
    stamps: Stamps = dict.fromkeys(paths)
    for path in stamps:
        with suppress(OSError):
            status = os.stat(path)
            stamps[path] = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return stamps
