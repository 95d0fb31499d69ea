"""Factors sparse symmetric matrices, definite or not, under a hard memory budget. What does not fit goes to disk.

>>> import numpy as np, oocldl
>>> with oocldl.factor(np.array([[0.0, 2.0], [2.0, 0.0]]), memory="64MiB") as f:
...     f.solve([2.0, 4.0]).tolist(), f.inertia.negative
([2.0, 1.0], 1)

Options are keywords with the names and values of the command's flags: ``memory="2GiB"``, ``store="/scratch"``,
``threads=8``, ``precision="mixed"``, ``compress=1e-5``, ``positive_definite=True`` and so on.
"""

from ._eigen import count_eigenvalues, eigsh
from ._errors import BudgetError, Error, InputError, NumericalError, SolverWarning, StorageError, UsageError
from ._factor import Analysis, Factor, Inertia, analyse, factor, load, schur, solve

__all__ = [
    "Analysis",
    "BudgetError",
    "Error",
    "Factor",
    "Inertia",
    "InputError",
    "NumericalError",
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
