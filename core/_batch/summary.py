"""The summary of a whole series, gathered from its store one chunk at a time."""

import collections
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.grids import Grid
from .._data.verdict import Verdict
from .._pipeline.summary import axis_summary
from .._storage.layout import Status, indices, item_name
from .._storage.series_writer import Writer
from .columns import ENDS
from .rock import median_rock

_MOST_SAMPLED = 20_000
_MOST_WARNINGS = 12
_WORST = ("iterations", "gap", "distance")
_FATES = {Status.FAILED: " failed", Status.SKIPPED: " skipped"}
_NUMBER = re.compile(r"\d[\d.,e+-]*")


class Tally:
    """Takes the chunks in any order. `expected` is the number of items inside the mask."""

    def __init__(self, writer: Writer, expected: int, labels: Sequence[str] | None) -> None:
        self._writer, self._labels = writer, labels
        self._columns = {column.name: column for column in writer.columns if not column.shape}
        self._stride = math.ceil(expected / _MOST_SAMPLED)
        self._counts = np.zeros(len(Status), int)
        self._verdicts = np.zeros(len(Verdict) + 1, int)
        self._worst = dict.fromkeys(_WORST, math.nan)
        self._kept: dict[str, list[Array]] = {
            name: [] for name, column in self._columns.items() if column.dtype in ("<f8", "<i4")
        }
        self._said = collections.Counter[tuple[str, str]]()
        self._examples: dict[tuple[str, str], tuple[list[int], str]] = {}

    def add(self, number: int) -> None:
        status = self._read("status", number)
        self._counts += np.bincount(status, minlength=len(Status))
        self._add_messages(number, status)
        if "verdict" in self._columns:
            self._verdicts += np.bincount(self._read("verdict", number), minlength=len(Verdict) + 1)
        solved = (status == Status.CONVERGED) | (status == Status.NOT_CONVERGED)
        for name, kept in self._kept.items() if solved.any() else ():
            values = self._read(name, number)[solved]
            kept.append(values[:: self._stride].copy())
            if name in _WORST:
                self._worst[name] = np.fmax(self._worst[name], np.fmax.reduce(values))

    def summary(self, grids: Sequence[Grid]) -> dict[str, Any]:
        """Figures are medians over the items; `iterations`, `gap` and `distance` are the worst."""
        counts, median = self._counts, {name: _median(parts) for name, parts in self._kept.items()}
        return {
            "items": int(counts.sum()),
            "shape": self._writer.layout.shape,
            "status": {s.name.lower(): int(counts[s]) for s in Status if s != Status.PENDING},
            "verdict": self._verdict(),
            "verdicts": {verdict.word: int(self._verdicts[verdict]) for verdict in Verdict},
            "converged": not counts[[Status.NOT_CONVERGED, Status.FAILED]].any(),
            **{key: median[key] for key in ("weight", "objective", "noise", "residual_rms")},
            **self._worst,
            "iterations": int(np.nan_to_num(self._worst["iterations"])),
            "total": median["total"],
            "volume": median.get("volume"),
            "axes": [axis_summary(grid, median) for grid in grids],
            "offset": median.get("offset"),
            "interval": _interval(median, grids),
            "regions": [
                {
                    "name": column.attributes["region"],
                    "amplitude": median[name],
                    "fraction": median[name.replace("amplitude", "fraction")],
                    "interval": {
                        key: _ends(median, name.replace("amplitude", key))
                        for key in ("amplitude", "fraction")
                    },
                }
                for name, column in self._columns.items()
                if "region" in column.attributes and name.endswith("amplitude")
            ],
            "rock": median_rock(self._columns, median),
            "warnings": self._warnings(),
        }

    def _verdict(self) -> str | None:
        """That of the items, where all have the same."""
        found = [verdict for verdict in Verdict if self._verdicts[verdict]]
        whole = found[0] if len(found) == 1 else Verdict.DOUBTFUL
        return (
            whole.after(self._counts[Status.FAILED] > 0).word
            if "verdict" in self._columns
            else None
        )

    def _read(self, name: str, number: int) -> Array:
        return self._writer.read(self._columns[name], number)

    def _add_messages(self, number: int, status: Array) -> None:
        """Messages that differ only in their numbers count as the same."""
        messages, where = self._read("message", number), indices(self._writer.layout.box(number))
        rows = np.flatnonzero(messages != "")
        texts = messages[rows].tolist()
        firsts = dict(zip(texts[::-1], rows[::-1].tolist(), strict=True))
        for message, count in collections.Counter(texts).items():
            row = firsts[message]
            fate, index = _FATES.get(Status(int(status[row])), ""), where[row].tolist()
            for line in [message] if fate else message.split("\n"):
                key = fate, _NUMBER.sub("", line.replace(item_name(index, self._labels), ""))
                self._said[key] += count
                self._examples[key] = min(self._examples.get(key, (index, line)), (index, line))

    def _warnings(self) -> list[str]:
        tried, lines = self._counts.sum() - self._counts[Status.SKIPPED], []
        keys = sorted(self._said, key=lambda k: (k[0] != _FATES[Status.FAILED], -self._said[k], k))
        for key in keys[:_MOST_WARNINGS]:
            count, (index, line) = self._said[key], self._examples[key]
            who = item_name(index, self._labels)
            if count > 1:
                who = (
                    "All items"
                    if count == tried and not key[0]
                    else f"{who} and {count - 1:,} more"
                )
            entry = " [item-failed]" if key[0] == _FATES[Status.FAILED] else ""
            lines.append(f"{who}{key[0]}: {line}{entry}")
        if more := keys[_MOST_WARNINGS:]:
            lines.append(
                f"{len(more):,} more kinds of message are in the column `message`. [more-warnings]"
            )
        return lines


def _interval(median: Mapping[str, float], grids: Sequence[Grid]) -> dict[str, Any] | None:
    means = [_ends(median, f"{grid.name}_log_mean") for grid in grids]
    total = _ends(median, "total")
    return {"total": total, "volume": _ends(median, "volume"), "log_mean": means} if total else None


def _ends(median: Mapping[str, float], name: str) -> list[float] | None:
    """The median ends of the items' intervals."""
    ends = [median.get(name + end, math.nan) for end in ENDS]
    return None if math.isnan(ends[0]) else ends


def _median(parts: list[Array]) -> float:
    values = np.concatenate([np.empty(0), *parts])
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan
