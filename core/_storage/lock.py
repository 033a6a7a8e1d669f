"""Keeps a second writer from a path. The system lifts the lock when its holder dies."""

from __future__ import annotations

import contextlib
import errno
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from .._base.errors import InputError
from .._base.interrupts import uninterrupted
from .disk import UNSUPPORTED, present, real, sibling

if TYPE_CHECKING:
    import filelock

_LOCK, _MARKER = ".{}.lock", ".{}.writer"
# Long enough for one who only looks whether the path is free.
_WAIT_SECONDS = 0.25


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """The lock lies beside the path, which may not exist yet, or be about to be replaced."""
    lock = None
    try:
        with uninterrupted():
            lock = _acquired(path)
        yield
    finally:
        if lock:
            with uninterrupted(), contextlib.suppress(OSError):
                _release(lock)


def was_locked(path: Path) -> bool:
    """Whether a writer holds the path, or was killed while it did."""
    return any(present(sibling(real(path), name)) for name in (_LOCK, _MARKER))


def _acquired(path: Path) -> filelock.BaseFileLock:
    import filelock

    file, marker = (sibling(real(path), name) for name in (_LOCK, _MARKER))
    lock: filelock.BaseFileLock = filelock.FileLock(file, fallback_to_soft=False)
    try:
        try:
            lock.acquire(_WAIT_SECONDS)
        except OSError as error:
            if error.errno not in (*UNSUPPORTED, errno.ENOLCK):
                raise
            # Some network shares have no locks. There a file that names its process stands in.
            file.unlink(missing_ok=True)
            lock = filelock.SoftFileLock(marker)
            lock.acquire(_WAIT_SECONDS)
    except filelock.Timeout:
        stale = f" If none is running, delete {marker}." if present(marker) else ""
        raise InputError(
            f"Another batch or command is writing to {path}. Wait for it to end, or choose "
            f"another name.{stale}"
        ) from None
    return lock


def _release(lock: filelock.BaseFileLock) -> None:
    # filelock removes its file itself, except that of a Unix lock. One who has that open already
    # will find it unlinked, and make a new one.
    try:
        if sys.platform != "win32" and lock.lock_file.endswith(".lock"):
            Path(lock.lock_file).unlink()
    finally:
        lock.release()
