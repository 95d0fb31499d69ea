"""Schur complements, and solves through them."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _keywords, _matrices, _native, _turns
from ._arrays import Array
from ._errors import InputError
from ._keywords import Keywords, listing
from ._matrices import MatrixLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Schur:
    """A matrix of which all but the `kept` variables are eliminated, as one subdomain of a domain decomposition is.

    ``expand(b, np.linalg.solve(complement, reduce(b)))`` solves the whole system.
    """

    #: The dense Schur complement on the kept variables, in their order.
    complement: Array

    @listing(Keywords)
    def __init__(
        self,
        A: MatrixLike,
        kept: ArrayLike,
        *,
        shift: float | None = None,
        mass: MatrixLike | None = None,
        triangle: bool = False,
        **keywords: Unpack[Keywords],
    ) -> None:
        variables = _arrays.indices(kept, "kept").tolist()
        options = _keywords.options(keywords)
        matrix = _matrices.shifted(A, shift, mass, triangle, options)
        self._n = matrix.n
        self._kept = len(variables)
        self._is_complex = matrix.is_complex
        self._lock = _turns.new_lock()
        self._schur, complement = _native.Schur.eliminate(matrix, variables, options)
        self.complement = _arrays.columns(complement, self._kept, self._is_complex)

    @property
    def stats(self) -> dict[str, Any]:
        """As `Factor.stats`, for the matrix of the other variables."""
        with self._lock:
            return dict(json.loads(self._schur.report()))

    def reduce(self, b: ArrayLike) -> Array:
        """The right-hand side for the complement, from b of shape (n,) or (n, k) for the whole matrix."""
        b = _arrays.right_side(b, self._n)
        if np.iscomplexobj(b) and not self._is_complex:
            return self.reduce(b.real) + 1j * self.reduce(b.imag)
        with self._lock:
            reduced = self._schur.reduce(_arrays.flattened(b, self._is_complex))
        return _arrays.vector(reduced, self._is_complex).reshape((self._kept, *b.shape[1:]), order="F")

    def expand(self, b: ArrayLike, on_kept: ArrayLike) -> Array:
        """The solution for the whole matrix, from its right-hand side and its values on the kept variables."""
        b, on_kept = _arrays.right_side(b, self._n), _arrays.numbers(on_kept, "the kept values")
        if on_kept.shape != (self._kept, *b.shape[1:]):
            raise InputError(f"the kept values have shape {on_kept.shape}, and not {(self._kept, *b.shape[1:])}")
        if (np.iscomplexobj(b) or np.iscomplexobj(on_kept)) and not self._is_complex:
            return self.expand(b.real, on_kept.real) + 1j * self.expand(b.imag, on_kept.imag)
        with self._lock:
            x = self._schur.expand(_arrays.flattened(b, self._is_complex), _arrays.flattened(on_kept, self._is_complex))
        return _arrays.vector(x, self._is_complex).reshape(b.shape, order="F")


@listing(Keywords)
def schur(
    A: MatrixLike,
    kept: ArrayLike,
    *,
    shift: float | None = None,
    mass: MatrixLike | None = None,
    triangle: bool = False,
    **keywords: Unpack[Keywords],
) -> Array:
    """The dense Schur complement of A on the kept variables, in their order. `Schur` can solve through it too."""
    return Schur(A, kept, shift=shift, mass=mass, triangle=triangle, **keywords).complement
