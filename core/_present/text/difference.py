"""A difference between two samples as labelled lines, and its changes as a table."""

from collections.abc import Mapping
from typing import Any

from ..._data.summary import Summary
from .notation import Notation, level
from .summary import Rows, derived_rows, listed, shown_diagnostics, verdict_rows

_IN = {"shape": "the shape of the distribution", "total": "the total"}


def answer(summary: Summary) -> str:
    if not summary["differ"]:
        return "no: nothing shows beyond " + ("the noise" if _is_pair(summary) else "their scatter")
    return "yes, in " + " and in ".join(_IN[name] for name in summary["differ_in"])


def input_rows(summary: Summary) -> Rows:
    return [
        (side.upper(), own[0] if len(own) == 1 else f"{len(own)} repeats: {own[0]} to {own[-1]}")
        for side, own in summary["inputs"].items()
    ]


def ratio_rows(summary: Summary) -> Rows:
    """Each ratio as a change in percent."""
    names = ["Total", *(f"{axis['name']} log mean" for axis in summary["axes"])]
    ratios = [summary["ratio"]["total"], *summary["ratio"]["log_mean"]]
    return [(name, _change(one, "%", less=1)) for name, one in zip(names, ratios, strict=True)]


def intervals_note(summary: Summary) -> str:
    held = "" if _is_pair(summary) else ", which hold the repeats' scatter,"
    return f"Changes are from A to B. Their {level(summary)} intervals{held} are in brackets."


def difference_rows(summary: Summary) -> Rows:
    """All but the doubts and the regions."""
    return [
        *input_rows(summary),
        *verdict_rows(summary),
        *listed("Notice", shown_diagnostics(summary, "notice")),
        ("Different", answer(summary)),
        *ratio_rows(summary),
        *derived_rows(summary),
        *listed("Note", [intervals_note(summary), *summary["notes"]]),
    ]


def region_table(summary: Summary) -> list[list[str]]:
    """The header and a line for each region; nothing if there are none."""
    rows = [
        [one["name"], _change(one["amplitude"]), _change(one["fraction"], "%").replace("%", "")]
        for one in summary["regions"]
    ]
    return [["", "Change of amplitude", "Change of fraction (points of %)"], *rows] if rows else []


def _is_pair(summary: Summary) -> bool:
    return all(len(own) == 1 for own in summary["inputs"].values())


def _change(entry: Mapping[str, Any], unit: str = "", less: float = 0.0) -> str:
    """With signs, and to the places that the interval supports."""
    if None in (numbers := [entry["value"], *(entry["interval"] or [None])]):
        return "–"
    value, low, high = (number - less for number in numbers)
    notation = Notation.of(max(abs(low), abs(high)), unit, (high - low) / 2)
    value, low, high = (
        text if text[0] == "-" else f"+{text}" for text in map(notation.one, (value, low, high))
    )
    return f"{value} ({low} to {high})"
