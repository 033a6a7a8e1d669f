"""The figures of a rock for each item of a series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._analysis import rock
from .._analysis.settings import Analysis, bulk_volume_of
from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._storage.layout import Column, Status
from .columns import ENDS


def rock_columns_for(settings: Analysis, typical: Measurement) -> list[Column]:
    if not (names := rock.rock_names(settings)):
        return []
    rock.check_calibration(settings, typical.metadata)
    described = {"unit": "ml", "rock": settings.rock, "constants": settings.rock_constants}
    return [
        Column("bulk_volume", attributes=described),
        *(
            Column(name + end, attributes={"unit": "mD"} if rock.UNITS[name] == "mD" else {})
            for name in names
            for end in ("", *ENDS)
        ),
    ]


def describe_rock(
    table: dict[str, Array], rows: Array, settings: Analysis, items: Sequence[Measurement]
) -> None:
    """Each plug may have a bulk volume of its own."""
    if "bulk_volume" in table:
        stated = [bulk_volume_of(settings, item.metadata) for item in items]
        table["bulk_volume"][rows] = np.array(stated, float)


def derive_rock(table: dict[str, Array], settings: Analysis, grids: Sequence[Grid]) -> None:
    """Fill the rock's columns. An item with a porosity over 100% fails."""
    if "bulk_volume" not in table:
        return
    bulk = table["bulk_volume"]
    found = rock.rock_columns(settings, grids, table, table["calibration"] / bulk)
    over = found["porosity"] > 1
    for row in np.flatnonzero(over):
        table["message"][row] = rock.overfull(settings, found["porosity"][row], bulk[row])
    table["status"][over], table["verdict"][over] = Status.FAILED, 0
    table.update({name: np.where(over, np.nan, values) for name, values in found.items()})


def median_rock(
    columns: Mapping[str, Column], median: Mapping[str, float]
) -> dict[str, Any] | None:
    """The summary's `rock`, of the medians over the items."""
    if "bulk_volume" not in columns:
        return None
    described = columns["bulk_volume"].attributes
    return rock.rock_summary(described["rock"], described["constants"], median)
