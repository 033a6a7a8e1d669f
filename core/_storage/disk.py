"""File operations that do the same on Linux, macOS and Windows."""

import contextlib
import ctypes
import errno
import hashlib
import os
import shutil
import sys
import time
from collections.abc import Container
from pathlib import Path

# How a file system says that it has no such feature.
UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
# Virus scanners and indexers open each new file, and Windows renames nothing that is open.
PATIENCE_SECONDS = 3.0
# Of the usual 255 bytes, this leaves room for what `sibling` adds.
_LONGEST_NAME = 230
_AT_FDCWD, _EXCHANGE = -100, 2


def real(path: str | os.PathLike[str]) -> Path:
    """The path without links. Unlike `Path.resolve`, this accepts a ring of them."""
    try:
        return Path(os.path.realpath(path))
    except OSError:
        # Windows may fail to look up a path of over 260 characters that it lets one write.
        folder, name = os.path.split(os.path.abspath(path))  # noqa: PTH100
        if not name:
            raise
        return real(folder) / name


def present(path: Path) -> bool:
    """Unlike `Path.exists`, this takes a name that is too long for one that is absent."""
    return os.path.lexists(path)


def sibling(path: Path, pattern: str) -> Path:
    """A path in the same folder, with the name, shortened if need be, in the place of `{}`."""
    name = path.name
    if len(os.fsencode(name)) > _LONGEST_NAME:
        digest = hashlib.sha256(os.fsencode(name.lower())).hexdigest()
        name = f"{name[:30]}-{digest[:16]}-{name[-10:]}"
    return path.parent / pattern.format(name)


def move(source: Path, target: Path) -> None:
    """Rename, replacing a file, and wait a while for another program to let go of either."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            source.replace(target)
            return
        except OSError as error:
            held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not held or time.monotonic() >= deadline:
                raise
        time.sleep(0.05)


def exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step, where the system can: a rename cannot replace a folder."""
    if sys.platform not in ("linux", "darwin"):
        return False
    system, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _EXCHANGE) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(one, other, _EXCHANGE) == 0


def discard(folder: Path) -> None:
    """Remove a folder of our own, as far as that is possible."""
    with contextlib.suppress(OSError):
        shutil.rmtree(folder, ignore_errors=True)


def flush(path: Path) -> None:
    """Wait until a file's content is on the disk. A full or failing one may say so only now."""
    if sys.platform == "win32":
        # It flushes only what is open for writing, and as text it would drop a last byte 0x1A.
        descriptor = os.open(path, os.O_RDWR | os.O_BINARY)
    else:
        descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
    finally:
        os.close(descriptor)


def flush_names(folder: Path) -> None:
    """The same for a folder's list of names, which Windows and some shares cannot flush."""
    with contextlib.suppress(OSError):
        flush(folder)


def flush_tree(path: Path, done: Container[str] = ()) -> None:
    """Flush a file, or a folder with all that is in it but the files that are `done`."""
    if str(path) in done:
        return
    if not path.is_dir():
        flush(path)
        return
    for inner in path.iterdir():
        flush_tree(inner, done)
    flush_names(path)
