"""The server's grammar file, and those that it imports, read again when they change."""

import logging
import os
from collections.abc import Iterable
from contextlib import suppress

from hushmm.errors import HushmmError
from hushmm.grammar.load import Grammar, grammar_files
from hushmm.io.text import StrPath, read_text, shown
from hushmm.serve.service import Listener

Stamps = dict[str, tuple[int, ...] | None]  # by path; None if there is no such file


class GrammarFile:
    """It is polled, since editors and containers replace files in ways that notices miss."""

    def __init__(self, path: StrPath) -> None:
        self._path = os.fspath(path)
        self._taken = self._seen = _stamps(grammar_files(self._path))
        self.text = self._whole_text()

    def reread(self, current: Listener) -> Listener:
        """The same one, unless the files have changed, have settled and are good."""
        before, self._seen = self._seen, _stamps(self._seen)
        if self._seen == self._taken or self._seen != before:
            return current
        with suppress(HushmmError):  # new imports are watched even if the grammar proves bad
            self._seen = _stamps(grammar_files(self._path)) | self._seen
        self._taken, log = self._seen, logging.getLogger("hushmm")
        try:
            self.text, current = self._whole_text(), current.of(Grammar.from_file(self._path))
        except HushmmError as error:
            log.warning("the grammar has changed, but the old one stays in use: %s", error)
        else:
            log.info("read %s again", shown(self._path, 400))
        return current

    def _whole_text(self) -> str:
        """Nothing if it imports, since a client could not send it back."""
        return read_text(self._path) if len(grammar_files(self._path)) == 1 else ""


def _stamps(paths: Iterable[str]) -> Stamps:
    stamps: Stamps = dict.fromkeys(paths)
    for path in stamps:
        with suppress(OSError):
            status = os.stat(path)
            stamps[path] = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return stamps
