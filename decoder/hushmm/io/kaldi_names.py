"""Kaldi's specifiers ("ark,t:file") and the targets of scp lines ("file:12[0:9]")."""

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from hushmm.errors import InputError, UsageError
from hushmm.io.streams import is_command, is_stream, open_input, read_up_to
from hushmm.io.text import (
    MAX_TEXT_BYTES,
    Line,
    decode_text,
    keyed,
    read_table,
    shown,
    split_key,
    split_lines,
)

_OPTIONS = ("ark", "scp", "t", "b", "f", "nf", "o", "no", "s", "ns", "cs", "ncs", "p", "np", "bg")
_TARGET = re.compile(r"(.*?)(?::(\d{1,15}))?(?:\[([-\d:, ]*)\])?", re.DOTALL | re.ASCII)


@dataclass(frozen=True)
class Specifier:
    options: tuple[str, ...]
    name: str

    @classmethod
    def parse(cls, text: str) -> "Specifier":
        if not is_specifier(text):
            raise UsageError(
                f"{shown(text, 200)} is not a Kaldi specifier. Write ark:FILE or scp:FILE."
            )
        prefix, _, name = text.partition(":")
        options = tuple(option.strip() for option in prefix.split(","))
        if unknown := [option for option in options if option not in _OPTIONS]:
            raise UsageError(
                f"{shown(text, 200)}: Kaldi has no option {shown(unknown[0])}. "
                f"It has {', '.join(_OPTIONS)}."
            )
        return cls(options, os.path.expanduser(name.strip()) or "-")


@dataclass(frozen=True)
class Target:
    name: str  # an absolute path, or a command
    offset: int | None = None
    ranges: str | None = None
    working_dir: str | None = None  # a command's, since a worker may have started elsewhere

    @classmethod
    def parse(cls, text: str, folder: str) -> "Target":
        """`folder` holds the scp file."""
        if is_command(text):
            return cls(text, working_dir=os.getcwd())
        match = _TARGET.fullmatch(text)
        assert match is not None  # every part of the pattern is optional
        offset = None if match[2] is None else int(match[2])
        if is_command(match[1]):
            return cls(match[1], offset, match[3], os.getcwd())
        return cls(locate(match[1], folder), offset, match[3])


def is_specifier(text: str) -> bool:
    prefix, colon, _ = text.partition(":")
    return bool(colon) and any(option.strip() in ("ark", "scp") for option in prefix.split(","))


def read_scp(name: str, allow_pipes: bool) -> dict[str, Line]:
    if not is_command(name):
        return read_table(name)
    with open_input(name, allow_pipes) as pipe:
        data = read_up_to(pipe, MAX_TEXT_BYTES + 1)
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"`{shown(name)}` wrote over {MAX_TEXT_BYTES >> 20} MiB. Split it.")
    return keyed(map(split_key, split_lines(decode_text(data, name))), name)


def scp_folder(name: str) -> str:
    return "" if is_stream(name) else os.path.dirname(name)


def locate(name: str, folder: str) -> str:
    """The absolute path of a file that a list in `folder` names.

    Kaldi starts a relative path from the working directory. Failing that, it starts from the
    list's folder, then from two levels up, where the recipe of data/train would run.
    """
    for spelling in _spellings(name):
        for start in ("", folder, os.path.join(folder, os.pardir, os.pardir)):
            if os.path.exists(path := os.path.join(start, spelling)):
                return absolute(path)
    return absolute(name)


def absolute(path: str) -> str:
    """Unlike os.path.abspath, this keeps "..", whose meaning depends on the links before it."""
    return path if os.path.isabs(path) else os.path.join(os.getcwd(), path.removeprefix("./"))


def _spellings(name: str) -> Iterator[str]:
    yield name
    if len(name) > 2 and name[0] == name[-1] and name[0] in "'\"":
        name = name[1:-1]
    name = name.replace("\\", "/")
    if name.startswith("~/"):
        name = os.path.expanduser(name)
    for form in ("NFC", "NFD"):  # macOS names files in the second
        yield os.fsdecode(unicodedata.normalize(form, name).encode(errors="surrogateescape"))
    yield os.fsdecode(name.encode("cp1252", "replace"))
