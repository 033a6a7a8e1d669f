"""Keeps BLAS to one thread while unspin works.

NumPy and SciPy each bring a pool of threads that spin while they wait. Alternating between the two
on small matrices is up to ten times slower than one thread. Series use processes instead.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  The controller only sees libraries that are loaded.
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users = 0
_restore = contextlib.ExitStack()
_controller = functools.cache(ThreadpoolController)


@contextlib.contextmanager
def single_thread() -> Iterator[None]:
    """Limit BLAS, and restore it when the last caller leaves, in whichever order they do."""
    global _users
    with _lock:
        if _users == 0:
            _restore.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _restore.close()
