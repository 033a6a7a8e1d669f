"""Says which file or setting an error is about."""

import contextlib
from collections.abc import Iterator

from .errors import InputError


@contextlib.contextmanager
def naming(source: str) -> Iterator[None]:
    """Put `source` before the message of any error inside, unless it names it already."""
    try:
        yield
    except InputError as error:
        message = f" {error}"
        if not source or any(f" {source}{end}" in message for end in " :,"):
            raise
        raise InputError(f"{source}: {error}") from error
