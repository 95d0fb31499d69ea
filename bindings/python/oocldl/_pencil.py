"""The searches for eigenvalues that `eigsh` chooses from."""

from typing import NamedTuple

import numpy as np

from . import _arrays, _matrices, _native
from ._arrays import Array, Flat
from ._errors import NumericalError, warn
from ._matrices import MatrixLike

#: An interval grows by this factor until it has enough eigenvalues, and so many times at most.
GROWTH, MOST_STEPS = 4.0, 40
#: It is then halved up to so many times, while it has more than twice as many as are wanted.
MOST_HALVINGS = 12


class Pairs(NamedTuple):
    values: Array
    #: They have no rows if they were not wanted.
    vectors: Array

    def at(self, places: Array | slice) -> "Pairs":
        return Pairs(self.values[places], self.vectors[:, places])

    def ascending(self) -> "Pairs":
        return self.at(np.argsort(self.values, kind="stable"))


class Pencil:
    """K·x = λ·M·x, analysed once for any number of searches."""

    def __init__(
        self, K: MatrixLike, M: MatrixLike | None, triangle: bool, options: _native.Options, with_vectors: bool = False
    ) -> None:
        self._is_complex = _matrices.is_complex(K, M)
        stiffness = _matrices.matrix(K, triangle, options, self._is_complex, "K")
        mass = None if M is None else _matrices.matrix(M, triangle, options, self._is_complex, "M", stiffness)
        self.n = stiffness.n
        self._with_vectors = with_vectors
        self._pencil = _native.Pencil(stiffness, mass, options)

    def warn(self) -> None:
        for text in self._pencil.warnings():
            warn(text)

    def count(self, low: float, high: float) -> int:
        return self._pencil.count(float(low), float(high))

    def between(self, low: float, high: float) -> Pairs:
        return self._pairs(*self._pencil.between(float(low), float(high), self._with_vectors))

    def nearest(self, sigma: float, k: int) -> Pairs:
        return self._pairs(*self._pencil.nearest(sigma, k, self._with_vectors))

    def beside(self, sigma: float, k: int, is_above: bool) -> Pairs:
        """The k nearest on one side. Counts by inertia find an interval that has them and few more."""
        nearest = self.nearest(sigma, k)
        if (nearest.values >= sigma).all() if is_above else (nearest.values <= sigma).all():
            return nearest

        def ends(width: float) -> tuple[float, float]:
            return (sigma, sigma + width) if is_above else (sigma - width, sigma)

        short, wide = 0.0, 2 * float(np.abs(nearest.values - sigma).max())
        for _ in range(MOST_STEPS):
            if (count := self.count(*ends(wide))) >= k:
                break
            short, wide = wide, GROWTH * wide
        else:
            side = "above" if is_above else "below"
            raise NumericalError(f"only {count} eigenvalues lie {side} the shift, where {k} are wanted")
        for _ in range(MOST_HALVINGS):
            if count <= 2 * k:
                break
            middle = (short + wide) / 2
            if (inside := self.count(*ends(middle))) >= k:
                wide, count = middle, inside
            else:
                short = middle
        return self.between(*ends(wide)).at(slice(k) if is_above else slice(-k, None))

    def _pairs(self, values: Flat, vectors: Flat) -> Pairs:
        rows = self.n if self._with_vectors else 0
        return Pairs(values, _arrays.vector(vectors, self._is_complex).reshape((rows, len(values)), order="F"))
