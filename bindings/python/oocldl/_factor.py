"""Analyses, factors and solves."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse.linalg
from numpy.typing import ArrayLike

from . import _convert, _native, _turns
from ._convert import Array, MatrixLike
from ._errors import InputError, NumericalError, UsageError, warn


class Inertia(NamedTuple):
    """The numbers of positive, negative and zero eigenvalues."""

    positive: int
    negative: int
    zero: int


class Factor:
    """A matrix with its factor, made by `factor`, `load` or `Analysis.factor`.

    Threads may share it, and take turns. A forked child has a copy of its own. Leaving a ``with`` block frees its
    memory and temporary files.
    """

    def __init__(self, solver: _native.Solver, triangle: bool = False) -> None:
        self._solver: _native.Solver | None = solver
        self._lock = _turns.new_lock()
        self._triangle = triangle
        self._is_complex = solver.is_complex()
        self._n: int = self._warn()["n"]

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
                # Only a complex symmetric matrix has no inertia. Its adjoint is its conjugate.
                return np.conj(apply(np.conj(b))) if self.inertia is None else apply(b)

        return scipy.sparse.linalg.LinearOperator(
            self.shape, matvec=apply, matmat=apply, rmatvec=apply_adjoint, rmatmat=apply_adjoint, dtype=self.dtype
        )

    def refactor(self, A: MatrixLike, *, triangle: bool | None = None) -> None:
        """Factors new values whose entries lie in the same pattern, with no new analysis.

        `triangle` is as for `factor`, and by default what was said there.
        """
        matrix = _convert.matrix(A, self._triangle if triangle is None else triangle, self._is_complex)
        with self._turn() as solver:
            solver.refactor(matrix)
        self._warn()

    def condition(self) -> float:
        """An estimate of the condition number in the 1-norm."""
        with self._turn() as solver:
            return solver.condition()

    def null_space(self) -> Array:
        """A basis of the null space, of shape (n, n − rank)."""
        with self._turn() as solver:
            return _convert.columns(solver.null_space(), self._n, self._is_complex)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Saves the matrix and the factor in a folder, for `load` or the command."""
        with self._turn() as solver:
            solver.save(path, overwrite)

    def close(self) -> None:
        """Frees the memory and the temporary files now."""
        with self._lock:
            self._solver = None

    def __enter__(self) -> "Factor":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<oocldl.Factor of order {self._n}, {self.dtype}{'' if self._solver else ', closed'}>"

    @contextmanager
    def _turn(self) -> Iterator[_native.Solver]:
        with self._lock:
            if self._solver is None:
                raise UsageError("the factor is closed")
            yield self._solver

    def _warn(self) -> dict[str, Any]:
        stats = self.stats
        for text in stats["warnings"]:
            warn(text)
        return stats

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
        b = _convert.numbers(b, "the right-hand side")
        if b.ndim not in (1, 2) or len(b) != self._n:
            raise InputError(f"the right-hand side has shape {b.shape}, but the matrix has order {self._n}")
        if np.iscomplexobj(b) and not self._is_complex:
            real, imaginary = np.hsplit(self._solve(np.column_stack([b.real, b.imag]), part), 2)
            return np.asarray(real + 1j * imaginary).reshape(b.shape)
        x = np.array(b, self.dtype, order="F")
        with self._turn() as solver:
            if x.size:
                solver.solve(x.ravel(order="F").view(np.float64), part)
        return x


class Analysis:
    """The order and the shape of a factor, made by `analyse`. Any number of factors can share it."""

    def __init__(self, analysis: _native.Analysis, options: dict[str, Any], triangle: bool = False) -> None:
        self._analysis = analysis
        self._options = options
        self._triangle = triangle

    @property
    def forecast(self) -> dict[str, Any]:
        """Entries, flops, memory and disk space, under the keys of the command's JSON."""
        return dict(json.loads(self._analysis.forecast()))

    def factor(self, A: MatrixLike, *, triangle: bool | None = None, **options: Any) -> Factor:
        """Factors a matrix whose entries lie in the analysed pattern. Options add to those of the analysis."""
        triangle = self._triangle if triangle is None else triangle
        matrix = _convert.matrix(A, triangle)
        return Factor(_native.Solver(matrix, _convert.options(self._options | options), self._analysis), triangle)


def analyse(A: MatrixLike, *, triangle: bool = False, **options: Any) -> Analysis:
    """Orders A and forecasts its factor."""
    return Analysis(_native.Analysis(_convert.matrix(A, triangle), _convert.options(options)), options, triangle)


def factor(A: MatrixLike, *, triangle: bool = False, **options: Any) -> Factor:
    """Factors a symmetric or Hermitian A.

    One triangle alone stands for itself and its plain transpose. That gives a warning, unless `triangle` is true.
    """
    return Factor(_native.Solver(_convert.matrix(A, triangle), _convert.options(options), None), triangle)


def solve(A: MatrixLike, b: ArrayLike, *, triangle: bool = False, **options: Any) -> Array:
    """The solution of A·x = b, checked and refined. `triangle` is as for `factor`."""
    with factor(A, triangle=triangle, **options) as factored:
        return factored.solve(b)


def load(path: str | PathLike[str], **options: Any) -> Factor:
    """Opens a saved factor, under any budget that is large enough."""
    return Factor(_native.Solver.open(path, _convert.options(options)))


def schur(A: MatrixLike, kept: ArrayLike, *, triangle: bool = False, **options: Any) -> Array:
    """The dense Schur complement of A on the kept variables, in their order."""
    variables = _convert.indices(kept, "kept").tolist()
    complement = _native.Solver.schur(_convert.matrix(A, triangle), variables, _convert.options(options))
    return _convert.columns(complement, len(variables), np.iscomplexobj(A))
