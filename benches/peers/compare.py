#!/usr/bin/env python3
"""Compares oocldl with MUMPS and MKL PARDISO on grid matrices, in core and out of core, on Debian or Ubuntu.

It builds oocldl and installs the peers first. Each row is the fastest of its rounds, and `solve` includes
refinement. Out of core, oocldl's budget covers its whole process; PARDISO gets the same figure for its own arrays,
doubled until it runs; MUMPS sizes its memory itself. So compare the peaks. All use the page cache, and their files
go to TMPDIR. The exit code is 1 if a solver fails or is not accurate.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
MIB = 1 << 20
SOLVERS = ("oocldl", "mumps", "pardiso")
MODES = ("in core", "out of core")
LARGEST_ERROR = 1e-14
HEADER = (
    f"{'matrix':24}{'mode':13}{'solver':9}{'limit MiB':>10}"
    f"{'analyse s':>11}{'factor s':>10}{'solve s':>10}{'peak MiB':>10}{'error':>9}"
)


class Failure(Exception):
    """A program gave no answer, or a wrong one."""


@dataclass(frozen=True)
class Measurement:
    limit_mib: int | None
    analyse: float
    factor: float
    solve: float
    peak: int
    error: float

    def total(self) -> float:
        return self.analyse + self.factor + self.solve

    def cells(self) -> str:
        return (
            f"{self.limit_mib or '-':>10}{self.analyse:11.3f}{self.factor:10.3f}{self.solve:10.3f}"
            f"{self.peak / MIB:10.0f}{self.error:9.0e}"
        )


@dataclass(frozen=True)
class Bench:
    """The programs, and the folder that they work in."""

    oocldl: Path
    drivers: Path
    folder: Path
    threads: int

    def run(self, program: Path, *words: str) -> Any:
        """Returns the JSON on the last line of the program's output."""
        threads = {f"{library}_NUM_THREADS": str(self.threads) for library in ("OMP", "OPENBLAS", "MKL")}
        done = subprocess.run(
            [program, *words], cwd=self.folder, env=os.environ | threads, capture_output=True, text=True, check=False
        )
        try:
            report = json.loads(done.stdout.splitlines()[-1])
        except (IndexError, ValueError):
            raise Failure(f"exit {done.returncode}: {done.stderr.strip()}") from None
        if "error" in report:
            raise Failure(report["error"]["message"])
        return report

    def run_oocldl(self, *words: str) -> Any:
        return self.run(self.oocldl, *words, "--threads", str(self.threads), "--json")

    def measure(self, solver: str, limit_mib: int, out_of_core: bool) -> Measurement:
        if solver == "oocldl":
            report = self.run_oocldl("solve", "a.mtx", "--memory", f"{limit_mib}MiB")
            if report["out_of_core"] != out_of_core:
                raise Failure(f"{limit_mib} MiB gave the other mode")
        else:
            report = self.run(self.drivers / solver, "a.mtx", str(limit_mib if out_of_core else 0))
        seconds, error = report["seconds"], report["backward_error"]
        if not error <= LARGEST_ERROR:
            raise Failure(f"backward error {error:.1e}")
        return Measurement(
            limit_mib if out_of_core and solver != "mumps" else None,
            seconds["analyse"],
            seconds["factor"],
            seconds["solve"] + seconds["refine"],
            report["memory"]["peak"],
            error,
        )

    def attempt(self, solver: str, mode: str, limits: dict[str, int]) -> Measurement | Failure:
        limit = limits[mode]
        while True:
            try:
                return self.measure(solver, limit, mode == "out of core")
            except Failure as failure:
                if solver != "pardiso" or limit >= limits["in core"]:
                    return failure
                limit *= 2


def compare(bench: Bench, call: argparse.Namespace, size: str) -> Iterator[tuple[str, str, Measurement | Failure]]:
    """Each mode and solver, with its fastest round, or a failure if any round had one."""
    bench.run_oocldl("generate", call.family, size, "--output", "a.mtx")
    forecast = bench.run_oocldl("analyse", "a.mtx")
    small = max(forecast["minimum_memory"], forecast["disk"] / call.ratio)
    # The forecast knows nothing of delayed pivots, so in core gets room to spare.
    limits = {"in core": math.ceil(4 * forecast["in_core_memory"] / MIB), "out of core": math.ceil(small / MIB)}
    for mode in MODES:
        # The solvers take turns, so that a noisy minute does not fall on one alone.
        rounds = [[bench.attempt(solver, mode, limits) for solver in SOLVERS] for _ in range(call.rounds)]
        for solver, outcomes in zip(SOLVERS, zip(*rounds, strict=True), strict=True):
            yield mode, solver, min(outcomes, key=lambda one: -1 if isinstance(one, Failure) else one.total())


def build_oocldl() -> Path:
    command = ["cargo", "build", "--release", "--bin", "oocldl", "--message-format", "json-render-diagnostics"]
    messages = subprocess.run(command, cwd=HERE, stdout=subprocess.PIPE, text=True, check=True).stdout
    return Path(next(filter(None, (json.loads(line).get("executable") for line in messages.splitlines()))))


def positive(word: str) -> int:
    if int(word) < 1:
        raise ValueError(word)
    return int(word)


def parse_call() -> argparse.Namespace:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "oocldl-peers"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("sizes", nargs="*", default=["40"], help="a cube's side, or sides such as 1000x1000")
    parser.add_argument("--family", default="helmholtz", choices=["helmholtz", "laplacian", "random"], help="values")
    parser.add_argument("--threads", type=positive, default=len(os.sched_getaffinity(0)), help="for every solver")
    parser.add_argument("--rounds", type=positive, default=3, help="runs of each solver in each mode")
    parser.add_argument("--ratio", type=positive, default=6, help="the factor's size over the budget, out of core")
    parser.add_argument("--cache", type=Path, default=cache, help="the folder for MKL and the drivers")
    parser.add_argument("--oocldl", type=Path, help="a binary to use in place of a fresh release build")
    return parser.parse_args()


def main() -> int:
    call = parse_call()
    subprocess.run([HERE / "setup", call.cache], stdout=sys.stderr, check=True)
    oocldl = call.oocldl.resolve() if call.oocldl else build_oocldl()
    failed = False
    print(HEADER)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(oocldl, call.cache.resolve(), Path(folder), call.threads)
        for size in call.sizes:
            for mode, solver, outcome in compare(bench, call, size):
                failed |= isinstance(outcome, Failure)
                cells = f"failed: {outcome}" if isinstance(outcome, Failure) else outcome.cells()
                print(f"{call.family + ' ' + size:24}{mode:13}{solver:9}{cells}", flush=True)
    return int(failed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (Failure, OSError, subprocess.CalledProcessError) as cause:
        sys.exit(f"compare.py: {cause}")
