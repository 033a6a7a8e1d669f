"""Output that is written aside and then takes its place in one step."""

import contextlib
import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._base.errors import InputError
from .groups import stored_kind

_AT_FDCWD, _EXCHANGE = -100, 2


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse, before any work, a path that cannot be written or must not be replaced."""
    recover(path)
    if path.exists():
        if not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")
        if path.is_dir() and stored_kind(path) is None:
            raise InputError(
                f"{path} is a folder that unspin did not write, so it is not replaced. "
                "Choose another name."
            )
    parent = next(folder for folder in path.resolve().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(
            f"{path} cannot be written: {parent} is no writable folder. Choose another."
        )


@contextlib.contextmanager
def written_aside(path: str | os.PathLike[str], overwrite: bool = False) -> Iterator[Path]:
    """Give a path at which to write a file or folder; it becomes `path` if all goes well."""
    check_target(Path(path), overwrite)
    target = Path(path).resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".partial", f".{target.name}.", target.parent) as folder:
            draft = Path(folder) / target.name
            yield draft
            check_target(Path(path), overwrite)
            _put_in_place(draft, target)
    except OSError as error:
        raise InputError(
            f"{path} could not be written ({error.strerror or error}); what was there is "
            "unchanged. Free some space, or choose another place."
        ) from error


def recover(path: Path) -> None:
    """Undo a replacement that was killed between its two renames."""
    if not path.exists() and _set_aside(path).exists():
        _set_aside(path).rename(path)


def _set_aside(path: Path) -> Path:
    return path.parent / f".{path.name}.previous"


def _put_in_place(draft: Path, target: Path) -> None:
    if not target.exists() or (draft.is_file() and target.is_file()):
        draft.replace(target)
    elif not _exchange(draft, target):
        previous = _set_aside(target)
        shutil.rmtree(previous, ignore_errors=True)
        target.rename(previous)
        try:
            draft.rename(target)
        finally:
            recover(target)
        previous.rename(draft)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step, where the system can: a rename cannot replace a folder."""
    if sys.platform not in ("linux", "darwin"):
        return False
    system, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _EXCHANGE) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(one, other, _EXCHANGE) == 0


def check_outputs(
    outputs: Iterable[Path | None], overwrite: bool, inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Refuse, before any work, outputs that are taken or would replace an input or each other."""
    taken = [Path(path).resolve() for path in inputs]
    for path in filter(None, outputs):
        if any(other.is_relative_to(path.resolve()) for other in taken):
            raise InputError(f"{path} is also an input or another output. Choose another name.")
        check_target(path, overwrite)
        taken.append(path.resolve())
