"""HTK parameter files."""

import os
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hushmm.errors import InputError
from hushmm.io.matrix import FeatureMatrix, check_size, checked_values
from hushmm.io.streams import open_input

HTK_SUFFIXES = (".htk", ".mfc", ".mfcc", ".fea", ".fbk", ".fbank", ".plp")

_HEADER_BYTES = 12
_BASE_KIND, _COMPRESSED, _CHECKSUM = 0x3F, 0x400, 0x1000
_FLOAT_KINDS = (1, 2, 3, 4, 6, 7, 8, 9, 11)  # not WAVEFORM, IREFC or DISCRETE, which are integers
_SCALE_ROWS = 4  # a compressed file counts its two float vectors as four rows of int16


class _Header(NamedTuple):
    n_rows: int
    period: int  # in units of 100 ns
    row_bytes: int
    kind: int
    byte_order: str

    @property
    def value_bytes(self) -> int:
        return 2 if self.kind & _COMPRESSED else 4

    @property
    def file_bytes(self) -> int:
        return _HEADER_BYTES + self.n_rows * self.row_bytes

    def is_plausible(self) -> bool:
        return (
            self.kind & _BASE_KIND in _FLOAT_KINDS
            and self.n_rows >= (_SCALE_ROWS if self.kind & _COMPRESSED else 0)
            and 0 < self.period <= 10_000_000
            and self.row_bytes > 0
            and self.row_bytes % self.value_bytes == 0
        )


def is_htk(head: bytes) -> bool:
    """HTK has no magic number, so this asks whether the header makes sense."""
    return bool(_headers(head))


@dataclass(frozen=True)
class HtkFile:
    path: str

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path,)

    def load(self) -> FeatureMatrix:
        with open_input(self.path) as file:
            size = os.fstat(file.fileno()).st_size
            headers = _headers(file.read(_HEADER_BYTES))
            if not headers:
                raise InputError("this is not an HTK file of features. Give the audio instead.")
            header = min(headers, key=lambda header: abs(header.file_bytes - size))
            n_columns = header.row_bytes // header.value_bytes
            check_size(header.n_rows, n_columns)
            if size - header.file_bytes not in (0, 2):  # a checksum takes two bytes
                raise InputError(
                    f"the HTK header promises {header.file_bytes} bytes, but the file has {size}. "
                    "Copy or make it again."
                )
            data = file.read(header.file_bytes - _HEADER_BYTES)
        floats, integers = header.byte_order + "f4", header.byte_order + "i2"
        if header.kind & _COMPRESSED:
            scale, bias = np.frombuffer(data, floats, 2 * n_columns).reshape(2, -1)
            codes = np.frombuffer(data, integers, offset=8 * n_columns).reshape(-1, n_columns)
            with np.errstate(all="ignore"):
                values = (codes + bias) / scale
        else:
            values = np.frombuffer(data, floats).reshape(-1, n_columns)
        kind = header.kind & ~(_COMPRESSED | _CHECKSUM)
        return FeatureMatrix(checked_values(values), kind, header.period / 1e4)


def _headers(head: bytes) -> list[_Header]:
    if len(head) < _HEADER_BYTES:
        return []
    # Big-endian, unless HTK was set to NATURALWRITEORDER.
    both = (_Header._make((*struct.unpack_from(order + "iihH", head), order)) for order in "><")
    return [header for header in both if header.is_plausible()]
