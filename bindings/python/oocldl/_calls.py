"""The calls that analyse, factor and open."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _keywords, _matrices, _native
from ._arrays import Array
from ._errors import UsageError
from ._factor import Factor
from ._keywords import Keywords, Path, listing
from ._matrices import MatrixLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Analysis:
    """The order and the shape of a factor, made by `analyse`. Any number of factors can share it."""

    def __init__(self, analysis: _native.Analysis, keywords: Mapping[str, Any], triangle: bool = False) -> None:
        self._analysis = analysis
        self._keywords = keywords
        self._triangle = triangle

    @property
    def forecast(self) -> dict[str, Any]:
        """Entries, flops, memory and disk space, under the keys of the command's JSON."""
        return dict(json.loads(self._analysis.forecast()))

    @listing(Keywords)
    def factor(
        self,
        A: MatrixLike,
        *,
        shift: float | None = None,
        mass: MatrixLike | None = None,
        triangle: bool | None = None,
        **keywords: Unpack[Keywords],
    ) -> Factor:
        """Factors A, or A − shift·M, whose entries lie in the analysed pattern. Keywords add to the analysis's."""
        triangle = self._triangle if triangle is None else triangle
        together = {**self._keywords, **keywords}
        options = _keywords.options(together)
        matrix = _matrices.shifted(A, shift, mass, triangle, options)
        return Factor(_native.Solver(matrix, options, self._analysis), triangle, together)


@listing(Keywords)
def analyse(
    A: MatrixLike,
    *,
    shift: float | None = None,
    mass: MatrixLike | None = None,
    triangle: bool = False,
    **keywords: Unpack[Keywords],
) -> Analysis:
    """Orders A, or A − shift·M, and forecasts its factor. The analysis of one shift serves all."""
    options = _keywords.options(keywords)
    return Analysis(_native.Analysis(_matrices.shifted(A, shift, mass, triangle, options), options), keywords, triangle)


@listing(Keywords)
def factor(
    A: MatrixLike,
    *,
    shift: float | None = None,
    mass: MatrixLike | None = None,
    triangle: bool = False,
    save: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **keywords: Unpack[Keywords],
) -> Factor:
    """Factors a symmetric or Hermitian A, or A − shift·M, where M is `mass` or else the identity.

    A matrix may be the path of a file, and then need not fit in memory. One triangle alone stands for itself and its
    plain transpose. That gives a warning, unless `triangle` is true. Rows that are zero but for their diagonal need no
    mirror image.

    With `save`, the factor goes to that folder as it is made, with checkpoints. `resume` goes on from the last one, or
    takes a finished factor of the same matrix; `overwrite` replaces one.
    """
    if (resume and overwrite) or (save is None and (resume or overwrite)):
        raise UsageError("resume and overwrite need a folder in save, and exclude each other")
    options = _keywords.options(keywords)
    matrix = _matrices.shifted(A, shift, mass, triangle, options)
    if save is None:
        return Factor(_native.Solver(matrix, options, None), triangle, keywords)
    return Factor(_native.Solver.create(matrix, save, resume, overwrite, options), triangle, keywords, save)


@listing(Keywords)
def solve(
    A: MatrixLike,
    b: ArrayLike,
    *,
    shift: float | None = None,
    mass: MatrixLike | None = None,
    triangle: bool = False,
    **keywords: Unpack[Keywords],
) -> Array:
    """The solution of A·x = b, checked and refined. All else is as for `factor`."""
    with factor(A, shift=shift, mass=mass, triangle=triangle, **keywords) as factored:
        return factored.solve(b)


@listing(Keywords)
def load(path: Path, **keywords: Unpack[Keywords]) -> Factor:
    """Opens a saved factor, under any budget that is large enough."""
    return Factor(_native.Solver.open(path, _keywords.options(keywords)), False, keywords, path)
