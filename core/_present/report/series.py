"""The sections of a report on a series."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._data.quantity import Quantity, from_columns
from ..._data.summary import quantities_in
from ..._data.verdict import Verdict
from ..._storage.layout import Status, indices, item_name
from ..._storage.series import PlainSeries, chunks_of
from ..maps import is_fit
from ..plots.maps import is_image, maps_figure
from ..plots.series import course_figure, has_few_items, items_per_column, mean_figure
from ..text.notation import capitalized, stated
from ..text.parts import label_table
from . import page
from .positions import series_section

_MOST_ROWS = 200
_OPEN_ROWS = 30
_NO_CELLS = ("label", "position", "distribution")


def series_sections(series: PlainSeries, maps: Sequence[str]) -> tuple[str, list[page.Html]]:
    """The subtitle, and the sections."""
    names = "–".join(grid.name for grid in series.dimensions)
    kind = f"{names} {'distributions' if len(series.dimensions) == 1 else 'maps'}"
    items = " × ".join(f"{length:,}" for length in series.shape)
    bins = " × ".join(str(len(grid)) for grid in series.grids)
    sections = [series_section(series), _plots(series, maps), _labels(series)]
    sections += [_bad_items(series), _all_items(series)]
    if is_fit(series):
        return f"{items} fits, by {series.summary['solver']}", sections
    return f"{items} {kind} of {bins} bins", sections


def _labels(series: PlainSeries) -> page.Html:
    if "labels" not in series.summary:
        return page.Html()
    header, *rows = label_table(series.summary, _MOST_ROWS)
    note = (
        "Each value and its interval are those of the region's pooled signal. The spread is the "
        "median of its voxels' own values, and their standard deviation."
    )
    if (count := len(series.summary["labels"])) > len(rows):
        note += f" A CSV export lists all {count:,}."
    return page.section("Regions", page.table(header, rows), page.paragraph(note))


def _plots(series: PlainSeries, maps: Sequence[str]) -> page.Html:
    mean = page.figure(mean_figure(series), "The mean distribution of all items.")
    if is_image(series):
        caption = "Colours span the 1st to the 99th percentile. Blank items have no result."
        return page.section("Maps", page.figure(maps_figure(series, maps), caption), mean)
    caption = "The quantities of each item."
    if "distribution" in series.columns:
        form = "curve" if has_few_items(series) else "column"
        caption = f"Each item's distribution as a {form}, above its quantities."
    if series.summary.get("interval"):
        caption += " Bands are the items' intervals."
    if (width := items_per_column(series)) > 1:
        caption += f" Each point is the mean of {width:,} neighbours."
    if series.summary["status"]["failed"] or series.summary["status"]["skipped"]:
        caption += " Red lines mark where there is no result."
    return page.section("Along the series", page.figure(course_figure(series, maps), caption), mean)


def _bad_items(series: PlainSeries) -> page.Html:
    count = sum(series.summary["status"][key] for key in ("failed", "not_converged"))
    if not count:
        return page.Html()
    bad = _rows(series, ["message"], [Status.FAILED, Status.NOT_CONVERGED])
    shown = [(name, row["message"]) for name, row in itertools.islice(bad, _MOST_ROWS)]
    more = f"And {count - len(shown):,} more; a CSV export lists all." if count > len(shown) else ""
    return page.section("Items that went wrong", page.facts(shown), page.paragraph(more))


def _all_items(series: PlainSeries) -> page.Html:
    if is_image(series) or math.prod(series.shape) > _MOST_ROWS:
        return page.Html()
    shown = [
        one
        for one in (*quantities_in(series.summary), Quantity("weight", np.ones(1)))
        if one.value is not None and (one.group != "region" or one.unit)
        if one.name != "weight" or (series.summary["per_item"] and not is_fit(series))
    ]

    def fate(row: dict[str, Any]) -> str:
        if row["status"] == Status.CONVERGED and row.get("verdict"):
            return Verdict(row["verdict"]).word
        return Status(row["status"]).name.lower().replace("_", " ")

    rows = [
        [name, *(stated(from_columns(one, row), "\n{}") for one in shown), fate(row)]
        for name, row in _rows(series, [n for n in series.columns if n not in _NO_CELLS], [*Status])
    ]
    table = page.table(["Item", *(capitalized(one.label) for one in shown), "Verdict"], rows)
    folded = page.folded(f"All {len(rows)} items", table)
    return page.section("Items", table if len(rows) <= _OPEN_ROWS else folded)


def _rows(
    series: PlainSeries, names: list[str], fates: list[Status]
) -> Iterator[tuple[str, dict[str, Any]]]:
    labels = series["label"].tolist() if "label" in series.columns else None
    for box, chunk in chunks_of(series, [*names, "status"]):
        where = indices(box)
        for k in np.flatnonzero(np.isin(chunk["status"], fates)):
            yield item_name(where[k].tolist(), labels), {n: v[k] for n, v in chunk.items()}
