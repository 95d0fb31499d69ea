"""Ipopt on the MA97 calls, beside Ipopt on its own MUMPS. OOCLDL_LIBRARY names the shared library."""

import json
import os

import casadi
import numpy as np
import pytest
import scipy.optimize


def springs(side=40):
    """Unit vectors on a grid that align with their neighbours and a field: non-convex, so the inertia is corrected."""
    u, v = casadi.SX.sym("u", side, side), casadi.SX.sym("v", side, side)
    bending = sum(casadi.sumsqr(casadi.diff(w, 1, axis)) for w in (u, v) for axis in (0, 1))
    problem = {"x": casadi.veccat(u, v), "f": bending + casadi.sum1(casadi.vec(u)), "g": casadi.vec(u**2 + v**2)}
    angles = np.random.default_rng(0).uniform(0.5, 1.5, side**2)
    return problem, {"x0": np.concatenate([np.cos(angles), np.sin(angles)]), "lbg": 1, "ubg": 1, "lbx": -2, "ubx": 2}


def optimize(side=40, **options):
    problem, bounds = springs(side)
    solver = casadi.nlpsol("s", "ipopt", problem, {"print_time": 0, "ipopt": {"print_level": 0, "sb": "yes"} | options})
    return float(solver(**bounds)["f"]), solver.stats()


@pytest.mark.parametrize("options", [{}, {"ma97_order": "matched-metis", "ma97_scaling": "mc64"}])
def test_ipopt_reaches_the_minimum_in_as_few_steps(options, tmp_path, monkeypatch):
    monkeypatch.setenv("OOCLDL_LOG", str(tmp_path / "log"))
    monkeypatch.setenv("OOCLDL_MEMORY", "32MiB")
    objective, stats = optimize(linear_solver="ma97", hsllib=os.environ["OOCLDL_LIBRARY"], **options)
    assert stats["success"] and np.isclose(objective, -(40**2))
    assert stats["iter_count"] <= 1.3 * optimize(linear_solver="mumps")[1]["iter_count"] + 3
    log = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert len(log) > stats["iter_count"] and log[-1]["inertia"]["negative"] == 40**2


def test_too_small_a_budget_fails_with_the_figure(monkeypatch, capfd):
    monkeypatch.setenv("OOCLDL_MEMORY", "1KiB")
    assert not optimize(linear_solver="ma97", hsllib=os.environ["OOCLDL_LIBRARY"])[1]["success"]
    assert "raise the budget" in capfd.readouterr().err


def transport(sides: tuple[int, ...], seed: int, **options: object) -> tuple[float, float]:
    """Ipopt's minimum and that of HiGHS. The sums along each axis have one total, so some equations are redundant."""
    places = np.indices(sides).reshape(len(sides), -1)
    rows = np.vstack([place == np.arange(side)[:, None] for place, side in zip(places, sides, strict=True)]) * 1.0
    random = np.random.default_rng(seed)
    sums = rows @ random.integers(1, 30, rows.shape[1])
    cost = random.uniform(1, 10, rows.shape[1])
    x = casadi.SX.sym("x", len(cost))
    problem = {"x": x, "f": casadi.dot(casadi.DM(cost), x), "g": casadi.sparsify(casadi.DM(rows)) @ x}
    ours = {"linear_solver": "ma97", "hsllib": os.environ["OOCLDL_LIBRARY"], "print_level": 0, "sb": "yes"}
    solver = casadi.nlpsol("s", "ipopt", problem, {"print_time": 0, "ipopt": ours | options})
    return float(solver(x0=1, lbx=0, lbg=sums, ubg=sums)["f"]), scipy.optimize.linprog(cost, A_eq=rows, b_eq=sums).fun


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ma97_small": 0.0, "ma97_order": "best"},
        {"ma97_order": "matched-amd", "ma97_scaling": "mc64"},
        {"ma97_scaling": "mc30"},
        {"ma97_switch1": "at_start_reuse"},
    ],
)
def test_redundant_constraints_do_not_move_the_minimum(options: dict[str, object]) -> None:
    for seed in range(5):
        for sides in (8, 9), (2, 3, 4):
            found, exact = transport(sides, seed, **options)
            assert found == pytest.approx(exact, rel=1e-6)


def test_a_matched_order_without_scaling_names_the_option(capfd: pytest.CaptureFixture[str]) -> None:
    transport((3, 3), 0, ma97_order="matched-metis")
    assert "ma97_scaling" in capfd.readouterr().err


@pytest.mark.skipif(not os.path.isdir("/dev/shm"), reason="no folder is known to be in RAM")
def test_a_store_in_ram_is_mentioned_once(monkeypatch: pytest.MonkeyPatch, capfd: pytest.CaptureFixture[str]) -> None:
    monkeypatch.setenv("TMPDIR", "/dev/shm")
    monkeypatch.setenv("OOCLDL_MEMORY", "8MiB")
    monkeypatch.setenv("OOCLDL_THREADS", "1")
    optimize(side=90, linear_solver="ma97", hsllib=os.environ["OOCLDL_LIBRARY"], max_iter=1)
    assert capfd.readouterr().err.count("is in RAM") == 1
