"""Runs oocldl and its peers, each in a process of its own, and checks what they report."""

import argparse
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

from matrices import CACHE, HELP, Problem, problems

MIB = 1 << 20
LARGEST_ERROR = 1e-14


class Failure(Exception):
    """A program gave no answer, or a wrong one."""


class Timed(Protocol):
    @property
    def total(self) -> float: ...


Run = TypeVar("Run", bound=Timed)


@dataclass(frozen=True)
class Measurement:
    n: int
    analyse: float
    factor: float
    solve: float
    refine: float
    peak_mib: float
    negative: int
    # The peers report none of these.
    flops: float = math.nan
    factor_mib: float = math.nan
    passes: int = 0

    @property
    def total(self) -> float:
        return self.analyse + self.factor + self.solve + self.refine


@dataclass(frozen=True)
class Call:
    problems: list[Problem]
    threads: int
    rounds: int
    timeout: float

    def command(self, verb: str, problem: Problem, budget_mib: int | None, *flags: str) -> list[str]:
        words = [verb, str(problem.path()), "--json", "--memory", f"{budget_mib or 16 << 10}MiB", *flags]
        words += [] if "--threads" in flags else ["--threads", str(self.threads)]
        words += ["--positive-definite"] if problem.is_definite else []
        return [str(CACHE / "oocldl" / "oocldl"), *words]

    def oocldl(self, problem: Problem, budget_mib: int | None, *flags: str) -> Measurement:
        """The command, in core unless it has a budget."""
        measurement = self.measure(self.command("solve", problem, budget_mib, *flags))
        if budget_mib and measurement.peak_mib > budget_mib:
            raise Failure(f"a peak of {measurement.peak_mib:.0f} MiB")
        return measurement

    def driver(self, problem: Problem, label: str) -> Measurement:
        """`label` is a driver's name and its settings."""
        solver, *settings = label.split()
        settings += ["definite"] if problem.is_definite else []
        return self.measure([str(CACHE / "drivers" / solver), str(problem.path()), *settings])

    def report(self, command: list[str]) -> dict[str, Any]:
        threads = {f"{library}_NUM_THREADS": str(self.threads) for library in ("OMP", "OPENBLAS", "MKL")}
        with tempfile.TemporaryDirectory() as folder:
            try:
                done = subprocess.run(
                    command, cwd=folder, env=os.environ | threads, capture_output=True, text=True, timeout=self.timeout
                )
                report: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
            except subprocess.TimeoutExpired:
                raise Failure(f"over {self.timeout:.0f} s") from None
            except (IndexError, ValueError):
                raise Failure(f"exit {done.returncode}: {done.stderr.strip()}") from None
        if "error" in report:
            raise Failure(report["error"]["message"])
        return report

    def measure(self, command: list[str]) -> Measurement:
        report = self.report(command)
        if not report["backward_error"] <= LARGEST_ERROR:
            raise Failure(f"backward error {report['backward_error']:.0e}")
        seconds = {stage: report["seconds"][stage] for stage in ("analyse", "factor", "solve", "refine")}
        peak_mib = report["memory"]["peak"] / MIB
        measurement = Measurement(n=report["n"], peak_mib=peak_mib, negative=report["inertia"]["negative"], **seconds)
        if "factor_bytes" not in report:
            return measurement
        flops = report["flops"] - (report["compression"] or {}).get("flops_saved", 0)
        return replace(measurement, flops=flops, factor_mib=report["factor_bytes"] / MIB, passes=report["passes"])

    def in_turns(self, runs: Mapping[str, Callable[[], Run]]) -> dict[str, Run | Failure]:
        """The fastest round of each. They take turns, so that a noisy minute does not fall on one alone."""
        best: dict[str, Run | Failure] = {}
        for _ in range(self.rounds):
            for label, run in runs.items():
                earlier = best.get(label)
                if isinstance(earlier, Failure):
                    continue
                try:
                    best[label] = min([run(), *([earlier] if earlier else [])], key=lambda one: one.total)
                except Failure as failure:
                    best[label] = failure
        return best


def required(outcome: Run | Failure) -> Run:
    if isinstance(outcome, Failure):
        raise SystemExit(f"oocldl failed: {outcome}")
    return outcome


def geometric_mean(ratios: Iterable[float]) -> float:
    logarithms = [math.log(ratio) for ratio in ratios]
    return math.exp(sum(logarithms) / len(logarithms))


def parse_call(description: str, default: str) -> Call:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("matrices", nargs="*", type=problems, help=f"{HELP}; if none: {default}")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)), help="for every solver")
    parser.add_argument("--rounds", type=int, default=2, help="runs of each, of which the fastest counts")
    parser.add_argument("--timeout", type=float, default=300, help="the seconds after which a run is given up")
    words = parser.parse_args()
    if min(words.threads, words.rounds) < 1:
        parser.error("the threads and the rounds must be positive")
    named = words.matrices or [problems(word) for word in default.split()]
    return Call([problem for some in named for problem in some], words.threads, words.rounds, words.timeout)
