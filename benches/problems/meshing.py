"""Meshing and assembly by NGSolve. It runs on one thread, so that one version always gives the same matrix."""

from collections.abc import Iterable
from typing import Any

import ngsolve as ng
import numpy as np
import scipy.sparse as sp
from netgen.occ import OCCGeometry

from .sparse import Array, Sparse


def mesh_of(shape: Any, size: float, dim: int = 3) -> Any:
    """A mesh with `size` elements along a unit of length."""
    ng.SetNumThreads(1)
    quickly = {"optsteps2d": 1, "optsteps3d": 1}
    return ng.Mesh(OCCGeometry(shape, dim=dim).GenerateMesh(maxh=1 / size, parallel_meshing=False, **quickly))


def assemble(space: Any, integral: Any) -> Sparse:
    """The matrix of a bilinear form, without the unknowns that the boundary fixes."""
    form = ng.BilinearForm(space)
    form += integral
    a = sp.csr_array(tuple(np.array(part) for part in form.Assemble().mat.CSR()), shape=(space.ndof,) * 2)
    free = np.flatnonzero(list(space.FreeDofs()))
    return a[free][:, free]


def corners_of(elements: Iterable[Any]) -> Array:
    return np.array([[vertex.nr for vertex in element.vertices] for element in elements])


def stiffness(mesh: Any, order: int, young: float) -> Sparse:
    """Linear elasticity with Poisson's ratio 0.3, clamped on the faces named "fixed", numbered by node."""
    space = ng.VectorH1(mesh, order=order, dirichlet="fixed")
    e, f = (ng.Sym(ng.Grad(w)) for w in space.TnT())
    energy = young / 1.3 * (ng.InnerProduct(e, f) + 0.75 * ng.Trace(e) * ng.Trace(f))
    a = assemble(space, energy * ng.dx)
    by_node = np.arange(a.shape[0]).reshape(3, -1).T.ravel()
    return a[by_node][:, by_node]
