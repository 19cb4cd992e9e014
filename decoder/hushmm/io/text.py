"""The one reader of text files, however an editor or a spreadsheet saved them."""

import codecs
import io
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import IO, NamedTuple, cast

from hushmm.errors import InputError

StrPath = str | os.PathLike[str]

MAX_TEXT_BYTES = 256 << 20  # after gzip is undone
MAX_LINE_BYTES = 4 << 20  # the transcript of a whole day's speech is about 1 MiB
GZIP_MAGIC = b"\x1f\x8b"

_BLOCK_BYTES = 1 << 20
_JUDGED_BYTES = 1 << 16
_DECLARED = re.compile(
    rb"\s*#JSGF[ \t]+\S+[ \t]+(?!utf|puny|idna|\w*escape)([\w-]{1,20})", re.IGNORECASE
)
_MOST_FAULTS = 50
_FILLED_LINE = re.compile(r"\S.*")
_MARKED_ENCODINGS = (  # UTF-32's mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {  # from Python's stand-ins for undecodable bytes; Windows-1252 leaves five undefined
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_DOCUMENT_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF-")


class Line(NamedTuple):
    number: int  # counted from 1
    text: str


def read_text(path: StrPath) -> str:
    """The text of a file, or of standard input for "-", with "\\n" ending each line."""
    return decode_text(_read_bytes(path), os.fspath(path))


def read_lines(path: StrPath) -> Iterator[Line]:
    """The lines that are not blank, stripped."""
    return split_lines(read_text(path))


def split_lines(text: str) -> Iterator[Line]:
    number, counted = 1, 0
    for match in _FILLED_LINE.finditer(text):  # one at a time: a list could be many times the text
        number += text.count("\n", counted, match.start())
        counted = match.end()
        yield Line(number, match[0].rstrip())


def read_table(path: StrPath, faults: list[str] | None = None) -> dict[str, Line]:
    """Each line's first field, mapped to the rest of that line, in the file's order."""
    return keyed(map(split_key, read_lines(path)), path, faults)


def split_key(line: Line) -> tuple[str, Line]:
    key, *rest = line.text.split(maxsplit=1)
    return key, Line(line.number, "".join(rest))


def keyed(
    rows: Iterable[tuple[str, Line]], path: StrPath, faults: list[str] | None = None
) -> dict[str, Line]:
    """The rows by key. A repeated key is raised, or added to `faults` if that is given."""
    table: dict[str, Line] = {}
    for key, line in rows:
        if key in table:
            report(
                f"{path}:{line.number}: the key {shown(key)} is already on line "
                f"{table[key].number}. Rename or remove one of them.",
                faults,
            )
        else:
            table[key] = line
    return table


def report(fault: str, faults: list[str] | None) -> None:
    """Collect a fault for a caller who wants them all, and raise it for any other."""
    if faults is None:
        raise InputError(fault)
    faults.append(fault)


def raise_together(faults: list[str]) -> None:
    if faults:
        rest = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
        raise InputError("\n".join(faults[:_MOST_FAULTS] + rest))


def shown(text: str, limit: int = 80) -> str:
    """A user's text for a message: short, and with no characters that a terminal would obey."""
    cut = text if len(text) <= limit else text[:limit] + "..."
    return cut if cut.isprintable() and cut else repr(cut)


def harmless(text: str) -> str:
    """Lines for a terminal: each field that it would obey, or could not show, is quoted."""
    return "\n".join(
        " ".join(field and shown(field, len(field)) for field in line.split(" "))
        for line in text.split("\n")
    )


def unreadable(path: StrPath, error: Exception) -> InputError:
    """Why a file could not be opened or read."""
    name = shown(os.fspath(path), 400)
    if isinstance(error, FileNotFoundError):
        start = "" if os.path.isabs(path) else f", which starts from {os.getcwd()}"
        return InputError(f"{name}: no such file. Check the path{start}.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{name}: this is a folder. Name a file in it.")
    return InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}.")


def decode_text(data: bytes, name: str) -> str:
    if data.startswith(_DOCUMENT_MAGIC):
        raise InputError(
            f"{name}: this is a document, a workbook or a zip archive. "
            "Save it as plain text, or a table as CSV."
        )
    if encoding := wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{name}: byte {error.start} is not valid {encoding.upper()}, so the file is "
                "cut short or is not text. Save it again as UTF-8."
            ) from None
    else:
        text = data.decode("latin-1") if b"\0" in data else _decode_narrow(data, name)
    if (zero := text.find("\0")) >= 0:
        number = text.count("\n", 0, zero) + 1
        raise InputError(
            f"{name}:{number}: there is a zero byte, so this is binary data or damaged text. "
            "Check that it is the right file."
        )
    # Joined files have a byte-order mark in the middle, and pasted text has zero-width spaces.
    text = text.replace("\ufeff", "").replace("\u200b", "").removesuffix("\x1a")
    text = text.replace("\u2028", "\n").replace("\u2029", "\n")  # Unicode's own line ends
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def wide_encoding(data: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that the data starts in, if any."""
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by its spaces and line ends: their zero bytes are all on one side.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= 4 * min(even, odd):
        return None
    encoding = "utf-16-le" if odd > even else "utf-16-be"
    start = data[:4096].decode(encoding, "ignore")
    visible = "".join(start.split())
    is_one_word = visible == start
    n_zeros = max(even, odd)
    if (is_one_word and 2 * n_zeros < len(start)) or (
        8 * n_zeros < len(start) and _reads_as_utf8(data[:4096].replace(b"\0", b""))
    ):
        return None  # more likely a stray zero in UTF-8
    return encoding if sum(not c.isprintable() for c in visible) <= len(start) // 50 else None


def _reads_as_utf8(data: bytes) -> bool:
    text = data.decode(errors="surrogateescape")[:-3]  # the last character may be cut
    return "".join(text.split()).isprintable()


def decode_leniently(data: bytes) -> str:
    """As UTF-8, with each byte that is not valid there taken as Windows-1252 (Latin-1).

    A file that two editors have saved can hold both encodings.
    """
    text = data.decode(errors="surrogateescape")
    return text if text.isascii() else text.translate(_WESTERN)


def _decode_narrow(data: bytes, name: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, error.start) + 1
    if declared := _DECLARED.match(data):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode()).encode().decode()  # with no half characters
    number = data.count(b"\n", 0, start) + 1
    if _is_other_script(data[start : start + _JUDGED_BYTES]):
        raise InputError(
            f"{name}:{number}: this is not UTF-8, but a code page such as Windows-1251 or GBK, and "
            "the file does not say which. Save it as UTF-8, or use `iconv -f PAGE -t UTF-8`."
        )
    line = decode_leniently(data[start : start + 200].splitlines()[0])
    logging.getLogger("hushmm").warning(
        "%s:%d: not UTF-8, so read as Windows-1252 (Latin-1): %s. "
        "If that looks wrong, save the file as UTF-8.",
        *(name, number, shown(" ".join(line.split()))),
    )
    return decode_leniently(data)


def _is_other_script(data: bytes) -> bool:
    """Western text has a byte above ASCII here and there. Other scripts have runs of them."""
    lines = [line for line in data.splitlines() if line.decode(errors="ignore").encode() != line]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", b"\n".join(lines))]
    return 2 * sum(length for length in runs if length >= 4) > sum(runs)


def _read_bytes(path: StrPath) -> bytes:
    import zlib

    try:
        with ExitStack() as stack:
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            data = _read_within_limits(file, path)
        if data.startswith(GZIP_MAGIC):
            import gzip

            unpacked = gzip.GzipFile(fileobj=io.BytesIO(data))
            return _read_within_limits(cast(IO[bytes], unpacked), path)
        return data
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise unreadable(path, error) from None


def _read_within_limits(file: IO[bytes], path: StrPath) -> bytes:
    data = io.BytesIO()
    line_bytes = 0  # of the line that the last block left open
    while block := file.read(_BLOCK_BYTES):
        data.write(block)
        if data.tell() > MAX_TEXT_BYTES:
            raise InputError(
                f"{path}: a text file may hold at most {MAX_TEXT_BYTES >> 20} MiB. Split it."
            )
        ends = block.replace(b"\r", b"\n")
        first = ends.find(b"\n")
        line_bytes += first if first >= 0 else len(block)
        if line_bytes > MAX_LINE_BYTES:
            number = data.getvalue().count(b"\n", 0, data.tell() - len(block)) + 1
            raise InputError(
                f"{path}:{number}: a line may hold at most {MAX_LINE_BYTES >> 20} MiB. "
                "Check that this is the right file."
            )
        if first >= 0:
            line_bytes = len(block) - 1 - ends.rfind(b"\n")
    return data.getvalue()
