"""Flops, bytes and seconds to a refined solution, in core: plain, in mixed precision, and compressed as well.

A family with three sizes or more also gets the exponents of n that fit them best.
"""

import math
from functools import partial
from itertools import groupby
from statistics import linear_regression

from solvers import Measurement, parse_call, required

MIXED = ("--precision", "mixed")
MODES = {"plain": (), "mixed": MIXED, "compressed": ("--compress", "1e-5", *MIXED)}
CUBES = [f"{family}-{side}" for family in ("lap3d", "helm3d") for side in (40, 50, 64, 80, 100, 128)]
APPLICATIONS = "bracket-13 bracket-20 pipe-11 pipe-16 cavity-17 cavity-27 gmrf-30 gmrf-48"


def figures(measurement: Measurement) -> tuple[float, float, float]:
    return measurement.flops / 1e9, measurement.factor_mib, measurement.total


def exponents(runs: list[Measurement]) -> list[float]:
    orders = [math.log(run.n) for run in runs]
    columns = zip(*map(figures, runs), strict=True)
    return [linear_regression(orders, [math.log(figure) for figure in column]).slope for column in columns]


def main() -> None:
    call = parse_call(__doc__, " ".join([*CUBES, APPLICATIONS]))
    print(f"{'':21}" + "".join(f"{mode:>32}" for mode in MODES))
    print(f"{'matrix':12}{'n':>9}" + f"{'Gflop':>9}{'MiB':>8}{'s':>8}{'passes':>7}" * len(MODES))
    for _, family in groupby(call.problems, key=lambda problem: problem.family):
        rows = []
        for problem in family:
            runs = {mode: partial(call.oocldl, problem, None, *flags) for mode, flags in MODES.items()}
            row = [required(outcome) for outcome in call.in_turns(runs).values()]
            cells = ("{:9.1f}{:8.0f}{:8.2f}{:7}".format(*figures(run), run.passes) for run in row)
            print(f"{problem.name:12}{row[0].n:9}" + "".join(cells), flush=True)
            rows.append(row)
        if len(rows) >= 3:
            fits = (exponents(list(runs)) for runs in zip(*rows, strict=True))
            print(f"{'exponent':21}" + "".join("{:9.2f}{:8.2f}{:8.2f}       ".format(*fit) for fit in fits))


if __name__ == "__main__":
    main()
