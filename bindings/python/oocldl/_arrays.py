"""The caller's arrays as the compiled part takes them, and its results as arrays."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[Any]
Flat: TypeAlias = NDArray[np.float64]


def numbers(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values.toarray() if scipy.sparse.issparse(values) else values)  # type: ignore[union-attr]
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    return array


def indices(values: ArrayLike, name: str) -> NDArray[np.uintp]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and (array.dtype.kind not in "iu" or array.min() < 0)):
        raise InputError(f"{name} must list variables as whole numbers, counted from 0")
    return array.astype(np.uintp)


def right_side(b: ArrayLike, rows: int, name: str = "the right-hand side") -> Array:
    b = numbers(b, name)
    if b.ndim not in (1, 2) or len(b) != rows:
        raise InputError(f"{name} has shape {b.shape}, but the matrix has order {rows}")
    return b


def flattened(values: Array, is_complex: bool) -> Flat:
    """A copy by columns."""
    return np.array(values, np.complex128 if is_complex else np.float64, order="F").ravel(order="F").view(np.float64)


def vector(flat: Flat, is_complex: bool) -> Array:
    return flat.view(np.complex128) if is_complex else flat


def columns(flat: Flat, rows: int, is_complex: bool) -> Array:
    values = vector(flat, is_complex)
    return values.reshape((rows, values.size // max(rows, 1)), order="F")
