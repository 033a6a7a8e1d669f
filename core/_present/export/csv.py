"""Tables that are no result's own, such as those of a sweep."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._base.types import PathLike
from ..._plugins.exporter import Contents
from .formats import exporter_for, write


def write_table(
    path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]], overwrite: bool = False
) -> None:
    """As CSV, whatever the name."""
    exporter = exporter_for(Path("table.csv"), ["table"], "A table", ())[0]
    write(exporter, Contents(table=lambda: (list(header), rows)), Path(path), overwrite)


def heading(name: str, unit: str) -> str:
    """In ASCII, which a spreadsheet reads alike whatever encoding it assumes."""
    return f"{name} ({unit.replace('²', '^2')})" if unit else name
