"""Eigenvalues of K·x = λ·M·x, for a real symmetric or Hermitian K and M: M positive semi-definite, or K definite."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias, overload

import numpy as np
import scipy.sparse

from . import _keywords, _matrices
from ._arrays import Array
from ._errors import NumericalError, UsageError
from ._keywords import EigenKeywords, listing
from ._matrices import MatrixLike
from ._pencil import Pairs, Pencil

if TYPE_CHECKING:
    from typing_extensions import Unpack

Interval: TypeAlias = tuple[float, float]
Which: TypeAlias = Literal["LM", "SM", "LA", "SA"]
Mode: TypeAlias = Literal["normal", "buckling"]


@overload
def eigsh(
    K: MatrixLike,
    k: int | None = ...,
    M: MatrixLike | None = ...,
    sigma: float | None = ...,
    which: Which | None = ...,
    *,
    return_eigenvectors: Literal[False],
    interval: Interval | None = ...,
    tol: float = ...,
    mode: Mode = ...,
    triangle: bool = ...,
    **keywords: Unpack[EigenKeywords],
) -> Array: ...
@overload
def eigsh(
    K: MatrixLike,
    k: int | None = ...,
    M: MatrixLike | None = ...,
    sigma: float | None = ...,
    which: Which | None = ...,
    *,
    return_eigenvectors: Literal[True] = ...,
    interval: Interval | None = ...,
    tol: float = ...,
    mode: Mode = ...,
    triangle: bool = ...,
    **keywords: Unpack[EigenKeywords],
) -> tuple[Array, Array]: ...
@listing(EigenKeywords)
def eigsh(
    K: MatrixLike,
    k: int | None = None,
    M: MatrixLike | None = None,
    sigma: float | None = None,
    which: Which | None = None,
    *,
    return_eigenvectors: bool = True,
    interval: Interval | None = None,
    tol: float = 0,
    mode: Mode = "normal",
    triangle: bool = False,
    **keywords: Unpack[EigenKeywords],
) -> Array | tuple[Array, Array]:
    """k eigenvalues (6 by default), or all in an interval, ascending; and M-orthonormal vectors.

    `sigma`, `which` and `mode` choose as in SciPy. With a shift, "LM" gives the nearest to it, and is the default; "LA"
    the next above it; and "SA" the next below. Without one, "SM" gives the nearest to 0, and, for an array K and no M,
    "LA", "SA" and "LM" the largest, the smallest and the largest in size. In the mode "buckling", K is positive
    definite, M may be indefinite, and `which` is about λ / (λ − sigma).

    If M is indefinite, and in that mode, the vectors are K-orthonormal. `tol` is the residual to reach; 0 stands for
    1e-12. Inertia counts prove that none is missed. `triangle` is as for `factor`, and covers K and M.
    """
    if which not in (None, "LM", "SM", "LA", "SA") or mode not in ("normal", "buckling"):
        raise UsageError('which is "LM", "SM", "LA" or "SA", and mode is "normal" or "buckling"')
    wants_some = sigma is not None or which is not None
    if wants_some == (interval is not None) or (k is not None and (not wants_some or k < 1)):
        raise UsageError("give either sigma or which, with a k of at least 1, or interval=(low, high)")
    if sigma is not None and which == "SM":
        raise UsageError('with a shift, "SM" asks for the furthest from it: for those nearest to it, give "LM"')
    is_buckling = mode == "buckling" and interval is None
    if is_buckling and (M is None or not sigma):
        raise UsageError("the mode buckling needs M, and a sigma other than 0")
    options = _keywords.options({**keywords, "tolerance": tol or keywords.get("tolerance")})
    left, right = (M, K) if is_buckling else (K, M)
    pencil = Pencil(left, right, triangle, options, return_eigenvectors)
    if interval is not None:
        pairs = pencil.between(*interval)
    elif sigma is None:
        pairs = pencil.nearest(0.0, k or 6) if which == "SM" else _outermost(pencil, K, M, k or 6, which)
    elif is_buckling:
        pairs = _buckling(pencil, float(sigma), k or 6, which)
    else:
        pairs = _near(pencil, float(sigma), k or 6, which)
    pencil.warn()
    return (pairs.values, pairs.vectors) if return_eigenvectors else pairs.values


def _near(pencil: Pencil, sigma: float, k: int, which: Which | None) -> Pairs:
    return pencil.beside(sigma, k, which == "LA") if which in ("LA", "SA") else pencil.nearest(sigma, k)


def _buckling(swapped: Pencil, sigma: float, k: int, which: Which | None) -> Pairs:
    """With μ = 1/λ, an eigenvalue of M·x = μ·K·x, λ / (λ − σ) is (1/σ) / (1/σ − μ)."""
    if which in ("LA", "SA") and sigma > 0:
        which = "SA" if which == "LA" else "LA"
    pairs = _near(swapped, 1 / sigma, k, which)
    if np.abs(pairs.values).min() <= 1e-13 * np.abs(pairs.values).max():
        raise NumericalError(f"some of the {k} eigenvalues that were asked for are infinite: ask for fewer")
    return Pairs(1 / pairs.values, pairs.vectors).ascending()


def _outermost(pencil: Pencil, K: MatrixLike, M: MatrixLike | None, k: int, which: Which | None) -> Pairs:
    """Shifts to the ends of Gershgorin's discs."""
    if M is not None or _matrices.is_file(K):
        raise UsageError(f'which="{which}" needs a sigma here: give one beyond that end of the spectrum, and "LM"')
    K = scipy.sparse.csr_array(K)
    sizes = abs(K).maximum(abs(K).T)
    centres = K.diagonal().real
    radii = np.ravel(sizes.sum(axis=1)) - sizes.diagonal()
    low, high = float((centres - radii).min()), float((centres + radii).max())
    if which != "LM":
        return pencil.nearest(low if which == "SA" else high, k)
    lowest, highest = pencil.nearest(low, k), pencil.nearest(high, k)
    lowest, highest = lowest.at(lowest.values < 0), highest.at(highest.values >= 0)
    both = Pairs(np.r_[lowest.values, highest.values], np.hstack([lowest.vectors, highest.vectors]))
    return both.at(np.argsort(np.abs(both.values))[-k:]).ascending()


@listing(EigenKeywords)
def count_eigenvalues(
    K: MatrixLike,
    interval: Interval,
    M: MatrixLike | None = None,
    *,
    triangle: bool = False,
    **keywords: Unpack[EigenKeywords],
) -> int:
    """The number of eigenvalues in an interval, with its ends, from two factorizations."""
    pencil = Pencil(K, M, triangle, _keywords.options(keywords))
    count = pencil.count(*interval)
    pencil.warn()
    return count
