"""Keeps Python's garbage collector away from what imports create."""

import gc
import sys


def spare_imports() -> None:
    """From now on, a collection that follows an import sets all objects aside for good.

    Modules live as long as the process. Walking through them again and again takes a fifth of a
    command's start-up, and most of its exit. Once the imports are done, collecting is as usual.
    """
    known = len(sys.modules)

    def before(phase: str, _: object) -> None:
        nonlocal known
        if phase == "start" and len(sys.modules) != known:
            known = len(sys.modules)
            gc.freeze()

    gc.callbacks.append(before)
