"""The summary of a whole series, gathered from its store one chunk at a time."""

import collections
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._grids import Grid
from .._types import Array
from .layout import Status, indices
from .store import Writer

_MOST_SAMPLED = 20_000
_MOST_WARNINGS = 12
_FATES = {Status.FAILED: "failed", Status.SKIPPED: "skipped"}


def summarize_series(
    writer: Writer, grids: Sequence[Grid], labels: Sequence[str] | None
) -> dict[str, Any]:
    """Figures are medians over the items, but `iterations`, `gap` and `distance` are the worst."""
    columns = {column.name: column for column in writer.columns if not column.shape}
    numeric = [name for name, column in columns.items() if column.dtype in ("<f8", "<i4")]
    counts, messages = np.zeros(len(Status), int), _Messages(labels)
    worst = dict.fromkeys(("iterations", "gap", "distance"), math.nan)
    kept: dict[str, list[Array]] = {name: [] for name in numeric}
    for number in range(len(writer.layout)):
        status = writer.read(columns["status"], number)
        counts += np.bincount(status, minlength=len(Status))
        messages.add(writer.read(columns["message"], number), status, writer.layout.box(number))
    stride = max(
        1, math.ceil(counts[[Status.CONVERGED, Status.NOT_CONVERGED]].sum() / _MOST_SAMPLED)
    )
    for number in range(len(writer.layout)):
        solved = is_solved(writer.read(columns["status"], number))
        for name in numeric if solved.any() else ():
            values = writer.read(columns[name], number)[solved]
            kept[name].append(values[::stride].copy())
            if name in worst:
                worst[name] = np.fmax(worst[name], np.fmax.reduce(values))
    median = {name: _median(parts) for name, parts in kept.items()}
    regions = [c for name, c in columns.items() if re.fullmatch(r"region\d+_amplitude", name)]
    return {
        "items": int(counts.sum()),
        "shape": writer.layout.shape,
        "status": {s.name.lower(): int(counts[s]) for s in Status if s != Status.PENDING},
        "converged": not counts[[Status.NOT_CONVERGED, Status.FAILED]].any(),
        **{key: median.get(key) for key in ("weight", "objective", "noise", "residual_rms")},
        **worst,
        "iterations": int(np.nan_to_num(worst["iterations"])),
        "total": median["total"],
        "volume": median.get("volume"),
        "axes": [_axis(grid, median) for grid in grids],
        "regions": [
            {
                "name": column.attributes["region"],
                "amplitude": median[column.name],
                "fraction": median[column.name.replace("amplitude", "fraction")],
            }
            for column in sorted(regions, key=lambda c: (len(c.name), c.name))
        ],
        "warnings": messages.warnings(int(counts.sum() - counts[Status.SKIPPED])),
    }


def is_solved(status: Array) -> Array:
    return (status == Status.CONVERGED) | (status == Status.NOT_CONVERGED)


def item_name(index: Sequence[int], labels: Sequence[str] | None) -> str:
    if labels is not None and len(index) == 1:
        return str(labels[index[0]])
    return f"item {', '.join(map(str, index))}"


def _axis(grid: Grid, median: Mapping[str, float]) -> dict[str, Any]:
    figures = {k: median.get(f"{grid.name}_{k}") for k in (*grid.parameters, "log_mean", "mode")}
    return {"name": grid.name, "kernel": grid.kernel, "unit": grid.unit, **figures}


def _median(parts: list[Array]) -> float:
    values = np.concatenate([np.empty(0), *parts])
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan


class _Messages:
    """Counts messages, taking those that differ only in their numbers for the same."""

    def __init__(self, labels: Sequence[str] | None) -> None:
        self._labels = labels
        self._counts = collections.Counter[tuple[str, str]]()
        self._examples: dict[tuple[str, str], tuple[str, str]] = {}

    def add(self, messages: Array, status: Array, box: tuple[slice, ...]) -> None:
        rows = np.flatnonzero(messages != "")
        texts, where = messages[rows].tolist(), indices(box)
        firsts = dict(zip(texts[::-1], rows[::-1], strict=True))
        for message, count in collections.Counter(texts).items():
            fate = _FATES.get(Status(int(status[firsts[message]])), "")
            name = item_name(where[firsts[message]].tolist(), self._labels)
            for line in [message] if fate else message.split("\n"):
                key = fate, re.sub(r"\d[\d.,e+-]*", "", line.replace(name, ""))
                if key not in self._counts and len(self._counts) >= _MOST_WARNINGS:
                    key = fate, "others"
                    line = f"Other causes, such as: {line}"
                self._counts[key] += count
                self._examples.setdefault(key, (name, line))

    def warnings(self, tried: int) -> list[str]:
        lines = []
        for key in sorted(self._counts, key=lambda k: (k[0] != "failed", -self._counts[k])):
            count, (name, line) = self._counts[key], self._examples[key]
            who = name if count == 1 else f"{name} and {count - 1:,} more"
            who = "All items" if count == tried > 1 and not key[0] else who
            lines.append(f"{who} {key[0]}: {line}" if key[0] else f"{who}: {line}")
        return lines
