"""Flushes files while their writer goes on with other work."""

import contextlib
import queue
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from .._base.background import in_background
from .disk import flush, flush_tree


class Flusher:
    """A context manager. On leaving, it has no file open, and what it has not flushed is left."""

    def __init__(self) -> None:
        self._waiting = queue.SimpleQueue[Path | None]()
        self._abandoned = threading.Event()
        self._flushed = in_background(self._flush)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned.set()
        self._waiting.put(None)
        with contextlib.suppress(OSError):
            self._flushed()

    def add(self, files: Iterable[Path]) -> None:
        for file in files:
            self._waiting.put(file)

    def finish(self, folder: Path) -> None:
        """Wait for the files that were added, and flush all else in their folder."""
        self._waiting.put(None)
        flush_tree(folder, self._flushed())

    def _flush(self) -> set[str]:
        done = set()
        while (file := self._waiting.get()) and not self._abandoned.is_set():
            flush(file)
            done.add(str(file))
        return done
