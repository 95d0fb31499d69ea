import numpy as np
import pytest
from petsc4py import PETSc
from problems import IS_COMPLEX, configure, grid, indefinite, line, sparse
from slepc4py import SLEPc

# SLEPc cannot free a solver that has failed in the middle of a step.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def eigenvalues(stiffness, mass=None, factor="cholesky", **options):
    matrices = [sparse(dense) for dense in (stiffness, mass) if dense is not None]
    for matrix in matrices:
        matrix.setOption(PETSc.Mat.Option.HERMITIAN, True)
    eps = SLEPc.EPS().create()
    eps.setOperators(*matrices)
    eps.setProblemType(SLEPc.EPS.ProblemType.HEP if mass is None else SLEPc.EPS.ProblemType.GHEP)
    direct = {"st_ksp_type": "preonly", "st_pc_type": factor, "st_pc_factor_mat_solver_type": "oocldl"}
    configure(eps, st_type="sinvert", **direct, **options)
    eps.solve()
    return np.array([eps.getEigenvalue(k).real for k in range(eps.getConverged())])


def nearest(values, target, count):
    return np.sort(values[np.argsort(abs(values - target))[:count]])


@pytest.mark.parametrize("factor", ["cholesky", "lu"])
def test_shift_and_invert(factor):
    dense = indefinite("hermitian" if IS_COMPLEX else "real")
    found = eigenvalues(dense, factor=factor, eps_target=0.3, eps_nev=5)
    np.testing.assert_allclose(nearest(found, 0.3, 5), nearest(np.linalg.eigvalsh(dense), 0.3, 5), rtol=1e-8)


def test_spectrum_slicing_with_a_mass():
    stiffness = grid(13, 11)
    masses = 1 + np.random.default_rng(0).random(143)
    exact = np.linalg.eigvalsh(stiffness / np.sqrt(np.outer(masses, masses)))
    found = eigenvalues(stiffness, np.diag(masses), eps_interval="0.5,2")
    np.testing.assert_allclose(np.sort(found), exact[(exact > 0.5) & (exact < 2)], rtol=1e-8)


@pytest.mark.parametrize("is_free", [True, False])
@pytest.mark.parametrize("distance", [0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-3])
def test_a_shift_at_an_eigenvalue_gives_the_right_ones_or_an_error(is_free, distance):
    dense = grid(13, 11, is_free)
    exact = np.linalg.eigvalsh(dense)
    target = (0 if is_free else exact[7]) - distance
    try:
        found = eigenvalues(dense, eps_target=repr(float(target)), eps_nev=5)
    except (PETSc.Error, SystemError) as error:
        # slepc4py may wrap PETSc's error in one of its own.
        assert distance < 1e-8
        assert PETSc.COMM_WORLD.rank > 0 or "the shift is an eigenvalue" in str(error.__cause__ or error)
    else:
        np.testing.assert_allclose(nearest(found, target, 5), nearest(exact, target, 5), atol=1e-8)


@pytest.mark.parametrize("count, options", [(50, {}), (200, {"st_mat_oocldl_spread": 1e11})])
def test_a_fine_beam_is_not_taken_for_singular(count, options):
    n = 800
    exact = (2 - 2 * np.cos(np.arange(1, count + 1) * np.pi / (n + 1))) ** 2
    found = eigenvalues(line(n) @ line(n), eps_target=0, eps_nev=count, **options)
    np.testing.assert_allclose(np.sort(found)[:count], exact, rtol=1e-5)


def test_units_and_penalties_do_not_make_a_shift_look_singular():
    dense = grid(13, 11)
    units = 10.0 ** np.random.default_rng(0).integers(-6, 7, 143)
    exact = np.linalg.eigvalsh(dense[1:, 1:])[:5]
    dense[0, 0] = 1e36
    found = eigenvalues(dense * np.outer(units, units), np.diag(units**2), eps_target=0, eps_nev=5)
    np.testing.assert_allclose(np.sort(found)[:5], exact, rtol=1e-7)
