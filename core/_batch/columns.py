"""What a series keeps of each item."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.diagnostic import Diagnostic, diagnostic_of, in_doubt
from .._data.grids import Grid
from .._data.quantity import Quantity
from .._data.verdict import Verdict
from .._storage.layout import Column, Status

# How a line of the column `message` opens, by its severity and whether it is an assumption.
_OPENINGS = {
    ("notice", True): "Notice of an assumption: ",
    ("notice", False): "Notice: ",
    ("doubt", True): "Assumption: ",
    ("doubt", False): "",
}


def columns_for(
    quantities: Sequence[Quantity],
    grids: Sequence[Grid],
    of_solver: Sequence[str] = ("weight", "objective", "gap", "distance"),
) -> list[Column]:
    """With `grids`, the distributions are kept too."""
    added = [one for one in quantities if one.group in ("derived", "term")]
    return [
        _flags("status", {status: status.name.lower() for status in Status}),
        *_columns_of([one for one in quantities if one not in added]),
        *map(Column, of_solver),
        Column("iterations", "<i4"),
        Column("converged", "?"),
        _flags("verdict", {0: "none"} | {verdict: verdict.word for verdict in Verdict}),
        Column("message", "O"),
        *([Column("distribution", shape=tuple(len(g.values) for g in grids))] if grids else []),
        *_columns_of(added),
    ]


def message_line(warning: str) -> str:
    """A line of the column `message`, with its end."""
    one = diagnostic_of(warning)
    return _OPENINGS[one.severity, one.assumption] + one.replace("\n", " ") + "\n"


def from_line(line: str) -> Diagnostic:
    (severity, assumption), opening = next(o for o in _OPENINGS.items() if line.startswith(o[1]))
    own = diagnostic_of(line.removeprefix(opening)).to_dict()
    return diagnostic_of(own | {"severity": severity, "assumption": assumption})


def derive(table: dict[str, Array]) -> None:
    """Fill the columns that follow from the others."""
    table["converged"] = table["status"] == Status.CONVERGED
    rows = np.flatnonzero(table["message"] != "")
    table["message"][rows] = [text.rstrip("\n") for text in table["message"][rows]]
    if "verdict" in table:
        rows = rows[table["verdict"][rows] == Verdict.SOUND]
        texts = table["message"][rows]
        doubted = {text for text in set(texts) if in_doubt(map(from_line, text.split("\n")))}
        table["verdict"][rows[[text in doubted for text in texts]]] = Verdict.DOUBTFUL


def _columns_of(quantities: Sequence[Quantity]) -> Iterator[Column]:
    for one in quantities:
        attributes = {"unit": one.unit} if one.unit not in ("", "%") else {}
        attributes |= {one.group: one.owner} if one.group in ("region", "term") else {}
        yield from (Column(name, attributes=attributes) for name in one.columns)


def _flags(name: str, words: dict[Any, str]) -> Column:
    meanings = {"flag_values": [int(k) for k in words], "flag_meanings": " ".join(words.values())}
    return Column(name, "u1", attributes=meanings)
