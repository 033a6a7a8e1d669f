"""What a series keeps of each item."""

from collections.abc import Sequence

from .._analysis.regions import Region
from .._analysis.settings import is_distribution
from .._data.grids import Grid
from .._storage.layout import Column, Status

_OF_THE_SOLVE = ("noise", "residual_rms", "weight", "objective", "gap", "distance")


def columns_for(
    grids: Sequence[Grid], regions: Sequence[Region], calibrated: bool, distributions: bool
) -> list[Column]:
    meanings = {
        "flag_values": [status.value for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    columns = [Column("status", "u1", attributes=meanings), Column("total")]
    columns += [Column("volume")] if calibrated else []
    for grid in (grid for grid in grids if is_distribution([grid])):
        unit = {"unit": grid.unit}
        columns += [Column(f"{grid.name}_{key}", attributes=unit) for key in ("log_mean", "mode")]
        columns += [Column(f"{grid.name}_{key}") for key in grid.parameters]
    for k, region in enumerate(regions, 1):
        named = {"region": region.name}
        columns += [
            Column(f"region{k}_{key}", attributes=named) for key in ("amplitude", "fraction")
        ]
    columns += [*map(Column, _OF_THE_SOLVE), Column("iterations", "<i4"), Column("converged", "?")]
    columns.append(Column("message", "O"))
    shape = tuple(len(grid.values) for grid in grids)
    return [*columns, Column("distribution", shape=shape)] if distributions else columns
