"""What the generators share."""

from typing import Any, TypeAlias

import scipy.sparse as sp
from numpy.typing import NDArray

# SciPy has no type annotations.
Sparse: TypeAlias = Any
Array: TypeAlias = NDArray[Any]


def saddle(a: Sparse, constraints: Sparse) -> Sparse:
    return sp.bmat([[a, constraints.T], [constraints, None]])
