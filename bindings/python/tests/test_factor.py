import _thread
import doctest
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import oocldl
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg


def indefinite(kind="real", n=30):
    rng = np.random.default_rng(1)
    a = rng.integers(-4, 5, (n, n)) * (rng.random((n, n)) < 0.3)
    if kind == "real":
        return a + a.T
    a = a + 1j * a[::-1]
    return a + (a.conj().T if kind == "hermitian" else a.T)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize(
    ("kind", "dtype"),
    [("real", "i2"), ("real", "f4"), ("real", "f8"), ("hermitian", "c16"), ("symmetric", "c8")],
)
def test_any_format_and_type_agrees_with_dense_algebra(form, kind, dtype):
    a = indefinite(kind)
    f = oocldl.factor(sp.coo_array(a.astype(dtype)).asformat(form))
    b = np.arange(90.0).reshape(30, 3)
    for rhs in (b, np.asfortranarray(b), b[:, 1], b[:, :1], b[:, :0], b + 1j * b[::-1], (1j * b)[:, 0]):
        x = f.solve(rhs)
        assert x.shape == rhs.shape and np.allclose(a @ x, rhs)
    assert np.allclose(f.slogdet(), np.linalg.slogdet(a))
    negative = (np.linalg.eigvalsh(a) < 0).sum()
    assert f.inertia == (None if kind == "symmetric" else (30 - negative, negative, 0))


def test_wide_indices_one_triangle_and_a_given_order():
    a = indefinite()
    lower = sp.csr_matrix(np.tril(a))
    lower.indices, lower.indptr = lower.indices.astype(np.int64), lower.indptr.astype(np.int64)
    f = oocldl.factor(
        lower, triangle=True, ordering=np.arange(30)[::-1], scaling=np.full(30, 0.5), threads=1, direct_io=False
    )
    assert np.allclose(f.solve(a.sum(1)), 1) and f.stats["ordering"] == f.stats["scaling"] == "given"


def test_out_of_core_at_the_forecast_minimum_then_saved(cube, tmp_path):
    k, exact = cube(24)
    a = k - 0.5 * sp.identity(24**3)
    analysis = oocldl.analyse(a, store=tmp_path)
    with pytest.raises(oocldl.BudgetError) as refusal:
        analysis.factor(a, memory="64KiB")
    with analysis.factor(a, memory=refusal.value.minimum_memory) as f:
        assert f.stats["out_of_core"] and f.stats["factor_entries"] >= analysis.forecast["predicted_factor_entries"]
        assert f.inertia.negative == (exact < 0.5).sum()
        f.refactor(2 * a)
        f.save(tmp_path / "saved")
    with pytest.raises(oocldl.UsageError, match="closed"):
        f.solve(np.ones(24**3))
    assert [path.name for path in tmp_path.iterdir()] == ["saved"]
    loaded = oocldl.load(tmp_path / "saved")
    with ThreadPoolExecutor(3) as pool:
        solutions = pool.map(loaded.solve, [a @ np.full(24**3, 2.0 * size) for size in range(3)])
    assert all(np.allclose(x, size) for size, x in enumerate(solutions))


def test_parts_schur_complement_and_condition():
    a, b = indefinite("hermitian"), np.ones(30)
    f = oocldl.factor(a)
    assert np.allclose(a @ f.solve_part("upper", f.solve_part("diagonal", f.solve_part("lower", b))), b)
    assert np.allclose(oocldl.schur(a, [7, 2]), np.linalg.inv(np.linalg.inv(a)[np.ix_([7, 2], [7, 2])]))
    assert 0.1 < f.condition() / abs(np.linalg.cond(a, 1)) < 1.001


def test_a_singular_matrix_warns_and_an_inconsistent_system_raises():
    with pytest.warns(oocldl.SolverWarning, match="singular"):
        f = oocldl.factor([[1, -1], [-1, 1]])
    assert f.slogdet() == (0, -np.inf) and f.null_space().tolist() == [[1], [1]]
    with pytest.raises(np.linalg.LinAlgError):
        f.solve([1, 1])


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: oocldl.factor(sp.eye(2, 3)), oocldl.InputError, "square"),
        (lambda: oocldl.factor([[1, 2], [3, 1]]), oocldl.InputError, "not symmetric"),
        (lambda: oocldl.factor([["a"]]), oocldl.InputError, "numbers"),
        (lambda: oocldl.solve([[1]], [np.nan]), oocldl.InputError, "finite"),
        (lambda: oocldl.solve([[1]], [1, 2]), oocldl.InputError, "shape"),
        (lambda: oocldl.factor([[1]]).refactor([[1j]]), oocldl.InputError, "complex"),
        (lambda: oocldl.factor([[1]], memroy=1), oocldl.UsageError, "memroy"),
        (lambda: oocldl.factor([[-1]], positive_definite=True), oocldl.NumericalError, "definite"),
        (lambda: oocldl.load("no such folder"), oocldl.StorageError, "no such folder"),
        (lambda: oocldl.eigsh([[1]], 1), oocldl.UsageError, "sigma"),
    ],
)
def test_errors_have_a_type_and_name_the_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.fixture
def ctrl_c():
    # A shell's background job ignores the signal, and Python then installs no handler.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_cancels_a_factorization(cube, ctrl_c):
    # The smallest cube that gives the signal time to arrive, however this build is optimized.
    for side in range(14, 45, 6):
        a = cube(side)[0].tocsc()
        f = oocldl.factor(a, threads=1)
        if f.stats["seconds"]["factor"] > 0.5:
            break
    timer = threading.Timer(f.stats["seconds"]["factor"] / 3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        while True:
            f.refactor(a)
    f.refactor(2 * a)
    assert np.allclose(f.solve(a @ np.ones(side**3)), 0.5)


def test_eigenpairs_are_the_exact_ones(cube):
    k, exact = cube(8)
    m = 2 * sp.identity(512)
    values, vectors = oocldl.eigsh(k, k=4, M=m, sigma=0.0)
    assert np.allclose(values, exact[:4] / 2) and np.allclose(vectors.T @ m @ vectors, np.eye(4))
    assert np.allclose(oocldl.eigsh(k, interval=(0, 2), return_eigenvectors=False), exact[exact < 2])
    assert oocldl.count_eigenvalues(k, (1, 3)) == ((exact > 1) & (exact < 3)).sum()
    assert oocldl.eigsh(k, interval=(-2, -1))[1].shape == (512, 0)
    with pytest.warns(oocldl.SolverWarning, match="buckling"):
        assert np.allclose(oocldl.eigsh(k, 1, M=-m, sigma=0.0)[0], -exact[0] / 2)
    a = indefinite("hermitian")
    values, vectors = oocldl.eigsh(a, 3, sigma=1.0)
    assert np.allclose(a @ vectors, vectors * values)
    inverse = oocldl.factor(k, precision="mixed").as_linear_operator()
    assert np.isclose(scipy.sparse.linalg.eigsh(k, 1, sigma=0, OPinv=inverse)[0][0], exact[0], rtol=1e-12)


def test_a_compressed_factor_is_refined_also_as_an_operator() -> None:
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(13, 13))
    k = sp.kronsum(sp.kronsum(line, line), line)
    f = oocldl.factor(k, compress=1e-3, block_width=8)
    assert f.stats["compression"]["bytes_saved"] > 0
    b = k @ np.ones(13**3)
    assert np.abs(f.solve(b) - 1).max() < 1e-12 and np.abs(f.as_linear_operator() @ b - 1).max() < 1e-12


@pytest.mark.parametrize("kind", ["real", "hermitian", "symmetric"])
def test_the_operator_is_the_inverse_and_has_its_adjoint(kind: str) -> None:
    a = indefinite(kind)
    operator = oocldl.factor(a).as_linear_operator()
    inverse = np.linalg.inv(a)
    b = np.arange(60.0).reshape(30, 2) + 1j
    for ours, exact in (operator, inverse), (operator.H, inverse.conj().T), (operator.T, inverse.T):
        assert np.allclose(ours @ b, exact @ b) and np.allclose(ours @ b[:, 0], exact @ b[:, 0])


@pytest.mark.filterwarnings("ignore::oocldl.SolverWarning")
def test_the_operator_is_never_that_of_another_matrix() -> None:
    singular = np.array([[1.0, -1], [-1, 1]])
    with pytest.raises(oocldl.NumericalError, match="singular"):
        oocldl.factor(singular).as_linear_operator()
    f = oocldl.factor(singular + np.eye(2))
    operator = f.as_linear_operator()
    f.refactor(singular)
    with pytest.raises(oocldl.NumericalError, match="singular"):
        operator @ np.ones(2)
    f = oocldl.factor([[1e-30, 1], [1, 1]], static_pivot=1e-6, block_width=1, ordering="natural", scaling="none")
    assert f.stats["perturbed"] and np.allclose(f.as_linear_operator() @ [1.0, 2], 1, rtol=1e-12, atol=0)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array, sp.coo_array])
@pytest.mark.parametrize("half", [np.tril, np.triu])
def test_a_triangle_is_mirrored_with_a_warning_unless_it_is_announced(form: Any, half: Any) -> None:
    a = np.array([[2.0, 1], [1, 2]])
    triangle = form(half(a))
    calls = [
        lambda **said: np.allclose(oocldl.solve(triangle, [3, 3], **said), 1),
        lambda **said: np.allclose(oocldl.schur(triangle, [0], **said), 1.5),
        lambda **said: oocldl.factor(a).refactor(triangle, **said) is None,
        lambda **said: oocldl.factor(a, **said).refactor(triangle) is None,
        lambda **said: oocldl.analyse(a, **said).factor(triangle).inertia == (2, 0, 0),
        lambda **said: np.allclose(oocldl.eigsh(triangle, 1, sigma=0, **said)[0], 1),
        lambda **said: oocldl.count_eigenvalues(np.eye(2), (0, 0.5), M=triangle, **said) == 1,
    ]
    for call in calls:
        assert call(triangle=True)
        with pytest.warns(oocldl.SolverWarning, match="triangle=True") as caught:
            assert call()
        assert [warning.filename for warning in caught] == [__file__]


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(oocldl) == (0, 2)
    for name in ("python.md", "inverse.md"):
        page = (Path(__file__).parents[3] / "docs" / name).read_text()
        exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert (tmp_path / "a.factor").is_dir()
