import numpy as np
import pytest
import scipy.sparse as sp


@pytest.fixture
def cube():
    """Makes the Laplacian of a cube, with its exact spectrum."""

    def make(side):
        line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
        one = 2 - 2 * np.cos(np.arange(1, side + 1) * np.pi / (side + 1))
        return sp.kronsum(sp.kronsum(line, line), line), np.sort((one[:, None, None] + one[:, None] + one).ravel())

    return make
