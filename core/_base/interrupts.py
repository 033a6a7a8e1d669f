"""Keeps Ctrl-C out of the few moments that must not be cut in two."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator

_TIDYING_SECONDS = 2.0


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """A Ctrl-C that comes inside takes effect on leaving."""
    # Only the main thread is interrupted, and a handler set outside Python cannot be put back.
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    came = []
    signal.signal(signal.SIGINT, lambda *arguments: came.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if came:
            usual(*came[0])


def ignore_hasty_repeats() -> None:
    """For a whole program: a second Ctrl-C does not cut short the tidying that the first began."""
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > _TIDYING_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
