import numpy as np
import pytest
from petsc4py import PETSc
from problems import IS_COMPLEX, assert_solves, configure, direct, fill, grid, indefinite, sparse, view

KINDS = ["real", "symmetric", "hermitian"] if IS_COMPLEX else ["real"]
IS_FIRST = PETSc.COMM_WORLD.rank == 0


def refusal(call):
    """The text of its error. PETSc keeps that of an error which all ranks raise on the first alone."""
    with pytest.raises(PETSc.Error) as caught:
        call()
    return str(caught.value) if IS_FIRST else None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("storage, block", [("aij", 1), ("baij", 3), ("sbaij", 1), ("sbaij", 3)])
@pytest.mark.parametrize("factor", ["cholesky", "lu"])
def test_solves_and_inertia(kind, storage, block, factor):
    if kind == "hermitian" and (storage, block) == ("sbaij", 3):
        pytest.skip("PETSc has no such matrices")
    dense = indefinite(kind)
    a = sparse(dense, storage, block)
    if kind == "hermitian" and storage == "sbaij":
        a.setOption(PETSc.Mat.Option.HERMITIAN, True)
    ksp = direct(a, factor)
    assert_solves(ksp, dense)
    assert_solves(ksp, dense, transposed=True)
    if kind != "symmetric":
        negative = int((np.linalg.eigvalsh(dense) < 0).sum())
        assert ksp.getPC().getFactorMatrix().getInertia() == (negative, 0, len(dense) - negative)


def test_the_upper_triangle_alone_serves_cholesky_but_not_lu():
    dense = indefinite()
    assert_solves(direct(sparse(np.triu(dense))), dense)
    text = refusal(direct(sparse(np.triu(dense)), "lu").setUp)
    assert not IS_FIRST or "not symmetric" in text


@pytest.mark.parametrize("factor", ["cholesky", "lu"])
def test_a_matrix_that_is_not_symmetric_is_refused(factor):
    dense = indefinite()
    dense[5, 4] = -1.5
    text = refusal(direct(sparse(dense), factor).setUp)
    assert not IS_FIRST or "oocldl: " in text and "not symmetric" in text


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("keeps_pattern", [False, True])
def test_fixed_rows(kind, keeps_pattern):
    dense = indefinite(kind)
    rows = [0, 30, 77, 131]
    a = sparse(dense)
    a.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, keeps_pattern)
    a.zeroRows(rows if IS_FIRST else [], diag=2.5)
    dense[rows] = 2.5 * np.eye(len(dense))[rows]
    ksp = direct(a, "lu")
    assert_solves(ksp, dense)
    assert_solves(ksp, dense, transposed=True)


def test_new_values_and_a_new_pattern():
    dense = indefinite()
    a = sparse(dense)
    ksp = direct(a)
    assert_solves(ksp, dense)
    a.shift(0.25)
    dense += 0.25 * np.eye(len(dense))
    assert_solves(ksp, dense)
    dense[3, 120] = dense[120, 3] = 7
    fill(a, dense)
    assert_solves(ksp, dense)


def test_many_right_hand_sides():
    dense = indefinite()
    exact = np.random.default_rng(1).random((len(dense), 150))
    b = PETSc.Mat().createDense(exact.shape)
    own = slice(*b.getOwnershipRange())
    b.getDenseArray()[:] = (dense @ exact)[own]
    b.assemble()
    x = b.duplicate()
    direct(sparse(dense)).matSolve(b, x)
    np.testing.assert_allclose(x.getDenseArray(), exact[own], atol=1e-9)


def test_options_reach_the_solver_and_show_in_the_view(tmp_path):
    dense = np.diag([1.0, 2.0, -3.0, 4.0])
    dense[:2, :2] = [[1, 1], [1, 1 + 1e-3]]
    ksp = direct(sparse(dense), mat_oocldl_memory="64MiB", **{"mat_oocldl_zero-tolerance": 0.01})
    ksp.setUp()
    text = view(ksp, tmp_path)
    assert not IS_FIRST or "package used to perform factorization: oocldl" in text
    assert not IS_FIRST or "rank 3;" in text and "2 positive, 1 negative, 1 zero" in text


@pytest.mark.parametrize(
    "option, value, words",
    [
        ("memory", "1KiB", "budget"),
        ("memory", "plenty", "plenty"),
        ("ordering", "best", "best"),
        ("positive_definite", "true", "not positive definite"),
        ("store", "/no/such/folder", "/no/such/folder"),
    ],
)
def test_messages_become_petscs_errors(option, value, words):
    text = refusal(direct(sparse(indefinite()), **{f"mat_oocldl_{option}": value}).setUp)
    assert not IS_FIRST or words in text


def test_a_singular_system_is_solved_only_if_it_has_a_solution():
    a = sparse(grid(8, 7, is_free=True))
    ksp = direct(a)
    x, b = a.createVecs()
    x.setRandom()
    a.mult(x, b)
    ksp.solve(b, x)
    assert (a @ x - b).norm() < 1e-12
    assert ksp.getPC().getFactorMatrix().getInertia() == (0, 1, 55)
    b.set(1)
    text = refusal(lambda: ksp.solve(b, x))
    assert not IS_FIRST or "singular" in text


def test_subdomains_have_factors_of_their_own():
    dense = grid(12, 11)
    ksp = PETSc.KSP().create()
    ksp.setOperators(sparse(dense))
    local = {"sub_pc_type": "cholesky", "sub_pc_factor_mat_solver_type": "oocldl"}
    configure(ksp, ksp_type="cg", ksp_rtol=1e-13, pc_type="bjacobi", **local)
    assert_solves(ksp, dense)
    assert ksp.getPC().getBJacobiSubKSP()[0].getPC().getFactorSolverType() == "oocldl"


def test_a_rank_may_have_no_rows():
    dense = np.array([[-2.0]])
    assert_solves(direct(sparse(dense)), dense)
