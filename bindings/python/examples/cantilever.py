"""A steel cantilever in 3-D, with scikit-fem: its deflection, lowest modes and buckling load, beside beam theory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import oocldl
import skfem
from skfem.helpers import dot, grad, sym_grad
from skfem.models.elasticity import lame_parameters, linear_elasticity, linear_stress

LENGTH, WIDTH, HEIGHT = 2.0, 0.06, 0.04
YOUNG, POISSON, DENSITY = 210e9, 0.3, 7850.0


@dataclass
class Answers:
    #: Of the tip under 1 N along the height, in metres.
    deflection: float
    #: Of bending along the height and along the width, in Hz.
    frequencies: list[float]
    #: The compression at which it buckles, in N.
    buckling_load: float


def assembled(form: skfem.BilinearForm, basis: skfem.Basis) -> Any:
    """Assembly leaves the triangles equal only to rounding. oocldl would take their mean too, but with a warning."""
    matrix = form.assemble(basis)
    return (matrix + matrix.T) / 2


def by_finite_elements(layers: int) -> Answers:
    sides = np.linspace(0, LENGTH, layers + 1), np.linspace(0, WIDTH, 3), np.linspace(0, HEIGHT, 3)
    mesh = skfem.MeshHex.init_tensor(*sides)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHexS2()), intorder=4)
    tip = basis.boundary(mesh.facets_satisfying(lambda x: np.isclose(x[0], LENGTH)))
    clamped = basis.get_dofs(lambda x: np.isclose(x[0], 0))
    free = basis.complement_dofs(clamped)
    lame = lame_parameters(YOUNG, POISSON)
    stiffness = assembled(linear_elasticity(*lame), basis)
    mass = assembled(skfem.BilinearForm(lambda u, v, _: DENSITY * dot(u, v)), basis)

    # Statics. `enforce` zeroes the clamped rows and leaves their columns, which oocldl takes as it is.
    def tip_load(axis: int) -> Any:
        return skfem.LinearForm(lambda v, _: v[axis] / (WIDTH * HEIGHT)).assemble(tip)

    loads = np.column_stack([tip_load(2), -tip_load(0)])
    bent, compressed = oocldl.solve(skfem.enforce(stiffness, D=clamped), loads).T

    def on_free(matrix: Any) -> Any:
        return matrix[free][:, free]

    squares = oocldl.eigsh(on_free(stiffness), 2, on_free(mass), sigma=0.0, return_eigenvectors=False)

    # Buckling: (K + λ·K_G)·x = 0, with the geometric stiffness of the stress under 1 N of compression.
    stress = linear_stress(*lame)(sym_grad(basis.interpolate(compressed)))
    form = skfem.BilinearForm(lambda u, v, _: np.einsum("ij...,ki...,kj...->...", stress, grad(u), grad(v)))
    factors, _ = oocldl.eigsh(on_free(stiffness), 1, -on_free(assembled(form, basis)), sigma=1e4, mode="buckling")
    return Answers(loads[:, 0] @ bent, (np.sqrt(squares) / (2 * np.pi)).tolist(), factors[0])


def by_beam_theory() -> Answers:
    weak, strong = YOUNG * WIDTH * HEIGHT**3 / 12, YOUNG * HEIGHT * WIDTH**3 / 12
    per_length = DENSITY * WIDTH * HEIGHT
    frequencies = [float((1.8751 / LENGTH) ** 2 * np.sqrt(each / per_length) / (2 * np.pi)) for each in (weak, strong)]
    return Answers(LENGTH**3 / (3 * weak), frequencies, np.pi**2 * weak / (2 * LENGTH) ** 2)


if __name__ == "__main__":
    print("finite elements:", by_finite_elements(60))
    print("beam theory:    ", by_beam_theory())
