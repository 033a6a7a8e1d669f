"""Tells a matrix of samples, repeats or depths from a map."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints

from .._axes import Ticks, counts_up
from .._files import Remarks
from .._trend import trend

_AS_MAP = "For a map, name both kernels, as in `kernels=ir,t2`."


def side_of_items(
    sides: Sequence[Ticks], signal: Array, hints: Hints, remarks: Remarks
) -> int | None:
    """Which of the two sides of a matrix stands for the items of a series; None for a map."""
    if len(hints.kernels) == 2 or (all(side.role for side in sides) and not hints.kernels):
        return None
    if sum(named := [bool(side.items) for side in sides]) == 1:
        return named.index(True)
    shapes = [trend(signal, k, side.values) for k, side in enumerate(sides)]
    numbered = [not side.role and _numbers_items(side.values) for side in sides]
    # Depths and temperatures come in equal steps, and a signal may well fall along them.
    is_like_map = all(shapes) and ("ir" in shapes or not all(map(_is_even, sides)))
    if is_like_map and not hints.kernels and not any(numbered):
        remarks.assume(
            "series-or-map",
            "Assumed that it is a map, as its signal relaxes along both sides. Name both kernels "
            "to say so, as in `kernels=ir,t2`; for a series of samples or depths, name one.",
        )
        return None
    evidence = [
        (bool(side.role), not numbered[k], bool(shapes[k]), len(side.values))
        for k, side in enumerate(sides)
    ]
    items = evidence.index(min(evidence))
    what = f"its {len(sides[items].values)} {('rows', 'columns')[items]} are the items of a series"
    is_told = len(hints.kernels) == 1 and evidence[0][:3] != evidence[1][:3]
    if is_told or (numbered[items] and not is_like_map):
        remarks.notes.append(f"Took it that {what}. {_AS_MAP}")
    else:
        remarks.assume(
            "series-or-map", f"Assumed that {what}. Name one kernel to say so. {_AS_MAP}"
        )
    return items


def item_fields(
    side: Ticks, groups: Sequence[str] = (), spelled: Sequence[str] = ()
) -> dict[str, Any]:
    """The labels of the items, and their positions if a heading says what they are."""
    name, unit = re.findall(r"([^(\[]*)[(\[]?([^)\]]*)", side.items)[0]
    pairs = zip(side.values, spelled or [""] * len(side.values), strict=True)
    labels = [f"{name_of(value, cell)} {unit}".strip() for value, cell in pairs]
    if groups:
        labels = [f"{group} {label}" for group, label in zip(groups, labels, strict=True)]
    metadata = {"series_labels": labels, "series_name": name.strip() or "item"}
    if not side.items or _numbers_items(side.values):
        return {"metadata": metadata}
    return {"metadata": metadata | {"series_unit": unit}, "arrays": {"series_values": side.values}}


def name_of(number: float, cell: str) -> str:
    """A number that names an item: as it was typed, such as 007, but not as a program pads it."""
    return cell if 0 < len(cell) < 20 and "e+" not in cell else f"{number:.15g}"


def _numbers_items(values: Array) -> bool:
    """Whether these are 1, 2, 3, …, perhaps starting over for each sample."""
    starts_over = len(set(values)) < len(values) and not (values % 1).any()
    return counts_up(values) or (starts_over and values.max() < len(values))


def _is_even(side: Ticks) -> bool:
    steps = np.diff(side.values)
    return bool(np.ptp(steps) <= 0.05 * np.abs(steps).max())
