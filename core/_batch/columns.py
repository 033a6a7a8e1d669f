"""What a series keeps of each item."""

from collections.abc import Sequence
from typing import Any

from .._analysis.regions import Region
from .._analysis.settings import is_distribution
from .._base.types import Array
from .._data.grids import Grid
from .._data.verdict import Verdict
from .._storage.layout import Column, Status

_OF_THE_SOLVE = ("noise", "residual_rms", "weight", "objective", "gap", "distance")
ENDS = ("_low", "_high")


def columns_for(
    grids: Sequence[Grid],
    regions: Sequence[Region],
    calibrated: bool,
    distributions: bool,
    offset: bool = False,
) -> list[Column]:
    columns = [_flags("status", {status: status.name.lower() for status in Status})]
    columns += [*_with_interval("total"), *(_with_interval("volume") if calibrated else [])]
    columns += [Column("offset")] if offset else []
    for grid in (grid for grid in grids if is_distribution([grid])):
        columns += _with_interval(f"{grid.name}_log_mean", unit=grid.unit)
        columns.append(Column(f"{grid.name}_mode", attributes={"unit": grid.unit}))
        columns += [Column(f"{grid.name}_{key}") for key in grid.parameters]
    for k, region in enumerate(regions, 1):
        for key in ("amplitude", "fraction"):
            columns += _with_interval(f"region{k}_{key}", region=region.name)
    columns += [*map(Column, _OF_THE_SOLVE), Column("iterations", "<i4"), Column("converged", "?")]
    columns.append(_flags("verdict", {0: "none"} | {verdict: verdict.word for verdict in Verdict}))
    columns.append(Column("message", "O"))
    shape = tuple(len(grid.values) for grid in grids)
    return [*columns, Column("distribution", shape=shape)] if distributions else columns


def derive(table: dict[str, Array]) -> None:
    """Fill the columns that follow from the others."""
    table["converged"] = table["status"] == Status.CONVERGED
    for end in ("", *ENDS):
        if f"volume{end}" in table:
            table[f"volume{end}"] = table[f"total{end}"] * table["calibration"]
    if "verdict" in table:
        warned = (table["verdict"] == Verdict.SOUND) & (table["message"] != "")
        table["verdict"][warned] = Verdict.DOUBTFUL


def _with_interval(name: str, **attributes: Any) -> list[Column]:
    return [Column(name + end, attributes=attributes) for end in ("", *ENDS)]


def _flags(name: str, words: dict[Any, str]) -> Column:
    meanings = {"flag_values": [int(k) for k in words], "flag_meanings": " ".join(words.values())}
    return Column(name, "u1", attributes=meanings)
