"""Dense matrices that every rank knows, and PETSc's objects for them."""

import numpy as np
from petsc4py import PETSc

IS_COMPLEX = np.issubdtype(PETSc.ScalarType, np.complexfloating)
RANKS = PETSc.COMM_WORLD.size


def line(n, is_free=False):
    matrix = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    if is_free:
        matrix[0, 0] = matrix[-1, -1] = 1
    return matrix


def grid(rows, columns, is_free=False):
    return np.kron(line(rows, is_free), np.eye(columns)) + np.kron(np.eye(rows), line(columns, is_free))


def indefinite(kind="real"):
    """A saddle point of order 156."""
    random = np.random.default_rng(0)
    constraints = np.eye(24, 132) + (random.random((24, 132)) < 0.03)
    a = np.block([[grid(12, 11) - 0.7 * np.eye(132), constraints.T], [constraints, np.zeros((24, 24))]])
    twist = np.tril(a != 0, -1) * random.random(a.shape) * 1j
    return {"real": a, "symmetric": a + twist + twist.T, "hermitian": a + twist - twist.T}[kind]


def sparse(dense, kind="aij", block=1, comm=PETSc.COMM_WORLD):
    a = PETSc.Mat().create(comm)
    a.setSizes(dense.shape, bsize=block)
    a.setType(kind)
    a.setUp()
    fill(a, dense)
    return a


def fill(a, dense):
    a.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    for row in range(*a.getOwnershipRange()):
        columns = np.union1d(np.flatnonzero(dense[row]), [row]).astype(PETSc.IntType)
        if "sbaij" in a.getType():
            columns = columns[columns >= row - row % a.getBlockSize()]
        a.setValues(row, columns, dense[row, columns])
    a.assemble()


def direct(a, factor="cholesky", **options):
    ksp = PETSc.KSP().create(a.comm)
    ksp.setOperators(a)
    configure(ksp, ksp_type="preonly", pc_type=factor, pc_factor_mat_solver_type="oocldl", **options)
    return ksp


def configure(thing, **options):
    for name, value in options.items():
        PETSc.Options("own_")[name] = value
    thing.setOptionsPrefix("own_")
    thing.setFromOptions()


def assert_solves(ksp, dense, transposed=False):
    exact = np.cos(np.arange(len(dense))) * (1 + 2j if IS_COMPLEX else 1)
    x, b = ksp.getOperators()[0].createVecs()
    own = slice(*b.getOwnershipRange())
    b.setArray(((dense.T if transposed else dense) @ exact)[own])
    (ksp.solveTranspose if transposed else ksp.solve)(b, x)
    assert ksp.getConvergedReason() > 0
    np.testing.assert_allclose(x.getArray(), exact[own], atol=1e-9)


def view(thing, folder):
    """What -ksp_view prints, on every rank. Rank 0 writes it to a folder of its own."""
    viewer = PETSc.Viewer().createASCII(str(folder / "view.txt"))
    thing.view(viewer)
    viewer.destroy()
    return (folder / "view.txt").read_text() if PETSc.COMM_WORLD.rank == 0 else None
