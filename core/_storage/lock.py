"""Keeps a second batch from a store. The system lifts the lock when its holder dies."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .._base.errors import InputError

_held: set[int] = set()


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """The lock lies beside the store, which may not exist yet, or be about to be replaced."""
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Free some space, or choose another."
        ) from error
    _held.add(descriptor)
    try:
        if not _acquired(descriptor, lock):
            raise InputError(
                f"Another batch is writing to {path}. Wait for it to end, or choose another name."
            )
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()
    finally:
        _held.discard(descriptor)
        os.close(descriptor)


def drop_inherited() -> None:
    """In a forked worker, which must not keep the lock alive after the batch was killed."""
    while _held:
        os.close(_held.pop())


def _acquired(descriptor: int, lock: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A holder that has just ended removed the file that this lock is on.
        return os.path.samestat(os.fstat(descriptor), lock.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError as error:
        raise InputError(
            f"{lock.parent} is on a file system without locks ({error.strerror}), so a second "
            "writer could not be kept out. Write the result to another."
        ) from error
