"""The exceptions: one for each of the command's exit codes. And the warnings."""

import inspect
import warnings

import numpy as np


class Error(Exception):
    """Any failure. Its text names the cause."""


class UsageError(Error, ValueError):
    """A wrong call, such as an unknown option."""


class InputError(Error, ValueError):
    """Data that has the wrong shape, or is not symmetric or not finite."""


class BudgetError(Error, MemoryError):
    """Too little memory. If the budget was refused, `minimum_memory` is one in bytes for the stage that refused it."""

    def __init__(self, message: str, minimum_memory: int | None = None) -> None:
        super().__init__(message)
        self.minimum_memory = minimum_memory


class StorageError(Error, OSError):
    """No such folder, a full disk, an I/O error or a damaged factor."""


class NumericalError(Error, np.linalg.LinAlgError):
    """The tolerance was missed, or the matrix is not as claimed."""


class SolverWarning(UserWarning):
    """Something to know about a factor, such as that its matrix is singular."""


def warn(text: str) -> None:
    """Blames the first line outside this package, since Python shows a warning only once for each line."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(text, SolverWarning, stacklevel=level)
