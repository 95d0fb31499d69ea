"""A matrix with its factor."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse.linalg
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _keywords, _matrices, _native, _turns
from ._arrays import Array
from ._errors import NumericalError, StorageError, UsageError, warn
from ._keywords import Path
from ._matrices import MatrixLike


class Inertia(NamedTuple):
    """The numbers of positive, negative and zero eigenvalues."""

    positive: int
    negative: int
    zero: int


class Factor:
    """A matrix with its factor, made by `factor`, `load` or `Analysis.factor`.

    Threads may share it, and take turns. A forked child has a copy of its own. Leaving a ``with`` block frees its
    memory and temporary files. Once it is saved it can be pickled, as the name of its folder and its keywords.
    """

    def __init__(
        self,
        solver: _native.Solver,
        triangle: bool = False,
        keywords: Mapping[str, Any] | None = None,
        folder: Path | None = None,
    ) -> None:
        self._solver: _native.Solver | None = solver
        self._lock = _turns.new_lock()
        self._triangle = triangle
        self._keywords = {name: value for name, value in (keywords or {}).items() if name != "progress"}
        self._is_complex = solver.is_complex()
        self._n: int = self._warn()["n"]
        self._note_folder(folder)

    @property
    def shape(self) -> tuple[int, int]:
        """That of the matrix."""
        return self._n, self._n

    @property
    def dtype(self) -> np.dtype[Any]:
        """float64 or complex128."""
        return np.dtype(np.complex128 if self._is_complex else np.float64)

    @property
    def stats(self) -> dict[str, Any]:
        """All that is known of the factor and the last solve, under the keys of the command's JSON."""
        with self._turn() as solver:
            return dict(json.loads(solver.report()))

    @property
    def inertia(self) -> Inertia | None:
        """The signs of the eigenvalues; None for a complex symmetric matrix."""
        counts = self.stats["inertia"]
        return Inertia(**counts) if counts else None

    def slogdet(self) -> tuple[float | complex, float]:
        """The sign of the determinant and the natural logarithm of its size, as `numpy.linalg.slogdet` gives them."""
        determinant = self.stats["determinant"]
        sign, size = determinant["sign"], determinant["log_abs"]
        return complex(*sign) if self._is_complex else float(sign), -np.inf if size is None else size

    @property
    def L(self) -> scipy.sparse.csc_array:
        """With ``B = S[:, None] * A * S``, ``B[P][:, P]`` is L·D·Lᴴ, or L·D·Lᵀ if A is complex symmetric.

        This is a copy of all of the factor, outside the budget.
        """
        with self._turn() as solver:
            rows, columns, values = solver.l()
        return scipy.sparse.csc_array((_arrays.vector(values, self._is_complex), (rows, columns)), self.shape)

    @property
    def D(self) -> scipy.sparse.csc_array:
        """The 1×1 and 2×2 pivots."""
        with self._turn() as solver:
            diagonal, below = (_arrays.vector(values, self._is_complex) for values in solver.d())
            is_hermitian = self.inertia is not None
        places, pairs = np.arange(self._n), np.flatnonzero(below)
        return self._mirrored(
            np.r_[places, pairs + 1], np.r_[places, pairs], np.r_[diagonal, below[pairs]], is_hermitian
        )

    @property
    def P(self) -> NDArray[np.intp]:
        """The variables in the order in which they were eliminated."""
        with self._turn() as solver:
            return solver.pivot_order().astype(np.intp)

    @property
    def S(self) -> NDArray[np.float64]:
        """The factor by which each row and column was scaled."""
        with self._turn() as solver:
            return solver.scaling()

    def solve(self, b: ArrayLike) -> Array:
        """The solution for b of shape (n,) or (n, k), checked and refined. Many columns at once cost far less."""
        return self._solve(b, "refined")

    def solve_part(self, part: Literal["lower", "diagonal", "upper", "diagonal_upper"], b: ArrayLike) -> Array:
        """With A = G·D·Gᴴ, a solve with G, D, Gᴴ or D·Gᴴ. The first three in turn make one plain solve."""
        return self._solve(b, part)

    def as_linear_operator(self) -> scipy.sparse.linalg.LinearOperator:
        """A⁻¹ with its adjoint, such as ``OPinv`` for `scipy.sparse.linalg.eigsh`. It follows `refactor`.

        It refines unless the factor has 64 bits and no perturbed pivot. A singular A is a `NumericalError`.
        """
        self._inverse_part(self.stats)

        def apply(b: Array) -> Array:
            with self._lock:
                return self._solve(b, self._inverse_part(self.stats))

        def apply_adjoint(b: Array) -> Array:
            with self._lock:
                if self.stats["fixed_rows"]:
                    return np.conj(self._solve(np.conj(b), "transposed"))
                # Only a complex symmetric matrix has no inertia. Its adjoint is its conjugate.
                return np.conj(apply(np.conj(b))) if self.inertia is None else apply(b)

        return scipy.sparse.linalg.LinearOperator(
            self.shape, matvec=apply, matmat=apply, rmatvec=apply_adjoint, rmatmat=apply_adjoint, dtype=self.dtype
        )

    def refactor(
        self,
        A: MatrixLike,
        *,
        shift: float | None = None,
        mass: MatrixLike | None = None,
        triangle: bool | None = None,
    ) -> None:
        """Factors new values, or A − shift·M, whose entries lie in the same pattern, with no new analysis.

        An earlier shift is not remembered. `triangle` is as for `factor`, and by default what was said there.
        """
        triangle = self._triangle if triangle is None else triangle
        with self._turn() as solver:
            matrix = _matrices.shifted(A, shift, mass, triangle, solver.options(), self._is_complex)
            self._note_folder(None)
            solver.refactor(matrix)
        self._warn()

    def inverse_diagonal(self) -> Array:
        """The diagonal of A⁻¹, in about twice the time of the factorization.

        A few entries are checked against refined solves, and ``stats["inverse_error"]`` has their error. A singular A,
        or an error above 1e-3, is a `NumericalError`.
        """
        with self._turn() as solver:
            diagonal = solver.inverse_diagonal()
        self._warn("of the inverse")
        return _arrays.vector(diagonal, self._is_complex)

    def inverse_entries(self, pattern: MatrixLike | None = None) -> scipy.sparse.csc_array:
        """The same for the entries at those of A and on the diagonal, in both triangles.

        Or at those of a `pattern` and their mirror images; its values do not matter. Those outside the pattern of L
        take a solve for each of their columns.
        """
        wanted = None if pattern is None else _matrices.places(pattern, self._is_complex)
        with self._turn() as solver:
            (rows, columns, values), is_hermitian = solver.inverse_entries(wanted)
        self._warn("of the inverse")
        return self._mirrored(rows, columns, _arrays.vector(values, self._is_complex), is_hermitian)

    def condition(self) -> float:
        """An estimate of the condition number in the 1-norm."""
        with self._turn() as solver:
            return solver.condition()

    def null_space(self) -> Array:
        """A basis of the null space, of shape (n, n − rank)."""
        with self._turn() as solver:
            return _arrays.columns(solver.null_space(), self._n, self._is_complex)

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Saves the matrix and the factor in a folder, for `load` or the command."""
        with self._turn() as solver:
            solver.save(path, overwrite)
            self._note_folder(path)

    def close(self) -> None:
        """Frees the memory and the temporary files now."""
        with self._lock:
            self._solver = None

    def __enter__(self) -> "Factor":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._folder is None:
            raise TypeError("only a factor that is saved can be pickled: save it first, and again after refactor")
        return _unpickle, (self._folder, self._keywords, self._saved_identity, self._triangle)

    def __repr__(self) -> str:
        return f"<oocldl.Factor of order {self._n}, {self.dtype}{'' if self._solver else ', closed'}>"

    @contextmanager
    def _turn(self) -> Iterator[_native.Solver]:
        with self._lock:
            if self._solver is None:
                raise UsageError("the factor is closed")
            yield self._solver

    def _warn(self, words: str = "") -> dict[str, Any]:
        """Of those warnings that have these words."""
        stats = self.stats
        for text in stats["warnings"]:
            if words in text:
                warn(text)
        return stats

    def _note_folder(self, folder: Path | None) -> None:
        """Where it is saved, if anywhere, with what tells it from a factor that may replace it there."""
        self._folder = None if folder is None else os.path.abspath(folder)
        self._saved_identity = None if folder is None else [self.stats[key] for key in ("n", "entries", "determinant")]

    def _mirrored(self, rows: Array, columns: Array, values: Array, is_hermitian: bool) -> scipy.sparse.csc_array:
        """The matrix of this lower triangle."""
        strict = rows != columns
        upper = np.conj(values[strict]) if is_hermitian else values[strict]
        places = np.r_[rows, columns[strict]], np.r_[columns, rows[strict]]
        return scipy.sparse.csc_array((np.r_[values, upper], places), self.shape)

    def _inverse_part(self, stats: dict[str, Any]) -> str:
        """The kind of solve that applies A⁻¹."""
        if stats["rank"] < self._n:
            raise NumericalError(
                f"the matrix is singular, with rank {stats['rank']} of {self._n}, so it has no inverse: for "
                "eigenvalues, move the shift or use oocldl.eigsh; for a system that has a solution, use solve"
            )
        is_exact = stats["precision"] == "double" and not stats["perturbed"] and not stats["compression"]
        return "plain" if is_exact else "refined"

    def _solve(self, b: ArrayLike, part: str) -> Array:
        b = _arrays.right_side(b, self._n)
        if np.iscomplexobj(b) and not self._is_complex:
            real, imaginary = np.hsplit(self._solve(np.column_stack([b.real, b.imag]), part), 2)
            return np.asarray(real + 1j * imaginary).reshape(b.shape)
        x = np.array(b, self.dtype, order="F")
        with self._turn() as solver:
            if x.size:
                solver.solve(x.ravel(order="F").view(np.float64), part)
        return x


def _unpickle(folder: str, keywords: dict[str, Any], identity: list[Any], triangle: bool) -> Factor:
    opened = Factor(_native.Solver.open(folder, _keywords.options(keywords)), triangle, keywords, folder)
    if opened._saved_identity != identity:
        raise StorageError(f"{folder} no longer holds the factor that was pickled")
    return opened
