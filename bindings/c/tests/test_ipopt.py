"""Ipopt on the MA97 calls, beside Ipopt on its own MUMPS. OOCLDL_LIBRARY names the shared library."""

import json
import os

import casadi
import numpy as np
import pytest


def springs(side=40):
    """Unit vectors on a grid that align with their neighbours and a field: non-convex, so the inertia is corrected."""
    u, v = casadi.SX.sym("u", side, side), casadi.SX.sym("v", side, side)
    bending = sum(casadi.sumsqr(casadi.diff(w, 1, axis)) for w in (u, v) for axis in (0, 1))
    problem = {"x": casadi.veccat(u, v), "f": bending + casadi.sum1(casadi.vec(u)), "g": casadi.vec(u**2 + v**2)}
    angles = np.random.default_rng(0).uniform(0.5, 1.5, side**2)
    return problem, {"x0": np.concatenate([np.cos(angles), np.sin(angles)]), "lbg": 1, "ubg": 1, "lbx": -2, "ubx": 2}


def optimize(**options):
    problem, bounds = springs()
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
