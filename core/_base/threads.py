"""Keeps BLAS to one thread while unspin works.

NumPy and SciPy each bring a pool of threads that spin while they wait. Alternating between the two
on small matrices is up to ten times slower than one thread. Series use processes instead.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

import scipy.linalg  # noqa: F401  The controller only sees libraries that are loaded.
from threadpoolctl import ThreadpoolController

from .interrupts import uninterrupted

_lock = threading.Lock()
_users = 0
_restore = contextlib.ExitStack()
_controller = functools.cache(ThreadpoolController)


@contextlib.contextmanager
def single_thread() -> Iterator[None]:
    """Limit BLAS, and restore it when the last caller leaves, in whichever order they do.

    Some libraries have one limit for the process, and others one for each thread, so both are set.
    """
    global _users
    with _lock, uninterrupted():
        if _users == 0:
            _in_own_thread(lambda: _restore.enter_context(_limit()))
        _users += 1
    try:
        with _limit():
            yield
    finally:
        with _lock, uninterrupted():
            _users -= 1
            if _users == 0:
                _in_own_thread(_restore.close)


def _limit() -> Any:
    return _controller().limit(limits=1, user_api="blas")


def _in_own_thread(change: Callable[[], object]) -> None:
    """While a thread that has set the process's limit lives, threadpoolctl lets no other do so."""
    thread = threading.Thread(target=change)
    thread.start()
    thread.join()
