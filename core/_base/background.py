"""Work that waits for a disk, done beside the work that does not."""

import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Callable[[], T]:
    """Start `work`, and return a function that waits for its result.

    An executor's thread would hold up a program that Ctrl-C has stopped; this one does not.
    """
    outcome: list[tuple[T] | BaseException] = []

    def run() -> None:
        try:
            outcome.append((work(),))
        except BaseException as error:
            outcome.append(error)
        working.release()

    def result() -> T:
        while not outcome:
            working.acquire(timeout=0.1)  # On Windows, Ctrl-C cannot end a wait that has no limit.
        if isinstance(found := outcome[0], BaseException):
            raise found
        return found[0]

    # Not `Thread.join`: once Ctrl-C has cut that short, the thread passes for ended while it runs.
    working = threading.Lock()
    working.acquire()
    threading.Thread(target=run, daemon=True).start()
    return result
