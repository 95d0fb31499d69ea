import importlib.metadata
import inspect
import pickle
import threading

import numpy as np
import oocldl
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg
from test_factor import indefinite

KINDS = pytest.mark.parametrize("kind", ["real", "hermitian", "symmetric"])


def test_the_version_and_every_listed_keyword(tmp_path):
    assert oocldl.__version__ == importlib.metadata.version("oocldl")
    for call in (oocldl.factor, oocldl.solve, oocldl.analyse, oocldl.load, oocldl.schur, oocldl.Schur, oocldl.eigsh):
        parameters = inspect.signature(call).parameters
        assert "memory" in parameters and all(p.kind != p.VAR_KEYWORD for p in parameters.values())
        assert all(p.annotation is not p.empty for p in parameters.values())
    own = {"A", "shift", "mass", "triangle", "save", "resume", "overwrite", "progress"}
    for name in inspect.signature(oocldl.factor).parameters.keys() - own:
        with pytest.raises(oocldl.Error) as refusal:
            oocldl.factor([[1.0]], **{name: str(tmp_path / "nonsense")})
        assert "no option" not in str(refusal.value)


def test_a_shift_and_a_mass_from_arrays_or_files(cube, tmp_path):
    k, exact = cube(6)
    m = 2 * sp.identity(216)
    scipy.io.mmwrite(tmp_path / "k.mtx", k)
    sp.save_npz(tmp_path / "m.npz", m.tocsr())
    for stiffness, mass in [(k, m), (tmp_path / "k.mtx", str(tmp_path / "m.npz")), (k, tmp_path / "m.npz")]:
        f = oocldl.factor(stiffness, shift=1.1, mass=mass)
        assert f.inertia.negative == (exact < 2.2).sum()
        f.refactor(stiffness, shift=3.3)
        assert f.inertia.negative == (exact < 3.3).sum()
        assert np.allclose(oocldl.eigsh(stiffness, 1, mass, 0.0)[0], exact[0] / 2)
    assert oocldl.analyse(k, shift=0, mass=m).factor(k, shift=1, mass=m).inertia.negative == (exact < 2).sum()
    with pytest.raises(oocldl.UsageError, match="needs a shift"):
        oocldl.factor(k, mass=m)
    with pytest.raises(oocldl.InputError, match="missing.mtx"):
        oocldl.factor(tmp_path / "missing.mtx")


def test_a_file_whose_matrix_does_not_fit_the_budget(tmp_path):
    line = sp.diags([-1.0, 2.3, -1.0], [-1, 0, 1], shape=(600, 600))
    a = sp.kron(line, np.ones((24, 24)) + 3 * np.eye(24), format="csr")
    sp.save_npz(tmp_path / "a.npz", a, compressed=False)
    f = oocldl.factor(tmp_path / "a.npz", memory="9MiB", block_width=32)
    assert f.stats["matrix_stored"] and np.allclose(f.solve(a @ np.ones(a.shape[0])), 1)


def test_progress_runs_on_the_callers_thread_and_an_exception_leaves_a_checkpoint(cube, tmp_path):
    k, _ = cube(22)
    seen = []

    def stop_late(progress):
        seen.append((threading.current_thread(), progress))
        if progress.stage == "factor" and progress.fraction > 0.6:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        oocldl.factor(k, memory="8MiB", save=tmp_path / "f", progress=stop_late)
    assert {thread for thread, _ in seen} == {threading.current_thread()} and seen[0][1].stage == "analyse"
    resumed = oocldl.factor(k, save=tmp_path / "f", resume=True)
    assert resumed.stats["resumed_phases"] > 0 and resumed.slogdet() == oocldl.factor(k).slogdet()
    with pytest.raises(oocldl.UsageError, match="overwrite"):
        oocldl.factor(k, save=tmp_path / "f")


def test_only_a_saved_factor_is_pickled_and_only_as_long_as_its_folder_holds_it(tmp_path):
    a = indefinite()
    f = oocldl.factor(a, threads=1, progress=lambda _: None)
    with pytest.raises(TypeError, match="save it first"):
        pickle.dumps(f)
    f.save(tmp_path / "f")
    pickled = pickle.dumps(f)
    assert np.allclose(pickle.loads(pickle.dumps(pickle.loads(pickled))).solve(a.sum(1)), 1)
    f.refactor(2 * a)
    with pytest.raises(TypeError):
        pickle.dumps(f)
    f.save(tmp_path / "f", overwrite=True)
    with pytest.raises(oocldl.StorageError, match="no longer"):
        pickle.loads(pickled)


@KINDS
def test_the_factors_multiply_to_the_matrix(kind):
    a = indefinite(kind)
    f = oocldl.factor(a, threshold=0.5)
    upper = f.L.T if kind == "symmetric" else f.L.conj().T
    assert f.stats["two_by_two"] > 0 and sp.triu(f.L, 1).nnz == 0
    assert np.allclose((f.L @ f.D @ upper).toarray(), (f.S[:, None] * a * f.S)[f.P][:, f.P])


@KINDS
def test_entries_of_the_inverse_and_solves_through_a_schur_complement(kind):
    a = indefinite(kind)
    inverse = np.linalg.inv(a)
    f = oocldl.factor(sp.csr_array(a))
    assert np.allclose(f.inverse_diagonal(), np.diag(inverse)) and f.stats["inverse_error"] < 1e-10
    assert np.allclose(f.inverse_entries().toarray(), inverse * ((a != 0) | np.eye(30, dtype=bool)))
    wanted = sp.random(30, 30, 0.05, random_state=0)
    assert np.allclose(f.inverse_entries(wanted).toarray(), inverse * ((wanted + wanted.T).toarray() != 0))

    schur = oocldl.Schur(a, [7, 2, 19])
    assert np.allclose(np.linalg.inv(schur.complement), inverse[np.ix_([7, 2, 19], [7, 2, 19])])
    for b in (np.arange(30.0), 1j * np.arange(60.0).reshape(30, 2)):
        assert np.allclose(schur.expand(b, np.linalg.solve(schur.complement, schur.reduce(b))), inverse @ b)


@KINDS
@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.csc_array, sp.coo_array])
def test_fixed_rows_are_solved_as_they_are(kind, form):
    a = indefinite(kind)
    a[[3, 17]] = 2 * np.eye(30)[[3, 17]]
    b = np.arange(30.0) + 1j
    f = oocldl.factor(form(a))
    assert np.allclose(a @ f.solve(b), b) and np.allclose(a.conj().T @ (f.as_linear_operator().H @ b), b)
    with pytest.raises(oocldl.InputError, match="transpose"):
        oocldl.factor(form(a.T))


@pytest.mark.parametrize(
    ("sigma", "which"), [(0.5, "LM"), (0.5, "LA"), (0.5, "SA"), (None, "SM"), (None, "LA"), (None, "SA"), (None, "LM")]
)
def test_which_chooses_as_in_scipy(sigma, which):
    a = indefinite(n=60).astype(float)
    values, vectors = oocldl.eigsh(sp.csr_array(a), 5, sigma=sigma, which=which, tol=1e-10)
    assert np.allclose(values, np.sort(scipy.sparse.linalg.eigsh(a, 5, sigma=sigma, which=which, ncv=59)[0]))
    assert np.allclose(a @ vectors, vectors * values)


@pytest.mark.parametrize("which", ["LM", "LA", "SA"])
@pytest.mark.parametrize("sigma", [0.8, -1.3])
def test_the_buckling_mode_chooses_as_in_scipy(which, sigma):
    m = indefinite(n=60).astype(float)
    k = sp.diags([-1.0, 12.0, -1.0], [-1, 0, 1], shape=(60, 60)).tocsc()
    values, vectors = oocldl.eigsh(k, 4, m, sigma, which, mode="buckling")
    expected = scipy.sparse.linalg.eigsh(k, 4, sp.csc_array(m), sigma, which, ncv=59, mode="buckling")[0]
    assert np.allclose(values, np.sort(expected)) and np.allclose(vectors.T @ k @ vectors, np.eye(4))
    assert np.allclose(k @ vectors, m @ vectors * values)


def test_a_side_without_enough_eigenvalues_is_an_error(cube):
    with pytest.raises(oocldl.NumericalError, match="only 1 eigenvalues lie below"):
        oocldl.eigsh(cube(4)[0], 3, sigma=1.5, which="SA")
