"""What stood at each output of a command when it was checked, before the work."""

import contextlib
import contextvars
from collections.abc import Iterator
from pathlib import Path

_found = contextvars.ContextVar[dict[Path, str | None]]("found")


@contextlib.contextmanager
def one_command() -> Iterator[None]:
    """Inside, an output replaces only what `check_outputs` found, and is never given up."""
    token = _found.set({})
    try:
        yield
    finally:
        _found.reset(token)


def checked_outputs() -> dict[Path, str | None]:
    """The fingerprints by path. Outside a command, nothing that is put here is remembered."""
    return _found.get({})
