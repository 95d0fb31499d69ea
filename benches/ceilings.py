"""Traces runs on 32 threads and replays them on 32 cores: in core, and then out of core in twice the budget."""

import tempfile
from pathlib import Path

from replay import replay
from solvers import geometric_mean, parse_call

CORES = 32
STAGES = ("analyse", "factor", "solve", "together")
DEFAULT = "bracket-13:112 shell-25:80 darcy-14:144 ipm-8000:208 helm3d-60:96 helm2d-1000:256 ncvxqp-30000:64"


def print_row(name: str, gains: list[float]) -> None:
    in_core, out_of_core = gains[: len(STAGES)], gains[len(STAGES) :]
    print(f"{name:16}" + "".join(f"{one:8.1f},{other:5.1f}" for one, other in zip(in_core, out_of_core, strict=True)))


def main() -> None:
    call = parse_call(__doc__, DEFAULT)
    print(" " * 16 + "".join(f"{stage:>14}" for stage in STAGES))
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder) / "trace.json"
        for problem in call.problems:
            gains = []
            for budget in (None, 2 * problem.budget_mib):
                call.oocldl(problem, budget, "--threads", str(CORES), "--trace", str(trace))
                stages = replay(trace, CORES)
                gains += [stages[stage].gain for stage in STAGES]
            print_row(problem.name, gains)
            rows.append(gains)
    print_row("geometric mean", [geometric_mean(column) for column in zip(*rows, strict=True)])


if __name__ == "__main__":
    main()
