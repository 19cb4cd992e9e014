"""Feature matrices, checked once before they reach C."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hushmm.arrays import Floats
from hushmm.errors import InputError

MAX_MATRIX_VALUES = 1 << 27  # nine hours of 39 columns, or 28 hours of 13
MAX_MATRIX_COLUMNS = 1 << 14


@dataclass(frozen=True, eq=False)
class FeatureMatrix:
    values: Floats  # (n_frames, n_columns): finite, C-contiguous and writable
    htk_kind: int | None = None  # HTK's parameter kind, without its storage flags _C and _K
    frame_shift_ms: float | None = None  # if the file says


def check_size(n_rows: int, n_columns: int) -> None:
    if min(n_rows, n_columns) < 0 or (n_rows and not n_columns):
        raise InputError(f"the header is damaged: it claims {n_rows} x {n_columns} values.")
    if n_columns > MAX_MATRIX_COLUMNS or n_rows * n_columns > MAX_MATRIX_VALUES:
        raise InputError(
            f"a matrix of {n_rows} x {n_columns} is past the limit of {MAX_MATRIX_VALUES} values "
            f"and {MAX_MATRIX_COLUMNS} columns. If it is not damaged, cut it into segments."
        )


def checked_values(values: ArrayLike) -> Floats:
    """A new array that is fit for FeatureMatrix."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("the rows of the matrix differ in length.") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu":
        raise InputError(
            "features must be real numbers with a row for each frame, "
            f"not {array.dtype} of shape {array.shape}."
        )
    check_size(*array.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        copy = np.array(array, np.float32, order="C")
    if not (finite := np.isfinite(copy)).all():
        row, column = divmod(int(finite.argmin()), copy.shape[1])
        raise InputError(
            f"row {row}, column {column} (counted from 0) is NaN or infinite. "
            "Make these features again."
        )
    return copy
