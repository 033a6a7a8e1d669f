"""What a result, a series, fits or a comparison can give to an exporter."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..._base.errors import InputError
from ..._data.comparison import PlainComparison
from ..._data.difference import PlainDifference
from ..._data.result import PlainResult
from ..._plugins.exporter import Contents
from ..._storage.series import PlainSeries
from . import result, series
from .comparison import runs_table
from .difference import changes_table
from .fits import components_table
from .images import image_volume, save_pixels


def contents_of(
    subject: Any, table: str | None = None, pixels: bool = False, maps: Sequence[str] = ()
) -> Contents:
    """`table` and `pixels` are those of `Result.export`, and `maps` that of `Series.export`."""
    is_image = isinstance(subject, PlainResult) and subject.summary["unknown"] == "image"
    if pixels and not is_image:
        raise InputError("Only an image has pixels. Leave out `pixels`.")
    if pixels:
        return Contents(plot=partial(save_pixels, subject))
    if table and not isinstance(subject, PlainResult | PlainSeries):
        raise InputError("Only a result or a series has several tables. Leave out `table`.")
    if maps and not isinstance(subject, PlainSeries):
        raise InputError("Only a series has maps. Leave out `maps`.")
    forms: dict[str, Any] = {"source": subject, "plot": partial(_save_plot, subject, maps)}
    if isinstance(subject, PlainResult):
        forms["volumes"] = {"": partial(image_volume, subject)} if is_image else {}
        forms["variables"] = partial(result.variables, subject)
        return Contents(table=result.table_maker(subject, table), **forms)
    if isinstance(subject, PlainSeries):
        forms |= {
            "volumes": series.maps(subject, maps),
            "variables": partial(series.variables, subject),
        }
        return Contents(table=series.table_maker(subject, table), **forms)
    if isinstance(subject, PlainDifference):
        return Contents(table=partial(changes_table, subject.summary), **forms)
    if isinstance(subject, PlainComparison):
        return Contents(table=partial(runs_table, subject), **forms)
    return Contents(table=partial(components_table, subject.summary), **forms)


def _save_plot(subject: Any, maps: Sequence[str], path: Path) -> None:
    from ..plots.style import save_figure
    from ..plots.subjects import figure_of

    save_figure(figure_of(subject, maps), path, path.name.lower().rpartition(".")[2])
