"""Times oocldl, in core and out of core, beside MUMPS, MKL PARDISO and CHOLMOD in core.

A ratio is the best peer's time for that stage over oocldl's. A run counts only if it reaches a backward error of 1e-14.
"""

from functools import partial

from solvers import Call, Failure, Measurement, geometric_mean, parse_call, required

from matrices import Problem

OURS = ("oocldl in core", "oocldl out of core")
STAGES = ("factor", "total", "solve")


def peers(problem: Problem) -> list[str]:
    return ["pardiso", "cholmod" if problem.is_definite else "pardiso matching", "mumps metis", "mumps"]


def cells(outcome: Measurement | Failure) -> str:
    if isinstance(outcome, Failure):
        return f"  {outcome}"
    seconds = f"{outcome.analyse:9.2f}{outcome.factor:9.2f}{outcome.solve:9.3f}{outcome.total:9.2f}"
    return f"{seconds}{outcome.peak_mib:9.0f}{outcome.negative:10}"


def compare(call: Call, problem: Problem) -> dict[str, list[float]]:
    """For each of our modes, the ratio of each stage; nothing if no peer is right."""
    budgets = dict(zip(OURS, (None, problem.budget_mib), strict=True))
    runs = {label: partial(call.oocldl, problem, budget) for label, budget in budgets.items()}
    outcomes = call.in_turns(runs | {label: partial(call.driver, problem, label) for label in peers(problem)})
    print(f"{problem.name:22}  analyse   factor    solve    total peak MiB  negative")
    for label, outcome in outcomes.items():
        print(f"  {label:20}{cells(outcome)}", flush=True)
    ours = {label: required(outcomes.pop(label)) for label in OURS}
    right = [outcome for outcome in outcomes.values() if isinstance(outcome, Measurement)]
    if not right:
        return {}
    best = {stage: min(getattr(peer, stage) for peer in right) for stage in STAGES}
    return {label: [best[stage] / getattr(own, stage) for stage in STAGES] for label, own in ours.items()}


def main() -> None:
    call = parse_call(__doc__, "applications")
    compared = [ratios for problem in call.problems if (ratios := compare(call, problem))]
    for label in OURS if compared else ():
        means = map(geometric_mean, zip(*(ratios[label] for ratios in compared), strict=True))
        print(f"{label}:", ", ".join(f"{stage} {mean:.2f}" for stage, mean in zip(STAGES, means, strict=True)))


if __name__ == "__main__":
    main()
