"""The summary of a whole series, gathered from its store one chunk at a time."""

import collections
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._analysis.settings import Analysis
from .._analysis.signal import NO_SIGNAL
from .._base.types import Array
from .._data.diagnostic import Diagnostic, in_doubt, prefixed
from .._data.grids import Grid
from .._data.quantity import ENDS, Quantity, from_columns
from .._data.summary import diagnostic_keys, quantity_keys
from .._data.verdict import Verdict
from .._storage.layout import Status, indices, item_name
from .._storage.series_writer import Writer
from .columns import from_line

_MOST_SAMPLED = 20_000
_MOST_WARNINGS = 12
_WORST = ("iterations", "gap", "distance")
_FATES = {Status.FAILED: " failed", Status.SKIPPED: " skipped"}
#: What makes messages alike: their items' fate, their code, their severity, and being assumptions.
_Kind = tuple[str, str, str, bool]


class Tally:
    """Takes the chunks in any order. `expected` is the number of items inside the mask."""

    def __init__(
        self, writer: Writer, expected: int, labels: Sequence[str] | None, is_image: bool
    ) -> None:
        self._writer, self._labels, self._is_image = writer, labels, is_image
        self._columns = {column.name: column for column in writer.columns if not column.shape}
        self._stride = math.ceil(expected / _MOST_SAMPLED)
        self._counts = np.zeros(len(Status), int)
        self._verdicts = np.zeros(len(Verdict) + 1, int)
        self._solved = np.zeros(len(Verdict) + 1, int)
        self._worst = dict.fromkeys(_WORST, math.nan)
        self._kept: dict[str, list[Array]] = {
            name: [] for name, column in self._columns.items() if column.dtype in ("<f8", "<i4")
        }
        self._has_signal: list[Array] = []
        self._said = collections.Counter[_Kind]()
        self._examples: dict[_Kind, tuple[list[int], Diagnostic]] = {}

    def add(self, number: int) -> None:
        status = self._read("status", number)
        self._counts += np.bincount(status, minlength=len(Status))
        self._add_messages(number, status)
        solved = (status == Status.CONVERGED) | (status == Status.NOT_CONVERGED)
        verdicts = np.zeros(len(status), int)
        if "verdict" in self._columns:
            verdicts = self._read("verdict", number)
            self._verdicts += np.bincount(verdicts, minlength=len(Verdict) + 1)
            self._solved += np.bincount(verdicts[solved], minlength=len(Verdict) + 1)
        self._has_signal.append((verdicts != Verdict.NO_SIGNAL)[solved][:: self._stride])
        for name, kept in self._kept.items() if solved.any() else ():
            values = self._read(name, number)[solved]
            kept.append(values[:: self._stride].copy())
            if name in _WORST:
                self._worst[name] = np.fmax(self._worst[name], np.fmax.reduce(values))

    def summary(
        self,
        quantities: Sequence[Quantity],
        grids: Sequence[Grid],
        settings: Analysis,
        of_input: Sequence[str],
    ) -> dict[str, Any]:
        """Numbers are medians over the items; `iterations`, `gap` and `distance` are the worst.

        `of_input` holds the warnings about the input as a whole.
        """
        counts, median = self._counts, self._medians()
        return {
            "items": int(counts.sum()),
            "shape": self._writer.layout.shape,
            "status": {s.name.lower(): int(counts[s]) for s in Status if s != Status.PENDING},
            "verdict": self._verdict(in_doubt(of_input)),
            "verdicts": {verdict.word: int(self._verdicts[verdict]) for verdict in Verdict},
            "converged": not counts[[Status.NOT_CONVERGED, Status.FAILED]].any(),
            **{key: median.get(key) for key in ("weight", "objective")},
            **self._worst,
            "iterations": int(np.nan_to_num(self._worst["iterations"])),
            **quantity_keys([from_columns(one, median) for one in quantities], grids, settings),
            **diagnostic_keys([*self._diagnostics(), *of_input]),
        }

    def _medians(self) -> dict[str, float]:
        """Over the items that have a signal. A bracket is that of the same items as its median."""
        rows = np.concatenate([np.empty(0, bool), *self._has_signal])
        rows = rows if rows.any() else ~rows
        kept = {name: np.concatenate([[], *parts])[rows] for name, parts in self._kept.items()}
        medians = {name: _median(values) for name, values in kept.items()}
        for name in (name for name in kept if name + ENDS[0] in kept):
            values, low, high = (kept[name + end] for end in ("", *ENDS))
            if not np.isnan(low).all():
                # An item without an interval counts at its value.
                known = ~np.isnan(values)
                medians[name + ENDS[0]] = _median(np.fmin(low, values)[known])
                high = np.where(np.isnan(high) & ~np.isnan(low), np.inf, high)
                medians[name + ENDS[1]] = _median(np.fmax(high, values)[known])
        return medians

    def _verdict(self, doubted: bool) -> str | None:
        """That of the items that were solved, where all have the same."""
        found = [verdict for verdict in Verdict if self._solved[verdict]]
        if self._is_image and len(found) > 1:
            found = [verdict for verdict in found if verdict is not Verdict.NO_SIGNAL]
        whole = found[0] if len(found) == 1 else Verdict.DOUBTFUL
        doubted = doubted or self._counts[Status.FAILED] > 0
        return whole.after(doubted).word if "verdict" in self._columns else None

    def _read(self, name: str, number: int) -> Array:
        return self._writer.read(self._columns[name], number)

    def _add_messages(self, number: int, status: Array) -> None:
        """Items are counted by code. Messages without one are told apart by their first words."""
        messages, where = self._read("message", number), indices(self._writer.layout.box(number))
        rows = np.flatnonzero(messages != "")
        texts = messages[rows].tolist()
        firsts = dict(zip(texts[::-1], rows[::-1].tolist(), strict=True))
        for message, count in collections.Counter(texts).items():
            row = firsts[message]
            fate, index = _FATES.get(Status(int(status[row])), ""), where[row].tolist()
            kinds: dict[_Kind, Diagnostic] = {}
            for one in map(from_line, [message] if fate else message.split("\n")):
                words = one.message.replace(item_name(index, self._labels), "").split()[:3]
                kinds.setdefault(
                    (fate, one.code or " ".join(words), one.severity, one.assumption), one
                )
            for kind, one in kinds.items():
                self._said[kind] += count
                self._examples[kind] = min(self._examples.get(kind, (index, one)), (index, one))

    def _diagnostics(self) -> list[Diagnostic]:
        tried, found = self._counts.sum() - self._counts[Status.SKIPPED], []
        failed = _FATES[Status.FAILED]
        has_signal = self._solved[[Verdict.SOUND, Verdict.DOUBTFUL]].any()
        for kind in sorted(self._said, key=lambda k: (k[0] != failed, k[2], -self._said[k], k)):
            fate, count, (index, one) = kind[0], self._said[kind], self._examples[kind]
            who = item_name(index, self._labels)
            if count > 1:
                who = (
                    "All items" if count == tried and not fate else f"{who} and {count - 1:,} more"
                )
            if fate == failed:
                one = Diagnostic("item-failed", str(one))
            elif fate or (one.code == NO_SIGNAL.code and self._is_image and has_signal):
                # An item without any signal puts no other in doubt.
                one = Diagnostic(one.code, one.message, "notice")
            found.append(prefixed(f"{who}{fate}: ", one, items=count, first=index))
        if rest := found[_MOST_WARNINGS:]:
            found[_MOST_WARNINGS:] = [
                Diagnostic(
                    "more-warnings",
                    f"{len(rest):,} more kinds of message are in the column 'message'.",
                    "doubt" if in_doubt(rest) else "notice",
                    assumption=any(one.assumption for one in rest),
                )
            ]
        return found


def _median(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan
