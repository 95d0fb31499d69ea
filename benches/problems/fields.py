"""Waves, flows and a random field on unstructured meshes."""

from typing import Any

import ngsolve as ng
import numpy as np
import scipy.sparse as sp
from netgen.occ import Box, Cylinder, Sphere, WorkPlane, X, Z

from .meshing import assemble, corners_of, mesh_of
from .sparse import Sparse


def cavity(size: int) -> Sparse:
    """curl curl - k^2 on edge elements in a three-cell resonator with a side port: indefinite."""
    inside = Cylinder((-1.3, 0, 0), X, r=0.35, h=5.4) + Cylinder((3.75, 0, 0), Z, r=0.18, h=1)
    for x in (0, 1.25, 2.5):
        inside += Sphere((x, 0, 0), 0.8)
    space = ng.HCurl(mesh_of(inside, size), order=0, dirichlet=".*")
    u, v = space.TnT()
    return assemble(space, (ng.curl(u) * ng.curl(v) - 36 * u * v) * ng.dx)


def pipe(size: int) -> Sparse:
    """Taylor-Hood Stokes flow through a branched pipe with a bulge: a saddle point with a zero block."""

    def tube(direction: tuple[float, float, float], radius: float, length: float) -> Any:
        return Cylinder((0, 0, 0), direction, r=radius, h=length, top="open")

    fluid = Sphere((0, 0, 0), 0.8) + tube((0.8, 0.6, 0), 0.4, 2.5) + tube((0.6, -0.7, 0.4), 0.3, 2.5)
    fluid += Cylinder((-3, 0, 0), X, r=0.5, h=3)
    mesh = mesh_of(fluid, size).Curve(2)
    space = ng.VectorH1(mesh, order=2, dirichlet="default") * ng.H1(mesh, order=1)
    (u, p), (v, q) = space.TnT()
    viscous = 2 * 0.004 * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    return assemble(space, (viscous - p * ng.div(v) - q * ng.div(u)) * ng.dx)


def darcy(size: int) -> Sparse:
    """Raviart-Thomas flow in a dome with three wells; the permeability spans eight decades."""
    rock = Sphere((0, 0, -1.2), 2.4) * Box((-3, -3, 0), (3, 3, 3))
    for x, y in [(0.1, 0.2), (-1.1, -0.5), (0.9, -0.9)]:
        well = Cylinder((x, y, -1), Z, r=0.06, h=3)
        well.faces.name = "well"
        rock -= well
    mesh = mesh_of(rock, size)
    rng = np.random.default_rng(0)
    waves = rng.standard_normal((24, 4)) * [2, 2, 9, 9]
    strata = sum(ng.sin(a * ng.x + b * ng.y + c * ng.z + d) for a, b, c, d in waves.tolist())
    resistance = ng.GridFunction(ng.L2(mesh, order=0))
    resistance.Set(strata)
    values = resistance.vec.FV().NumPy()
    values[:] = 10 ** np.clip(2 * values / values.std(), -4, 4)
    space = ng.HDiv(mesh, order=0, dirichlet="default") * resistance.space
    (u, p), (v, q) = space.TnT()
    return assemble(space, (resistance * u * v - p * ng.div(v) - q * ng.div(u)) * ng.dx)


def gmrf(size: int) -> Sparse:
    """Posterior precision of a space-time field on an island, with 8 dense rows: positive definite."""
    months, effects, rho, kappa = 24, 8, 0.8, 5.0
    rng = np.random.default_rng(0)
    angle = np.arange(90) * 2 * np.pi / 90
    radius = 1 + sum(0.3 / k * np.sin(k * angle + rng.uniform(0, 7)) for k in range(2, 12))
    coast = (radius * np.array([np.cos(angle), np.sin(angle)])).T.tolist()
    outline = WorkPlane().MoveTo(*coast[-1])
    for point in coast:
        outline.LineTo(*point)
    space = ng.H1(mesh_of(outline.Face() - WorkPlane().Circle(0.2, 0.1, 0.15).Face(), size, dim=2))
    u, v = space.TnT()
    area = assemble(space, u * v * ng.dx).sum(axis=1)
    operator = assemble(space, ng.grad(u) * ng.grad(v) * ng.dx) + sp.diags(kappa**2 * area)
    matern = operator @ sp.diags(1 / area) @ operator / (4 * np.pi * kappa**2)
    step = sp.diags([np.r_[np.sqrt(1 - rho**2), np.ones(months - 1)], -rho], [0, -1], shape=(months, months))
    prior = sp.block_diag([sp.kron(step.T @ step / (1 - rho**2), matern, "csr"), 1e-3 * sp.eye(effects)])

    # Every month, a station in every fourth triangle sees the field and the fixed effects.
    corners = rng.permutation(corners_of(space.mesh.Elements()))[::4]
    rows = np.repeat(np.arange(len(corners)), 3)
    weights = rng.dirichlet([1, 1, 1], len(corners))
    stations = sp.csr_array((weights.ravel(), (rows, corners.ravel())), shape=(len(corners), space.ndof))
    covariates = sp.csr_array(rng.standard_normal((months * len(corners), effects)))
    seen = sp.hstack([sp.kron(sp.eye(months), stations, "csr"), covariates])
    return prior + 10 * seen.T @ seen
