#!/usr/bin/env python3
"""Times `oocldl eigs` beside SciPy's `eigsh` in shift-invert mode, on the Laplacian of a cube. It needs SciPy and
this package (`pip install .`).

All find the eigenvalues nearest to a shift, with their vectors, and are checked against the exact spectrum.
The exit code is 1 if one is wrong.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import oocldl
import scipy.io
import scipy.sparse.linalg
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[1]
Values = NDArray[np.float64]


def exact_distances(side: int, sigma: float, count: int) -> Values:
    line = 2 - 2 * np.cos(np.arange(1, side + 1) * np.pi / (side + 1))
    return np.sort(abs((line[:, None, None] + line[:, None] + line).ravel() - sigma))[:count]


def by_command(command: str, path: Path, sigma: float, count: int) -> tuple[Values, int]:
    words = ["eigs", path, "--sigma", sigma, "-k", count, "--output", path.with_suffix(".npy"), "--json"]
    report = json.loads(subprocess.run([command, *map(str, words)], check=True, capture_output=True).stdout)
    return np.array(report["eigenvalues"]), report["passes"]


def by_scipy(path: Path, sigma: float, count: int, on_oocldl: bool) -> tuple[Values, int]:
    """What `eigsh(a, count, sigma=sigma)` does, on its own factor or on ours, with its solves counted."""
    a = scipy.io.mmread(path).tocsc()
    shifted = a - sigma * scipy.sparse.identity(a.shape[0], format="csc")
    apply = oocldl.factor(shifted).as_linear_operator().matvec if on_oocldl else scipy.sparse.linalg.splu(shifted).solve
    solves = 0

    def solve(b: Values) -> Values:
        nonlocal solves
        solves += 1
        return np.asarray(apply(b))

    inverse = scipy.sparse.linalg.LinearOperator(a.shape, solve, dtype=float)
    return scipy.sparse.linalg.eigsh(a, count, sigma=sigma, OPinv=inverse)[0], solves


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", type=int, nargs="?", default=40)
    parser.add_argument("--sigma", type=float, default=0.5)
    parser.add_argument("-k", "--count", type=int, default=50)
    parser.add_argument("--oocldl", help="the command; by default it is built")
    arguments = parser.parse_args()
    if not arguments.oocldl:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    command, sigma, count = arguments.oocldl or str(ROOT / "target/release/oocldl"), arguments.sigma, arguments.count
    expected, is_right = exact_distances(arguments.side, sigma, count), True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.mtx")
        generate = [command, "generate", "laplacian", str(arguments.side), "--output", str(path)]
        subprocess.run(generate, check=True, capture_output=True)
        solvers: dict[str, Callable[[], tuple[Values, int]]] = {
            "oocldl eigs": lambda: by_command(command, path, sigma, count),
            "eigsh on oocldl": lambda: by_scipy(path, sigma, count, on_oocldl=True),
            "eigsh on SuperLU": lambda: by_scipy(path, sigma, count, on_oocldl=False),
        }
        print(f"{'':20}{'seconds':>8}{'passes':>8}{'error':>8}")
        for name, solver in solvers.items():
            started = time.perf_counter()
            values, passes = solver()
            error = abs(np.sort(abs(values - sigma)) - expected).max()
            print(f"{name:20}{time.perf_counter() - started:8.2f}{passes:8}{error:8.0e}", flush=True)
            is_right &= error < 1e-10
    return int(not is_right)


if __name__ == "__main__":
    sys.exit(main())
