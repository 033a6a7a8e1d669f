"""The one way to publish: under a lock, written aside, flushed, checked again, and swapped in.

Beside an output NAME there may be, for a while:

    .NAME.lock              held by the one writer
    .NAME.XXXXXXXX.partial  a folder with the draft, and after the swap with what it replaced
    .NAME.previous          the old one, between two renames
"""

import contextlib
import glob
import itertools
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._base.errors import InputError, explained
from .._base.interrupts import uninterrupted
from .._base.types import STANDARD_STREAM
from . import disk
from .checked import checked_outputs
from .disk import discard, flush_names, flush_tree, move, present, real, sibling
from .lock import sole_writer, was_locked
from .targets import check_distinct, check_free, check_writable, fingerprint

_PREVIOUS = ".{}.previous"


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse, before any work, a path that cannot be written or must not be replaced."""
    check_writable(path)
    if was_locked(path) or _was_cut(path):
        with claimed(path):
            pass
    with _writing(path):
        check_free(path, overwrite)


def check_outputs(
    outputs: Iterable[Path | None], overwrite: bool, inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Refuse, before any work, outputs that are taken or would replace an input or each other."""
    named = list(filter(None, outputs))
    if named.count(STANDARD_STREAM) > 1:
        raise InputError(
            "Standard output takes one table. Give `-` once, and name the other files."
        )
    paths = [path for path in named if path != STANDARD_STREAM]
    check_distinct(paths, inputs)
    for path in paths:
        check_target(path, overwrite)
        checked_outputs().setdefault(real(path), fingerprint(path))


@contextlib.contextmanager
def written_aside(path: str | os.PathLike[str], overwrite: bool = False) -> Iterator[Path]:
    """Give a path at which to write a file or folder; it becomes `path` if all goes well."""
    path, checked, refusal = Path(path), checked_outputs(), None
    with contextlib.ExitStack() as stack:
        try:
            claim = stack.enter_context(claimed(path))
            with _writing(path):
                check_free(path, overwrite)
        except InputError as error:
            if real(path) not in checked:
                raise
            # The command's work is done, and would be lost with its process.
            refusal, claim = error, stack.enter_context(claimed(_spare(path)))
        else:
            claim.found = checked.pop(real(path), claim.found)
        with claim.drafted() as draft:
            yield draft
    if refusal:
        raise InputError(f"{refusal} The new one is whole at {claim.path}.") from refusal


def recover(path: Path) -> None:
    """Undo a replacement that was killed between its two renames."""
    if _was_cut(path):
        with claimed(path):
            pass


def _was_cut(path: Path) -> bool:
    return not present(real(path)) and present(sibling(real(path), _PREVIOUS))


class Claim:
    """The sole right to write `path`. Of what may stand there, it replaces only what it `found`."""

    def __init__(self, path: Path) -> None:
        self.path, self._target = path, real(path)
        self._previous = sibling(self._target, _PREVIOUS)
        self._tidy()
        self.found = fingerprint(self._target)

    @contextlib.contextmanager
    def drafted(self, keep: bool = True) -> Iterator[Path]:
        """Give a path to write, and publish it. If it cannot be, `keep` it under another name."""
        with self._scratch() as folder:
            draft = folder / self._target.name
            with _writing(self.path):
                yield draft
                flush_tree(draft)
            with uninterrupted():
                try:
                    self._swap(draft, folder)
                except (OSError, InputError) as error:
                    raise self._unplaced(error, self._kept(draft) if keep else None) from error

    def adopt(self, finished: Path, then: str) -> None:
        """Publish a flushed store, which stays where it is on failure; `then` says how to go on."""
        with uninterrupted(), contextlib.ExitStack() as stack:
            try:
                self._swap(finished, stack.enter_context(self._scratch()))
            except (OSError, InputError) as error:
                raise self._unplaced(error, finished, then) from error

    def _swap(self, new: Path, scratch: Path) -> None:
        target, standing = self._target, fingerprint(self._target)
        if standing not in (None, self.found):
            raise InputError("something else was saved there meanwhile")
        if standing is None or (new.is_file() and target.is_file()):
            move(new, target)
        # An exchange leaves the old one under the new one's name, so that must be a hidden one.
        elif not (new.parent == scratch and disk.exchange(new, target)):
            try:
                move(target, self._previous)
                move(new, target)
            finally:
                with contextlib.suppress(OSError):
                    self._settle_previous(scratch)
        flush_names(target.parent)

    def _settle_previous(self, scratch: Path) -> None:
        """Put the old one back, unless it has been replaced. It is never left half deleted."""
        if present(self._previous):
            replaced = present(self._target)
            move(self._previous, scratch / self._previous.name if replaced else self._target)

    def _tidy(self) -> None:
        """Clear away what a killed writer left."""
        if present(self._previous):
            with self._scratch() as folder:
                try:
                    self._settle_previous(folder)
                except OSError as error:
                    raise InputError(
                        f"An earlier {self.path} lies at {self._previous}, and cannot be moved "
                        f"({explained(error)[0]}). Rename or delete it."
                    ) from error
        pattern = f".{glob.escape(sibling(self._target, '{}').name)}.{'?' * 8}.partial"
        with contextlib.suppress(OSError):
            for folder in list(self._target.parent.glob(pattern)):
                discard(folder)

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[Path]:
        # Not `mkdtemp`: on Windows it tries for ever in a folder that it may not write, and its
        # owner-only rights pass to the result.
        folder = sibling(self._target, f".{{}}.{secrets.token_hex(4)}.partial")
        try:
            with _writing(self.path):
                folder.mkdir()
            yield folder
        finally:
            discard(folder)

    def _kept(self, draft: Path) -> Path | None:
        kept = _spare(self._target)
        try:
            move(draft, kept)
        except OSError:
            return None
        return kept

    def _unplaced(self, error: Exception, new: Path | None, then: str = "") -> InputError:
        cause, cure = str(error), "Keep the one that you want."
        if isinstance(error, OSError):
            cause, cure = explained(error)
        if present(self._previous) and not present(self._target):
            old = f"What was there is whole at {self._previous}"
        else:
            old = "What is there is unchanged"
        kept = f", and the new one is whole at {new}" if new else ""
        return InputError(f"{self.path} could not be written ({cause}). {old}{kept}. {cure}{then}")


@contextlib.contextmanager
def claimed(path: Path) -> Iterator[Claim]:
    """Keep every other writer from `path`, or refuse because another is at work there."""
    check_writable(path)
    with contextlib.ExitStack() as stack:
        with _writing(path):
            real(path).parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(sole_writer(path))
            claim = Claim(path)
        yield claim


def _spare(path: Path) -> Path:
    """A free name for an output that cannot have its own."""
    names = (sibling(path, f"new{k if k > 1 else ''}-{{}}") for k in itertools.count(1))
    return next(name for name in names if not present(name) and not was_locked(name))


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause, cure = explained(error)
        raise InputError(
            f"{path} could not be written ({cause}); what was there is unchanged. {cure}"
        ) from error
