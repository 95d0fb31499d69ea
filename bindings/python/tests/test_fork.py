"""Factors on both sides of a fork, as `multiprocessing` makes them."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import oocldl
import pytest

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

#: A child that takes this many seconds has hung.
PATIENCE = 60


def fork(work: Callable[[], object]) -> Callable[[], None]:
    """Returns a call that lets the child do its work, and checks that it succeeded."""
    wait, start = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            signal.alarm(PATIENCE)
            os.read(wait, 1)
            work()
            os._exit(0)
        finally:
            traceback.print_exc()
            os._exit(1)

    def run() -> None:
        os.write(start, b"!")
        os.close(start)
        os.close(wait)
        assert os.waitpid(child, 0)[1] == 0

    return run


def check(f: oocldl.Factor, a: Any, columns: int = 1) -> None:
    x = np.random.default_rng(0).standard_normal((a.shape[0], columns))
    assert np.allclose(f.solve(a @ x), x)


def test_parent_and_child_each_keep_their_factor(cube: Any, tmp_path: Path) -> None:
    a = cube(18)[0]
    f = oocldl.factor(a, threads=2, memory=oocldl.analyse(a, threads=2).forecast["minimum_memory"])
    assert f.stats["out_of_core"]
    check(f, a)

    def solve_save_and_refactor() -> None:
        check(f, a, columns=20)
        f.save(tmp_path)
        f.refactor(3 * a)
        check(f, 3 * a)
        f.close()

    late = fork(solve_save_and_refactor)
    fork(f.close)()
    check(f, a, columns=20)
    f.refactor(2 * a)
    late()
    check(f, 2 * a)
    saved = oocldl.load(tmp_path)
    fork(lambda: check(saved, a))()


def test_a_fork_waits_for_the_call_of_another_thread(cube: Any) -> None:
    a = cube(10)[0]
    f = oocldl.factor(a)
    is_done = threading.Event()

    def keep_busy() -> None:
        while not is_done.is_set():
            f.refactor(a)

    busy = threading.Thread(target=keep_busy)
    busy.start()
    try:
        for _ in range(5):
            fork(lambda: check(f, a))()
    finally:
        is_done.set()
        busy.join()


@pytest.mark.skipif(sys.platform != "linux", reason="the address space in use is read from /proc")
def test_little_address_space_is_not_spent_on_threads(cube: Any) -> None:
    import resource

    a = cube(10)[0]

    def under_a_limit() -> None:
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (24 << 20), resource.getrlimit(resource.RLIMIT_AS)[1]))
        assert oocldl.factor(a, threads=1, memory="8MiB").inertia == (1000, 0, 0)

    fork(under_a_limit)()
