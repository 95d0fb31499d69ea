"""The locks by which threads take turns with a factor.

A fork waits for its turn with each. Otherwise the child could get a factor in the middle of a call by a thread that
it does not have.
"""

import os
import threading
import weakref

# All are reentrant, since a signal handler may fork in the middle of a call.
_locks: "weakref.WeakSet[threading.RLock]" = weakref.WeakSet()
_guard_of_locks = threading.RLock()


class _Fork(threading.local):
    def __init__(self) -> None:
        self.held: list[threading.RLock] = []

    def hold(self, lock: "threading.RLock") -> None:
        lock.acquire()
        self.held.append(lock)


_fork = _Fork()


def new_lock() -> "threading.RLock":
    lock = threading.RLock()
    with _guard_of_locks:
        _locks.add(lock)
    return lock


def _hold_all() -> None:
    _fork.hold(_guard_of_locks)
    for lock in list(_locks):
        _fork.hold(lock)


def _release_all() -> None:
    while _fork.held:
        _fork.held.pop().release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_all, after_in_parent=_release_all, after_in_child=_release_all)
