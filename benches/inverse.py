"""The diagonal of the inverse and a Schur complement, in core and out of core, beside MUMPS in core.

The complement is on the first n^(2/3) variables, which are one face of a cube. MUMPS's results must agree with ours.
"""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
from numpy.typing import NDArray
from solvers import MIB, Call, Failure, parse_call, required

from matrices import CACHE, Problem

LARGEST_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Timing:
    """`total` is from the analysis to the result, without the files in and out."""

    factor: float
    inverse: float
    total: float
    peak_mib: float
    result: NDArray[np.float64]


def timing(call: Call, command: list[str], output: Path) -> Timing:
    report = call.report(command)
    seconds = report["seconds"]
    result = np.load(output) if output.suffix == ".npy" else np.fromfile(output)
    total = seconds["total"] - seconds["read"]
    return Timing(seconds["factor"], seconds.get("inverse", 0), total, report["memory"]["peak"] / MIB, result)


def ours(call: Call, problem: Problem, kept: int, budget_mib: int | None, folder: Path) -> Timing:
    np.savetxt(folder / "kept", np.arange(kept) + 1, "%d")
    verb, *flags = ["factor", "--schur", str(folder / "kept")] if kept else ["inverse", "--diagonal"]
    output = folder / "ours.npy"
    return timing(call, call.command(verb, problem, budget_mib, *flags, "--output", str(output)), output)


def mumps(call: Call, problem: Problem, kept: int, folder: Path) -> Timing:
    output = folder / "theirs"
    settings = ["metis", f"schur={kept}", *(["definite"] if problem.is_definite else [])]
    return timing(call, [str(CACHE / "drivers" / "mumps-inverse"), str(problem.path()), str(output), *settings], output)


def difference(found: Timing, theirs: Timing, kept: int) -> float:
    gaps = found.result.ravel() - theirs.result
    gaps = np.tril(gaps.reshape(kept, kept)) if kept else gaps
    return float(abs(gaps).max() / abs(theirs.result).max())


def compare(call: Call, problem: Problem, kept: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs = {
            "in core": partial(ours, call, problem, kept, None, folder),
            "out of core": partial(ours, call, problem, kept, problem.budget_mib, folder),
            "MUMPS": partial(mumps, call, problem, kept, folder),
        }
        outcomes = call.in_turns(runs)
    theirs = outcomes["MUMPS"]
    for label, outcome in outcomes.items():
        start = f"{problem.name:12}{f'Schur, {kept}' if kept else 'diagonal':14}{label:12}"
        if label == "MUMPS" and isinstance(outcome, Failure):
            print(start, outcome, flush=True)
            continue
        run = required(outcome)
        if not isinstance(theirs, Failure) and not difference(run, theirs, kept) <= LARGEST_DIFFERENCE:
            raise SystemExit(f"{start} differs from MUMPS by {difference(run, theirs, kept):.0e}")
        print(f"{start}{run.factor:9.2f}{run.inverse:9.2f}{run.total:9.2f}{run.peak_mib:9.0f}", flush=True)


def main() -> None:
    call = parse_call(__doc__, "lap3d-40:48 helm3d-50:64 gmrf-30:96")
    print(f"{'':38}{'factor':>9}{'inverse':>9}{'total':>9}{'MiB':>9}")
    for problem in call.problems:
        order = scipy.io.mminfo(problem.path())[0]
        for kept in (0, round(order ** (2 / 3))):
            compare(call, problem, kept)


if __name__ == "__main__":
    main()
