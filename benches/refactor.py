"""Times the factorization of new values in an old pattern, as an optimizer asks for it, beside MUMPS.

Each time is the least of many in one process, and oocldl is called through its C interface. MUMPS keeps the scaling of
its analysis, so oocldl is timed both with a new scaling and with its old one.
"""

from functools import partial

from solvers import Measurement, parse_call, required

KKT = "control2d-6 control2d-22 control2d-70 control2d-222 ncvxqp-66 ncvxqp-666 ncvxqp-6666 helm2d-10 helm2d-32"
# The repeats take about as long as one factorization of a file with this many bytes.
BYTES_IN_ALL = 50_000_000


def main() -> None:
    call = parse_call(__doc__, f"{KKT} helm2d-100 helm2d-316 ipm-80 ipm-800")
    print(f"{'matrix':16}{'n':>8}{'oocldl, ms':>12}{'old scaling':>12}{'MUMPS, ms':>12}")
    for problem in call.problems:
        repeats = min(max(BYTES_IN_ALL // problem.path().stat().st_size, 3), 500)
        labels = ("oocldl", "oocldl reuse-scaling", "mumps", "mumps metis")
        runs = {label: partial(call.driver, problem, f"{label} refactor={repeats}") for label in labels}
        outcomes = call.in_turns(runs)
        ours = [required(outcomes.pop(label)) for label in labels[:2]]
        mumps = min((peer.factor for peer in outcomes.values() if isinstance(peer, Measurement)), default=float("nan"))
        seconds = [*(own.factor for own in ours), mumps]
        print(f"{problem.name:16}{ours[0].n:8}" + "".join(f"{1e3 * each:12.3f}" for each in seconds), flush=True)


if __name__ == "__main__":
    main()
