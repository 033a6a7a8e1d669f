"""Makes part of a page on a second core. Drawing is plain Python, so a thread would not help."""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def made_aside(make: Callable[[], str]) -> Iterator[Callable[[], str]]:
    """Gives a function for the text, which a forked process is making in the meantime.

    Where forking is not safe, or the process fails, that function makes the text itself.
    """
    if sys.platform != "linux" or threading.active_count() > 1 or len(os.sched_getaffinity(0)) < 2:
        yield make
        return
    with contextlib.ExitStack() as stack:
        try:
            reading, writing = os.pipe()
            pipe = stack.enter_context(os.fdopen(reading, "rb"))
            with os.fdopen(writing, "wb") as outlet, warnings.catch_warnings():
                # The only other threads are those of BLAS, which sees to them itself.
                warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
                if not (child := os.fork()):
                    try:
                        pipe.close()
                        outlet.write(make().encode(errors="surrogatepass") + b"\0")
                        outlet.flush()
                    finally:
                        os._exit(0)
        except OSError:
            child = 0
        if not child:
            yield make
            return
        stack.callback(_end, child)

        def text() -> str:
            sent = pipe.read()
            return sent[:-1].decode(errors="surrogatepass") if sent.endswith(b"\0") else make()

        yield text


def _end(child: int) -> None:
    # A program that ignores SIGCHLD has no ended children to wait for.
    with contextlib.suppress(ChildProcessError):
        if not os.waitpid(child, os.WNOHANG)[0]:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
