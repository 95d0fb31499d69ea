"""Factors sparse symmetric matrices, definite or not, under a hard memory budget. What does not fit goes to disk.

>>> import numpy as np, oocldl
>>> with oocldl.factor(np.array([[0.0, 2.0], [2.0, 0.0]]), memory="64MiB") as f:
...     f.solve([2.0, 4.0]).tolist(), f.inertia.negative
([2.0, 1.0], 1)

Each call lists its keywords, which have the names and values of the command's flags: ``memory="2GiB"``,
``store="/scratch"``, ``threads=8``, ``precision="mixed"``, ``compress=1e-5``, ``positive_definite=True`` and so on.
"""

from . import _native
from ._calls import Analysis, analyse, factor, load, solve
from ._eigen import count_eigenvalues, eigsh
from ._errors import BudgetError, Error, InputError, NumericalError, SolverWarning, StorageError, UsageError
from ._factor import Factor, Inertia
from ._keywords import Progress
from ._schur import Schur, schur

__version__: str = _native.VERSION

__all__ = [
    "Analysis",
    "BudgetError",
    "Error",
    "Factor",
    "Inertia",
    "InputError",
    "NumericalError",
    "Progress",
    "Schur",
    "SolverWarning",
    "StorageError",
    "UsageError",
    "analyse",
    "count_eigenvalues",
    "eigsh",
    "factor",
    "load",
    "schur",
    "solve",
]
