"""Problems on regular grids, most with k points or elements along a side."""

import numpy as np
import scipy.sparse as sp
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import linear_elasticity
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace

from .sparse import Sparse

HELMHOLTZ_SHIFT = 0.5


def laplacian(k: int, dimensions: int) -> Sparse:
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(k, k))
    a = line
    for _ in range(dimensions - 1):
        a = sp.kronsum(a, line)
    return a


def lap3d(k: int) -> Sparse:
    """Positive definite 7-point Laplacian on a k^3 grid."""
    return laplacian(k, 3)


def helm3d(k: int) -> Sparse:
    """The Laplacian shifted into its spectrum."""
    return laplacian(k, 3) - HELMHOLTZ_SHIFT * sp.eye(k**3)


def helm2d(k: int) -> Sparse:
    """The same on a k^2 grid: many small supernodes, and the ordering dominates."""
    return laplacian(k, 2) - HELMHOLTZ_SHIFT * sp.eye(k**2)


def rd3d(k: int) -> Sparse:
    """Uniform [0, 1] values on the k^3 grid: half the eigenvalues are negative."""
    a = sp.tril(laplacian(k, 3)).tocsc()
    a.eliminate_zeros()
    a.data = np.random.default_rng(k).random(a.nnz)
    return a


def stencil3d(k: int) -> Sparse:
    """A shifted 37-point stencil, as in real-space quantum chemistry: a huge root front."""
    weights = [-2.9828, 1.7143, -0.26786, 0.052910, -0.0089286, 0.0010390, -0.000060125]
    line = -sp.diags([weights[abs(d)] for d in range(-6, 7)], range(-6, 7), shape=(k, k))
    return sp.kronsum(sp.kronsum(line, line), line) - 1.0 * sp.eye(k**3)


def control2d(k: int) -> Sparse:
    """KKT matrix of boundary control of a Poisson equation: almost all diagonals are zero."""
    inner = laplacian(k, 2)
    index = np.arange(k * k).reshape(k, k)
    edge = np.concatenate([index[0], index[-1], index[:, 0], index[:, -1]])
    control = sp.coo_array((-np.ones(4 * k), (edge, np.arange(4 * k))), shape=(k * k, 4 * k))
    observed = np.zeros((k, k))
    observed[k // 4 : 3 * k // 4, k // 4 : 3 * k // 4] = 1 / k**2
    hessian = sp.diags(np.concatenate([observed.ravel(), np.full(4 * k, 0.01 / k)]))
    return sp.bmat([[hessian, None], [sp.hstack([inner, control]), sp.coo_array((k * k, k * k))]])


def ncvxqp(n: int) -> Sparse:
    """KKT matrix of a non-convex QP shaped like the NCVXQP family: pivots are delayed en masse."""

    def rows(count: int, strides: list[int], weights: list[float]) -> Sparse:
        i = np.arange(1, count + 1)
        columns = np.concatenate([(s * i - 1) % n for s in strides])
        return sp.coo_array((np.repeat(weights, count), (np.tile(i - 1, 3), columns)), shape=(count, n))

    terms = rows(n, [1, 2, 3], [1.0, 1.0, 1.0])
    sign = np.where(np.arange(n) < n // 2, 1.0, -1.0)
    hessian = terms.T @ sp.diags(sign * np.arange(1, n + 1)) @ terms + sp.eye(n)
    m = n // 2
    return sp.bmat([[hessian, None], [rows(m, [1, 4, 5], [1.0, 2.0, 3.0]), sp.coo_array((m, m))]])


def stokes3d(k: int) -> Sparse:
    """Taylor-Hood Stokes flow in a cube with an open face: a saddle point with a zero block."""
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, k + 1)] * 3)
    velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP2()), intorder=2)
    pressure = velocity.with_element(skfem.ElementTetP1())
    walls = mesh.facets_satisfying(lambda x: x[0] < 1 - 1e-9, boundaries_only=True)
    free = velocity.complement_dofs(velocity.get_dofs(walls))
    a = vector_laplace.assemble(velocity)[free][:, free]
    b = divergence.assemble(velocity, pressure)[:, free]
    return sp.bmat([[a, None], [-b, sp.coo_array((b.shape[0],) * 2)]])


def elastic3d(k: int) -> Sparse:
    """K - sigma M for a clamped elastic cube, three unknowns a node: a shift-invert step."""
    mesh = skfem.MeshHex.init_tensor(*[np.linspace(0, 1, k + 1)] * 3)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=2)
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
    return (linear_elasticity(1.0, 1.0).assemble(basis) - 300.0 * mass)[free][:, free]
