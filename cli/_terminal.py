"""What commands print: results to stdout; progress and warnings to stderr."""

import contextlib
import json
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from .._base.json import plain
from .._base.types import STANDARD_STREAM
from .._data.diagnostic import diagnostic_of, where_explained
from .._plugins.registry import Registry
from .._present.text.parts import under_headings
from ._streams import as_printed
from ._wording import with_flags

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 5.0


def load_registry(files: Iterable[Path] | None) -> Registry:
    """The registry with `--plugin` files, after a warning for each plugin that is left out."""
    registry = Registry(files or ())
    warn(registry.failures)
    return registry


def warn(warnings: Iterable[str]) -> None:
    texts = list(warnings)
    for text in texts:
        word = "Warning" if diagnostic_of(text).severity == "doubt" else "Notice"
        typer.echo(f"{word}: {printable(with_flags(text))}", err=True)
    if pointer := where_explained(texts):
        typer.echo(pointer, err=True)


def for_people(outputs: Iterable[Path | None]) -> contextlib.AbstractContextManager[Any]:
    """Inside this, text goes to stderr if one of the outputs is a table on stdout."""
    is_taken = STANDARD_STREAM in outputs
    return contextlib.redirect_stdout(sys.stderr) if is_taken else contextlib.nullcontext()


def print_json(value: Any) -> None:
    typer.echo(json.dumps(_with_flags(plain(value)), indent=2, allow_nan=False))


def _with_flags(value: Any, key: str = "") -> Any:
    """Only messages are reworded, and no text of the user's."""
    if isinstance(value, dict):
        return {name: _with_flags(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_flags(item, key) for item in value]
    is_message = isinstance(value, str) and key in ("warnings", "notes", "message", "missing")
    return with_flags(value) if is_message else value


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Columns aligned on the left. A row's last cell sets no width, so it may be long."""
    cells = [[as_printed(printable(with_flags(str(cell)))) for cell in row] for row in rows]
    count = max(map(len, cells), default=0)
    widths = [max((len(r[k]) for r in cells if k < len(r) - 1), default=0) for k in range(count)]
    for row in cells:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def print_columns(rows: Sequence[Mapping[str, str | None]]) -> None:
    print_table(under_headings(rows))


def printable(text: str) -> str:
    """Text from a file, without control characters that would steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that shows how long work is going: one line on a terminal, a few in a log.

    A thread does the showing, so a stage that is long and silent is seen too, and quick work not.
    """
    began, stream, done = time.monotonic(), sys.stderr, threading.Event()
    latest = "Working"

    def show(text: str) -> None:
        nonlocal latest
        latest = text

    def line() -> str:
        return f"{printable(latest)} ({time.monotonic() - began:.0f} s)"

    def watch() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        if not stream.isatty():
            typer.echo(line(), file=stream)
            while not done.wait(_LOG_SECONDS):
                typer.echo(line(), file=stream)
            return
        from rich.console import Console
        from rich.text import Text

        with Console(file=stream).status(Text(line())) as status:
            while not done.wait(0.1):
                status.update(Text(line()))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield show
    finally:
        done.set()
        watcher.join()
