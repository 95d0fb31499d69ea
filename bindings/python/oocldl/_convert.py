"""The caller's matrices, arrays and keywords, as the compiled part takes them."""

import os
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError, warn

#: Any SciPy sparse matrix or array, or a dense one.
MatrixLike: TypeAlias = Any
Array: TypeAlias = NDArray[Any]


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


def matrix(a: MatrixLike, triangle: bool, as_complex: bool = False, name: str = "the matrix") -> _native.Matrix:
    """Warns of one triangle, unless `triangle` says that the caller knows."""
    converted = _compressed(a, as_complex)
    if converted.is_triangle and not triangle:
        warn(
            f"{name} is triangular, and is taken as one triangle of a symmetric matrix: pass triangle=True if that is "
            "meant; a triangular system needs scipy.sparse.linalg.spsolve_triangular"
        )
    return converted


def _compressed(a: MatrixLike, as_complex: bool) -> _native.Matrix:
    """CSC, and real CSR, are read where they lie if their values have 64 bits."""
    if not scipy.sparse.issparse(a):
        a = numbers(a, "the matrix")
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise InputError(f"the matrix has shape {a.shape}, but it must be square")
    is_complex = np.iscomplexobj(a)
    dtype = np.complex128 if is_complex or as_complex else np.float64
    if not scipy.sparse.issparse(a):
        a = scipy.sparse.csc_array(a.astype(dtype, copy=False))
    elif a.format != "csr" or is_complex:
        # Widened first, since converting sums the duplicates.
        a = (a if a.format == "csc" else a.astype(dtype, copy=False)).tocsc()
    width = np.int32 if a.indptr.dtype == a.indices.dtype == np.int32 else np.int64
    starts, rows = np.require(a.indptr, width, ("C", "A")), np.require(a.indices[: a.nnz], width, ("C", "A"))
    values = np.require(a.data[: a.nnz], dtype, ("C", "A")).view(np.float64)
    return _native.Matrix(a.shape[0], (starts, rows), values, dtype is np.complex128)


def columns(flat: NDArray[np.float64], rows: int, is_complex: bool) -> Array:
    values = flat.view(np.complex128) if is_complex else flat
    return values.reshape((rows, values.size // max(rows, 1)), order="F")


def options(keywords: dict[str, Any]) -> _native.Options:
    named: list[tuple[str, str]] = []
    order = scale = None
    for name, value in keywords.items():
        if value is None:
            continue
        if name == "ordering" and not isinstance(value, str):
            order = indices(value, "the ordering")
        elif name == "scaling" and not isinstance(value, str):
            scale = numbers(value, "the scaling").astype(np.float64, casting="same_kind").ravel()
        elif name == "store":
            named += [(name, os.fsdecode(path)) for path in (value if isinstance(value, list | tuple) else [value])]
        else:
            named.append((name, str(value).lower()))
    return _native.Options(named, order, scale)
