"""Checks on a stored dictionary, which is unpacked piece by piece as it is used."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from hushmm.errors import InputError


@contextmanager
def damage_named() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, zlib.error) as error:
        raise InputError(
            f"the model's dictionary is damaged ({str(error)[:200]}). Copy the model again"
        ) from None


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def byte_array(value: object) -> NDArray[np.uint8]:
    if not isinstance(value, np.ndarray) or value.dtype != np.uint8 or value.ndim != 1:
        raise ValueError("an array of bytes is missing")
    return np.ascontiguousarray(value)


def inflate(packed: NDArray[np.uint8], most_bytes: int) -> bytes:
    stream = zlib.decompressobj()
    unpacked = stream.decompress(packed.data, most_bytes)
    require(stream.eof, "a part is cut short or too long")
    return unpacked
