"""The model file: a ZIP archive of one JSON document and the raw arrays that it refers to.

In model.json an array stands as {"$array": [member, type, shape]}; its member holds the values in
C order, little-endian. ZIP's checksums catch damage, and nothing in the file is ever executed.
"""

import json
import math
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from hushmm.errors import InputError
from hushmm.io.atomic import atomic_write

FORMAT_VERSION = 2  # adds optional parts to version 1, whose files are read as they are
MAX_UNPACKED_BYTES = 1 << 30
MAX_DOCUMENT_BYTES = 1 << 26
# What values of the wrong kind or size raise.
SIGNS_OF_DAMAGE = (LookupError, OverflowError, RuntimeError, TypeError, ValueError)
_DOCUMENT = "model.json"
_TYPES = {
    name: np.dtype(name).newbyteorder("<")
    for name in ("float32", "float16", "int32", "int16", "uint16", "int8", "uint8")
}


def write(path: str | os.PathLike[str], contents: dict[str, Any]) -> None:
    """The same contents give the same bytes."""
    members: dict[str, bytes] = {}

    def store(array: np.ndarray) -> dict[str, Any]:
        name = f"arrays/{len(members)}"
        members[name] = array.astype(_TYPES[array.dtype.name]).tobytes()
        return {"$array": [name, array.dtype.name, array.shape]}

    document = json.dumps({"hushmm_model": FORMAT_VERSION} | contents, default=store)
    with atomic_write(path, "wb") as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), document, zipfile.ZIP_DEFLATED)
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            version, contents = _unpack(archive)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, *SIGNS_OF_DAMAGE) as error:
        raise damaged(path, error) from None
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path}: the model has format version {version}, and this hushmm reads up to "
            f"version {FORMAT_VERSION}. Upgrade hushmm"
        )
    return contents


def damaged(path: str | os.PathLike[str], cause: Exception) -> InputError:
    return InputError(
        f"{path}: not a hushmm model, or a damaged one ({str(cause)[:200]}). "
        "Copy it again, or train a new one"
    )


def _unpack(archive: zipfile.ZipFile) -> tuple[int, dict[str, Any]]:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
    if archive.getinfo(_DOCUMENT).file_size > MAX_DOCUMENT_BYTES:
        raise ValueError(f"its {_DOCUMENT} is over {MAX_DOCUMENT_BYTES >> 20} MiB")
    unread = set(archive.namelist())

    def read_member(name: str) -> bytes:
        unread.remove(name)  # each once, or the limit on the size would not hold
        member = archive.getinfo(name)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} has an unknown compression")
        with archive.open(member) as file:
            return file.read(member.file_size)

    def restore(value: dict[str, Any]) -> Any:
        if value.keys() != {"$array"} or not isinstance(value["$array"][0], str):
            return value
        name, kind, shape = value["$array"]
        if archive.getinfo(name).file_size != _TYPES[kind].itemsize * math.prod(map(int, shape)):
            raise ValueError(f"{name} is not of its stated size")
        array = np.frombuffer(read_member(name), _TYPES[kind]).astype(kind).reshape(shape)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise ValueError(f"{name} holds NaN or infinity")
        return array

    document = read_member(_DOCUMENT)
    # The version stands first, so a newer file is named as such whatever else has changed.
    version = int(document[:40].partition(b",")[0].removeprefix(b'{"hushmm_model":'))
    is_known = 1 <= version <= FORMAT_VERSION
    return version, json.loads(document, object_hook=restore) if is_known else {}
