"""Kaldi's tables of matrices or of WAVs, read from archives and scp files."""

import codecs
import io
import logging
import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO

from hushmm.arrays import Floats
from hushmm.errors import InputError, UsageError
from hushmm.io.audio import MAX_STREAM_BYTES, AudioSpan, Recording
from hushmm.io.audio_names import signed_format
from hushmm.io.htk import HtkFile, is_htk
from hushmm.io.kaldi_matrix import BINARY_MARK, decode_matrix, read_entry, skip_entry
from hushmm.io.kaldi_names import Specifier, Target, absolute, read_scp, scp_folder
from hushmm.io.matrix import FeatureMatrix
from hushmm.io.streams import check_allowed, is_command, is_stream, open_input, read_up_to
from hushmm.io.text import GZIP_MAGIC, Line, decode_leniently, read_text, shown, wide_encoding
from hushmm.io.utterance import Broken, Utterance, distinct
from hushmm.io.wav import is_placeholder
from hushmm.io.words import as_key

MAX_KEY_BYTES = 4096

_MAX_ROW_OVERSHOOT = 3  # of a range, as in Kaldi
_RANGE = re.compile(r"(\d{1,10}):(\d{1,10})|:")
_KEYED_MATRIX = re.compile(rb"(\xef\xbb\xbf)?\s*[^\s\0]+[ \t](\0B|\s*\[|PKL|RIFF[\s\S]{4}WAVE)")
_LONE_MATRIX = (
    "this is a lone matrix with no key, not an archive. "
    "Name it in an scp file, on a line `KEY PATH`, and give scp:FILE."
)


def read_matrices(rspecifier: str, allow_pipes: bool = False) -> Iterator[tuple[str, Floats]]:
    """Each key and its matrix. The first bad entry raises InputError."""
    for entry in distinct(read_entries(Specifier.parse(rspecifier), allow_pipes)):
        try:
            values = entry.matrix().values
        except InputError as error:
            raise InputError(f"{error} (The key is {shown(entry.key)}.)") from None
        yield entry.key, values


def read_entries(specifier: Specifier, allow_pipes: bool) -> Iterator[Utterance]:
    """The table's entries, not yet loaded. A fault that ends an archive is its last entry."""
    name, options = specifier.name, specifier.options
    if "ark" in options and "scp" in options:
        raise UsageError(f"ark,scp:{name} is a form for writing. Read ark:FILE or scp:FILE.")
    check_allowed(name, allow_pipes)
    if "scp" in options:
        entries = scp_entries(read_scp(name, allow_pipes), name, allow_pipes)
    else:
        entries = _archive(name, allow_pipes)
    return filter(is_readable, entries) if "p" in options else entries


def is_archive(head: bytes) -> bool:
    return bool(_KEYED_MATRIX.match(head))


def is_lone_matrix(head: bytes) -> bool:
    return (head.startswith(BINARY_MARK) and head[2:3].isupper()) or head.split()[:1] == [b"["]


@dataclass(frozen=True)
class StoredMatrix:
    """What an scp line points to."""

    target: Target
    allow_pipes: bool = False

    @property
    def paths(self) -> tuple[str, ...]:
        return () if is_command(self.target.name) else (self.target.name,)

    def load(self) -> FeatureMatrix:
        matrix = self._load_whole()
        if self.target.ranges is None:
            return matrix
        return replace(matrix, values=_select(matrix.values, self.target.ranges))

    def _load_whole(self) -> FeatureMatrix:
        name, offset = self.target.name, self.target.offset
        with open_input(name, self.allow_pipes, self.target.working_dir) as stream:
            if offset is not None and stream.seekable():
                if offset >= os.fstat(stream.fileno()).st_size:
                    raise InputError(
                        f"{name} ends before byte {offset}: it is cut short, "
                        "or the scp file belongs to another archive."
                    )
                stream.seek(offset)
            elif stream.seekable():
                head = stream.read(MAX_KEY_BYTES)
                stream.seek(0)
                if is_archive(head):
                    raise InputError(
                        f"{name} is an archive, but the scp line gives no offset into it. "
                        f"Write FILE:OFFSET, or read it whole as ark:{name}"
                    )
                if not is_lone_matrix(head) and is_htk(head):
                    return HtkFile(name).load()
            entry = read_entry(stream)
        return FeatureMatrix(decode_matrix(entry))


@dataclass(frozen=True)
class _HeldMatrix:
    """An entry of a stream, which cannot be read a second time."""

    entry: bytes = field(repr=False)
    paths = ()

    def load(self) -> FeatureMatrix:
        return FeatureMatrix(decode_matrix(self.entry))


def scp_entries(table: dict[str, Line], name: str, allow_pipes: bool) -> Iterator[Utterance]:
    """The matrices that the lines of the scp file `name` point to."""
    folder, keyless = scp_folder(name), Broken("write this line as `KEY PATH`.")
    for key, line in table.items():
        source = StoredMatrix(Target.parse(line.text, folder), allow_pipes)
        yield Utterance(key, source if line.text else keyless, f"{name}:{line.number}")


def _archive(name: str, allow_pipes: bool) -> Iterator[Utterance]:
    retyped = None if is_stream(name) else _as_plain_text(name)
    path = None if is_stream(name) or retyped else absolute(name)
    key, count = None, 0
    try:
        with retyped or open_input(name, allow_pipes) as stream:
            while (key := _read_key(stream, name, is_first=not count)) is not None:
                source: StoredMatrix | _HeldMatrix | AudioSpan
                if isinstance(stream, io.BufferedReader) and stream.peek(1).startswith(b"R"):
                    source = AudioSpan(_recording(stream, name, path))
                elif path:
                    source = StoredMatrix(Target(path, stream.tell()))
                    skip_entry(stream)
                else:
                    source = _HeldMatrix(read_entry(stream))
                count += 1
                yield Utterance(key, source, f"{name}, entry {count}")
                key = None
    except InputError as error:
        if key is None and not count:
            raise
        if key == "[" and not count:
            raise InputError(f"{name}: {_LONE_MATRIX}") from None
        broken = Broken(str(error).removeprefix(f"{name}: "), (path,) if path else ())
        yield Utterance(key or as_key(name), broken, f"{name}, entry {count + 1}")
    else:
        if not count:
            logging.getLogger("hushmm").warning("%s: the archive is empty.", name)


def _recording(stream: IO[bytes], name: str, path: str | None) -> Recording:
    """The WAV at the stream's position, as extract-segments and wav-copy write them."""
    riff = stream.read(12)
    size = int.from_bytes(riff[4:8], "little")
    if signed_format(riff) != "WAV" or is_placeholder(size) or size < len(riff):
        raise InputError("this entry is neither a matrix nor a WAV that gives its length.")
    if path:
        recording = Recording(path, stream.tell() - len(riff))
        is_whole = stream.seek(size - 4, os.SEEK_CUR) <= os.fstat(stream.fileno()).st_size
    elif size > MAX_STREAM_BYTES:
        raise InputError(f"a WAV on a pipe may take at most {MAX_STREAM_BYTES >> 30} GiB.")
    else:
        data = riff + read_up_to(stream, size - 4)
        recording, is_whole = Recording(name, data=data), len(data) == 8 + size
    if not is_whole:
        raise InputError("the archive is cut short in this WAV. Copy or make it again.")
    return recording


def _as_plain_text(path: str) -> IO[bytes] | None:
    """A text archive that an editor saved as UTF-16 or with CR line ends; else None."""
    with open_input(path) as file:
        head = file.read(MAX_KEY_BYTES)
    if head.startswith(GZIP_MAGIC):
        command = shlex.quote(f"ark:gunzip -c {shlex.quote(path)} |")
        raise InputError(f"{path}: this is gzipped. Unpack it, or give {command} --allow-pipes")
    if wide_encoding(head) or (b"\0" not in head and b"\r" in head and b"\n" not in head):
        return io.BytesIO(read_text(path).encode())
    return None


def _read_key(stream: IO[bytes], name: str, is_first: bool) -> str | None:
    key = b""
    for _ in range(MAX_KEY_BYTES):
        byte = stream.read(1)
        if is_first and key + byte == BINARY_MARK:
            raise InputError(f"{name}: {_LONE_MATRIX}")
        if not byte:
            if not key:
                return None
            raise InputError(f"{name}: the archive is cut short in a key. Copy or make it again.")
        # Kaldi leaves four zero bytes after an empty compressed matrix.
        if not byte.isspace() and (key or is_first or byte != b"\0"):
            key = (key + byte).removeprefix(codecs.BOM_UTF8)
        elif key and b"\0" in key:
            break
        elif key:
            return decode_leniently(key)
    raise InputError(f"{name}: there is no key where one should be. Is this a Kaldi archive?")


def _select(values: Floats, ranges: str) -> Floats:
    parts = [_RANGE.fullmatch(part.strip()) for part in ranges.split(",")]
    slices = []
    for part, size, slack in zip(parts, values.shape, (_MAX_ROW_OVERSHOOT, 0), strict=False):
        if part and part[1] is None:
            slices.append(slice(None))
        elif part and int(part[1]) < size and int(part[1]) <= int(part[2]) < size + slack:
            slices.append(slice(int(part[1]), int(part[2]) + 1))
    if len(slices) != len(parts):
        raise InputError(
            f"the range [{shown(ranges)}] does not fit a matrix of {len(values)} x "
            f"{values.shape[1]}. Ranges are FIRST:LAST, counted from 0 and inclusive."
        )
    return values[tuple(slices)].copy()


def is_readable(entry: Utterance) -> bool:
    """For Kaldi's `p` option, which skips bad entries."""
    try:
        entry.probe()
    except InputError as error:
        logging.getLogger("hushmm").warning("skipping %s: %s", shown(entry.key), error)
        return False
    return True
