"""The caller's matrices, as the compiled part takes them."""

import os
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from . import _arrays, _native
from ._errors import InputError, UsageError, warn

#: Any SciPy sparse matrix or array, a dense one, or the path of a file in any format that the command reads.
MatrixLike: TypeAlias = Any


def is_file(a: MatrixLike) -> bool:
    return isinstance(a, str | os.PathLike)


def is_complex(*matrices: MatrixLike | None) -> bool:
    """Whether any is."""
    return any(_native.is_complex(a) if is_file(a) else np.iscomplexobj(a) for a in matrices if a is not None)


def matrix(
    a: MatrixLike,
    triangle: bool,
    options: _native.Options,
    as_complex: bool = False,
    name: str = "the matrix",
    partner: _native.Matrix | None = None,
) -> _native.Matrix:
    """Warns of one triangle, unless `triangle` says that the caller knows."""
    if is_file(a):
        return _native.Matrix.read(a, as_complex or is_complex(a), partner, options)
    converted = _compressed(a, as_complex)
    if converted.is_triangle and not triangle:
        warn(
            f"{name} is triangular, and is taken as one triangle of a symmetric matrix: pass triangle=True if that is "
            "meant; a triangular system needs scipy.sparse.linalg.spsolve_triangular"
        )
    return converted


def shifted(
    a: MatrixLike,
    shift: float | None,
    mass: MatrixLike | None,
    triangle: bool,
    options: _native.Options,
    as_complex: bool = False,
) -> _native.Matrix:
    """A − shift·M."""
    if mass is not None and shift is None:
        raise UsageError("mass needs a shift, for A − shift·M")
    if np.iscomplexobj(shift):  # type: ignore[arg-type]
        raise UsageError("the shift must be real: for a complex one, pass A − shift·M itself")
    converted = matrix(a, triangle, options, as_complex or is_complex(mass))
    if shift is not None:
        other = None if mass is None else matrix(mass, triangle, options, converted.is_complex, "the mass", converted)
        converted.shift(float(shift), other, options)
    return converted


def places(pattern: MatrixLike, as_complex: bool) -> _native.Matrix:
    """Zeros at the entries of a matrix, which need not be symmetric, and at their mirror images."""
    entries = scipy.sparse.coo_array(_square(pattern))
    rows, columns = np.maximum(entries.row, entries.col), np.minimum(entries.row, entries.col)
    return _compressed(scipy.sparse.csc_array((np.zeros(len(rows)), (rows, columns)), entries.shape), as_complex)


def _square(a: MatrixLike) -> MatrixLike:
    if not scipy.sparse.issparse(a):
        a = _arrays.numbers(a, "the matrix")
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise InputError(f"the matrix has shape {a.shape}, but it must be square")
    return a


def _compressed(a: MatrixLike, as_complex: bool) -> _native.Matrix:
    """CSC and CSR are read where they lie if their values have 64 bits."""
    a = _square(a)
    dtype = np.complex128 if as_complex or np.iscomplexobj(a) else np.float64
    if not scipy.sparse.issparse(a):
        a = scipy.sparse.csc_array(a.astype(dtype, copy=False))
    elif a.format not in ("csc", "csr"):
        # Widened first, since converting sums the duplicates.
        a = a.astype(dtype, copy=False).tocsc()
    width = np.int32 if a.indptr.dtype == a.indices.dtype == np.int32 else np.int64
    starts, rows = np.require(a.indptr, width, ("C", "A")), np.require(a.indices[: a.nnz], width, ("C", "A"))
    values = np.require(a.data[: a.nnz], dtype, ("C", "A")).view(np.float64)
    return _native.Matrix(a.shape[0], (starts, rows), a.format == "csr", values, dtype is np.complex128)
