"""Solids and shells on unstructured meshes of curved parts."""

from typing import Any

import ngsolve as ng
import numpy as np
import scipy.sparse as sp
from netgen.occ import Axes, Box, Cylinder, Glue, WorkPlane, X, Y, Z
from scipy.spatial import KDTree

from .meshing import corners_of, mesh_of, stiffness
from .sparse import Array, Sparse, saddle


def bracket(size: int) -> Sparse:
    """A ribbed steel bearing bracket with bolt holes, in quadratic tetrahedra: positive definite."""
    part = Box((0, -1, 0), (2, 1, 0.3)) + Box((0, -0.6, 0), (0.35, 0.6, 1.4))
    part += Cylinder((0, 0, 1.4), X, r=0.65, h=0.8)
    part += Box((0, -0.12, 0), (1.7, 0.12, 1.1)) - Cylinder((1.9, -1, 1.5), Y, r=1.05, h=2)
    part -= Cylinder((-1, 0, 1.4), X, r=0.33, h=3)
    for x, y in [(0.8, -0.65), (0.8, 0.65), (1.6, -0.65), (1.6, 0.65)]:
        bolt = Cylinder((x, y, -0.1), Z, r=0.14, h=0.5)
        bolt.faces.name = "fixed"
        part -= bolt
    return stiffness(mesh_of(part, size).Curve(2), 2, 2.1e11)


def shell(size: int) -> Sparse:
    """K - sigma M for a fuselage with frames, a floor and windows: six unknowns a node."""
    barrel = Cylinder((0, 0, 0), X, r=1, h=6, mantle="skin")
    skin = barrel.faces["skin"][0]
    for x in np.arange(0.5, 6):
        skin -= Cylinder((x, -2, 0.3), Y, r=0.17, h=4)
    floor = WorkPlane(Axes((0, -1, -0.4), n=Z, h=X)).Rectangle(6, 2).Face() * barrel
    planes = [Axes((x, 0, 0), n=X, h=Z) for x in range(7)]
    frames = [WorkPlane(p).Circle(1).Face() - WorkPlane(p).Circle(0.8).Face() for p in planes]
    mesh = mesh_of(Glue([skin, floor, *frames]), size)

    # Flat Reissner-Mindlin facets of 4 mm aluminium, each in its own axes x, y, z, shaken at 100 Hz.
    t, young, density, sigma = 0.004, 7e10, 2700, (2 * np.pi * 100) ** 2
    corners = corners_of(mesh.Elements(ng.BND))
    points = mesh.ngmesh.Coordinates()[corners]
    sides = np.roll(points, 1, axis=1) - np.roll(points, -1, axis=1)
    normal = np.cross(sides[:, 0], sides[:, 1])
    area = np.linalg.norm(normal, axis=1, keepdims=True) / 2
    x, z = sides[:, 0] / np.linalg.norm(sides[:, 0], axis=1, keepdims=True), normal / (2 * area)
    y = np.cross(z, x)
    dx, dy = np.einsum("aek,eik->aei", [-y, x], sides) / (2 * area)
    mean = np.full_like(dx, 1 / 3)
    facet = np.arange(len(corners)).repeat(9)

    def sample(weights: Array, axis: Array, first: int) -> Sparse:
        """A row for each facet: its corners' unknowns first..first + 2 along `axis`, weighted."""
        columns = 6 * corners[:, :, None] + first + np.arange(3)
        values = np.sqrt(area)[:, :, None] * weights[:, :, None] * axis[:, None]
        return sp.csr_array((values.ravel(), (facet, columns.ravel())), shape=(len(corners), 6 * mesh.nv))

    def squares(*strains: Sparse) -> Sparse:
        return sum(e.T @ e for e in strains)

    def plane_stress(u: Array, v: Array, first: int) -> Sparse:
        xx, yy, xy = sample(dx, u, first), sample(dy, v, first), sample(dy, u, first) + sample(dx, v, first)
        return (0.7 * squares(xx, yy) + 0.3 * squares(xx + yy) + 0.35 * squares(xy)) / 0.91

    shear = squares(sample(dx, z, 0) + sample(mean, y, 3), sample(dy, z, 0) - sample(mean, x, 3))
    drilling = squares(2 * sample(mean, z, 3) - sample(dx, y, 0) + sample(dy, x, 0))
    k = t * (plane_stress(x, y, 0) + 1e-4 * drilling) + t**3 / 12 * plane_stress(y, -x, 3)
    k += t**3 / (t**2 + 0.2 / size**2) / 3.12 * shear
    lumped = np.bincount(corners.ravel(), area.repeat(3)) / 3
    return young * k - sigma * density * sp.diags(np.kron(lumped, np.repeat([t, t**3 / 12], 3)))


def contact(size: int) -> Sparse:
    """A steel shaft held only by multipliers that tie it to a wheel; the two meshes do not match."""

    def nodes(mesh: Any, faces: str) -> Array:
        return corners_of(mesh.Boundaries(faces).Elements())

    wheel = Cylinder((0, 0, 0), Z, r=1.5, h=0.8, mantle="fixed") - Cylinder((0, 0, -1), Z, r=0.5, h=3, mantle="bore")
    for angle in np.arange(5) * 2 * np.pi / 5:
        wheel -= Cylinder((np.cos(angle), np.sin(angle), -1), Z, r=0.22, h=3)
    wheel = mesh_of(wheel, size)
    shaft = mesh_of(Cylinder((0, 0, -1), Z, r=0.5, h=2.8, mantle="seat"), 1.2 * size)
    on_wheel, on_shaft = wheel.ngmesh.Coordinates(), shaft.ngmesh.Coordinates()

    # Each node of the seat follows its projection onto the nearest facet of the bore.
    tied = np.unique(nodes(shaft, "seat"))
    tied = tied[abs(on_shaft[tied, 2] - 0.4) < 0.4]
    facets = nodes(wheel, "bore")
    facets = facets[KDTree(on_wheel[facets].mean(axis=1)).query(on_shaft[tied])[1]]
    a, b, c = (on_wheel[facets] - on_shaft[tied, None]).transpose(1, 0, 2)
    areas = np.einsum("kij,ij->ik", np.cross([b, c, a], [c, a, b]), np.cross(b - a, c - a))
    weights = areas / areas.sum(axis=1, keepdims=True)
    rows = np.repeat(np.arange(len(tied)), 3)
    follow = sp.csr_array((weights.ravel(), (rows, facets.ravel())), shape=(len(tied), wheel.nv))
    loose = np.setdiff1d(np.arange(wheel.nv), nodes(wheel, "fixed"))
    ties = sp.hstack([-follow[:, loose], sp.eye(shaft.nv, format="csr")[tied]])
    bodies = sp.block_diag([stiffness(wheel, 1, 7e10), stiffness(shaft, 1, 2.1e11)])
    return saddle(bodies, sp.kron(ties, sp.eye(3), "csr"))
