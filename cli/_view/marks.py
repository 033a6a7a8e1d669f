"""Cut-offs and regions, between the text of a pipeline and places on a plot."""

import contextlib
import re
from collections.abc import Sequence

from unspin import InputError, Pipeline
from unspin.sdk import Grid, to_si

_MOST_CORNERS = 24


def typed(value: float, unit: str = "") -> str:
    """To three figures, and short times in ms."""
    if unit == "s" and value < 1:
        return f"{value / to_si('ms', unit):.3g}ms"
    return f"{value:.3g}{unit if unit == 's' else ''}"


def listed(pipeline: Pipeline, name: str) -> list[str]:
    """The texts of the cut-offs or the regions."""
    given = pipeline.options.get(f"analysis.{name}", ())
    texts = [str(text) for text in (given if isinstance(given, tuple) else [given])]
    if name == "cutoffs":
        return [part.strip() for text in texts for part in text.split(",") if part.strip()]
    return texts


def main_axis(grids: Sequence[Grid]) -> Grid:
    """The axis of a cut-off that names none."""
    return [grids[-1], *(grid for grid in grids if grid.name.startswith("T2"))][-1]


def cutoff_text(value: float, grid: Grid, grids: Sequence[Grid]) -> str:
    return f"{grid.name}=" * (len(grids) > 1) + typed(value, grid.unit)


def cutoff_place(text: str, grid: Grid, grids: Sequence[Grid]) -> float | None:
    """None if it lies on another axis, or cannot be read."""
    name, _, value = text.rpartition("=")
    with contextlib.suppress(InputError):
        if (name.strip() or main_axis(grids).name).lower() == grid.name.lower():
            return to_si(value, grid.unit)
    return None


def box_text(grids: Sequence[Grid], ends: Sequence[Sequence[float]]) -> str:
    return ", ".join(
        f"{grid.name}={typed(min(pair), grid.unit)}:{typed(max(pair), grid.unit)}"
        for grid, pair in zip(grids, ends, strict=True)
    )


def polygon_text(grids: Sequence[Grid], corners: Sequence[Sequence[float]]) -> str:
    fewer = corners[:: -(-len(corners) // _MOST_CORNERS)]
    texts = (" ".join(map(typed, corner, (grid.unit for grid in grids))) for corner in fewer)
    return f"polygon({'; '.join(dict.fromkeys(texts))})"


def outline(text: str, grids: Sequence[Grid]) -> list[list[float]]:
    """The corners of a polygon or of a box on two axes; none for a region of another form."""
    with contextlib.suppress(InputError, ValueError):
        if polygon := re.search(r"polygon\s*\((.*)\)", text):
            corners = [corner.replace(",", " ").split() for corner in polygon[1].split(";")]
        else:
            ranges = (
                re.search(rf"(?<!/){re.escape(g.name)}=([^:,]+):([^,]+)", text) for g in grids
            )
            (a, b), (c, d) = (found.groups() for found in ranges if found)
            corners = [[a, c], [a, d], [b, d], [b, c]]
        return [[to_si(v, g.unit) for v, g in zip(one, grids, strict=True)] for one in corners]
    return []
