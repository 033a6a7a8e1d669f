"""Which paths may be written, and what stands at one."""

import errno
import hashlib
import os
import re
import secrets
import sys
from collections.abc import Iterable
from pathlib import Path

from .._base.errors import InputError, explained
from .._base.types import STANDARD_STREAM
from .disk import discard, present, real, sibling
from .groups import stored_kind

# About the longest path inside a store while it is being written.
_DEEPEST = "x" * 96
_WINDOWS_LONGEST_PATH = 247
# The first part of a URL that has been made a path. A single letter is a drive of Windows.
_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+::?)+", re.IGNORECASE)


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a path at which something stands that must not be replaced."""
    if not present(real(path)):
        return
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a device, a pipe or a ring of links. Give the name of a file.")
    if not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass `overwrite`.")
    if path.is_dir() and stored_kind(path) is None:
        raise InputError(
            f"{path} is a folder that unspin did not write, so it is not replaced. "
            "Choose another name."
        )


def is_url(path: Path) -> bool:
    return bool(path.parts and _SCHEME.fullmatch(path.parts[0]))


def check_writable(path: Path) -> None:
    """Refuse a name or a place that the system would, by trying it in a hidden folder.

    Asking is no use: `os.access` knows neither the access lists of Windows nor a share's rules.
    """
    if path == STANDARD_STREAM:
        raise InputError("`-` stands for standard output, which takes only a table. Name a file.")
    if is_url(path):
        raise InputError(
            f"{path.parts[0]}//{'/'.join(path.parts[1:])} is a URL, and unspin writes only to "
            "folders. Save to a folder, and copy it from there."
        )
    target = real(path)
    folder = next((folder for folder in target.parents if present(folder)), None)
    if folder is None or not folder.is_dir():
        place = folder or target.anchor
        raise InputError(
            f"{path} cannot be written: {place} is no writable folder. Choose another."
        )
    trial = folder / sibling(target, f".{{}}.{secrets.token_hex(4)}.attempt").name
    deepest = trial / target.relative_to(folder) / (_DEEPEST if target.suffix == ".zarr" else "")
    try:
        trial.mkdir()
        deepest.mkdir(parents=True)
    except OSError as error:
        if (
            sys.platform == "win32"
            and len(str(deepest)) > _WINDOWS_LONGEST_PATH
            and (isinstance(error, FileNotFoundError) or error.errno == errno.EINVAL)
        ):
            error = OSError(errno.ENAMETOOLONG, "The path is too long for Windows")
        elif isinstance(error, PermissionError):
            raise InputError(
                f"{path} cannot be written: {folder} is no writable folder. Choose another."
            ) from error
        cause, cure = explained(error)
        raise InputError(f"{path} cannot be written ({cause}). {cure}") from error
    finally:
        discard(trial)


def check_distinct(outputs: Iterable[Path], inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse an output that is, or holds, an input or an earlier output, under whichever name."""
    taken: set[object] = set()
    seen: set[Path] = set()

    def take(path: Path) -> None:
        for place in (path, *path.parents):
            if place in seen:
                break
            seen.add(place)
            taken.add(_identity(place))

    for source in inputs:
        take(real(source))
    for path in outputs:
        if _identity(real(path)) in taken:
            raise InputError(f"{path} is also an input or another output. Choose another name.")
        take(real(path))


def _identity(path: Path) -> object:
    """The file's number; or its name, if it does not exist or the file system numbers none."""
    try:
        status = path.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    except OSError:
        pass
    return str(path).lower() if sys.platform in ("darwin", "win32") else str(path)


def fingerprint(path: Path) -> str | None:
    """Text that changes when the file or store at `path` is replaced; None if there is none."""
    try:
        if stored_kind(path):
            return hashlib.sha256((path / "zarr.json").read_bytes()).hexdigest()
        status = path.stat()
    except FileNotFoundError:
        return None
    return f"{status.st_size} {status.st_mtime_ns}"
