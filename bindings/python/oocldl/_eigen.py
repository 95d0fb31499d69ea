"""Eigenvalues of K·x = λ·M·x, for a real symmetric or Hermitian K and M: M positive semi-definite, or K definite."""

from typing import Any, Literal, overload

import numpy as np

from . import _convert, _native
from ._convert import Array, MatrixLike
from ._errors import UsageError, warn

Interval = tuple[float, float]


def _pencil(K: MatrixLike, M: MatrixLike | None, triangle: bool) -> tuple[_native.Matrix, _native.Matrix | None, bool]:
    is_complex = np.iscomplexobj(K) or (M is not None and np.iscomplexobj(M))
    stiffness = _convert.matrix(K, triangle, is_complex, "K")
    mass = None if M is None else _convert.matrix(M, triangle, is_complex, "M")
    return stiffness, mass, is_complex


def _ends(interval: Interval) -> Interval:
    low, high = interval
    return float(low), float(high)


@overload
def eigsh(
    K: MatrixLike,
    k: int | None = ...,
    M: MatrixLike | None = ...,
    sigma: float | None = ...,
    *,
    return_eigenvectors: Literal[False],
    interval: Interval | None = ...,
    triangle: bool = ...,
    **options: Any,
) -> Array: ...
@overload
def eigsh(
    K: MatrixLike,
    k: int | None = ...,
    M: MatrixLike | None = ...,
    sigma: float | None = ...,
    *,
    return_eigenvectors: Literal[True] = ...,
    interval: Interval | None = ...,
    triangle: bool = ...,
    **options: Any,
) -> tuple[Array, Array]: ...
def eigsh(
    K: MatrixLike,
    k: int | None = None,
    M: MatrixLike | None = None,
    sigma: float | None = None,
    *,
    return_eigenvectors: bool = True,
    interval: Interval | None = None,
    triangle: bool = False,
    **options: Any,
) -> Array | tuple[Array, Array]:
    """The k eigenvalues nearest to sigma (6 by default), or all in an interval, ascending; and M-orthonormal vectors.

    If M is indefinite, as in buckling, they are K-orthonormal.
    Inertia counts prove that none is missed. `triangle` is as for `factor`, and covers K and M.
    """
    if (sigma is None) == (interval is None) or (k is not None and (sigma is None or k < 1)):
        raise UsageError("give either sigma, with a k of at least 1, or interval=(low, high)")
    stiffness, mass, is_complex = _pencil(K, M, triangle)
    ends = None if interval is None else _ends(interval)
    settings = _convert.options(options)
    values, vectors, warnings = _native.eigenpairs(
        stiffness, mass, ends, sigma or 0.0, k or 6, return_eigenvectors, settings
    )
    for text in warnings:
        warn(text)
    return (values, _convert.columns(vectors, np.shape(K)[0], is_complex)) if return_eigenvectors else values


def count_eigenvalues(
    K: MatrixLike, interval: Interval, M: MatrixLike | None = None, *, triangle: bool = False, **options: Any
) -> int:
    """The number of eigenvalues in an interval, with its ends, from two factorizations."""
    stiffness, mass, _ = _pencil(K, M, triangle)
    count, warnings = _native.count(stiffness, mass, *_ends(interval), _convert.options(options))
    for text in warnings:
        warn(text)
    return count
