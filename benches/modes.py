"""Times oocldl alone: in core, out of core, and out of core with direct I/O and with mixed precision."""

from functools import partial

from solvers import Measurement, geometric_mean, parse_call, required

OUT_OF_CORE = {"out of core": (), "direct": ("--direct-io",), "mixed": ("--precision", "mixed")}


def stages(measurement: Measurement) -> dict[str, float]:
    refined = measurement.solve + measurement.refine
    return {"factor": measurement.factor, "total": measurement.total, "refined solve": refined}


def main() -> None:
    call = parse_call(__doc__, "applications")
    print(f"{'seconds to factor':20}" + "".join(f"{mode:>13}" for mode in ("in core", *OUT_OF_CORE)))
    rows = []
    for problem in call.problems:
        runs = {"in core": partial(call.oocldl, problem, None)}
        runs |= {mode: partial(call.oocldl, problem, problem.budget_mib, *flags) for mode, flags in OUT_OF_CORE.items()}
        rows.append({mode: stages(required(outcome)) for mode, outcome in call.in_turns(runs).items()})
        print(f"{problem.name:20}" + "".join(f"{row['factor']:13.2f}" for row in rows[-1].values()), flush=True)
    print("over the time in core")
    for stage in rows[0]["in core"]:
        means = (geometric_mean(row[mode][stage] / row["in core"][stage] for row in rows) for mode in OUT_OF_CORE)
        print(f"  {stage:31}" + "".join(f"{mean:13.2f}" for mean in means))


if __name__ == "__main__":
    main()
