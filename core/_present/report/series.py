"""The report of a series."""

import itertools
import math
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np

from ..._base.json import plain
from ..._data.verdict import Verdict
from ..._pipeline.files import to_toml
from ..._storage.layout import Status, indices, item_name
from ..._storage.series import PlainSeries, attributes_of, chunks_of
from ..plots.series import course_figure, is_image, items_per_column, maps_figure, mean_figure
from ..text.notation import with_interval
from ..text.series import method_rows
from . import page
from .headlines import figure_cards, verdict_block
from .positions import series_section
from .rock import rock_section

_MOST_ROWS = 200
_OPEN_ROWS = 30


def series_page(series: PlainSeries) -> str:
    summary = series.summary
    names = "–".join(grid.name for grid in series.dimensions)
    kind = f"{names} {'distributions' if len(series.dimensions) == 1 else 'maps'}"
    items = " × ".join(f"{length:,}" for length in series.shape)
    bins = " × ".join(str(len(grid)) for grid in series.grids)
    versions = [pair for group in series.versions.values() for pair in group.items()]
    described = [("Input", summary["input"]), ("Checksum", attributes_of(series)["checksum"])]
    return page.page(
        PurePath(summary["input"] or "").name or "Series",
        f"{items} {kind} of {bins} bins",
        verdict_block(summary),
        page.cards(_headlines(summary)),
        series_section(series),
        rock_section(summary),
        _figures(series),
        _bad_items(series),
        _all_items(series),
        page.section(
            "How it was made",
            page.bullets(summary["notes"]),
            page.facts([*method_rows(summary), *(row for row in described if row[1])]),
            page.folded("Pipeline", page.code(to_toml(series.pipeline))),
            page.folded("Versions", page.facts(versions)),
        ),
    )


def _headlines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    status = summary["status"]
    tried = summary["items"] - status["skipped"]
    cards = [(f"{name}, median", text) for name, text in figure_cards(summary)]
    if summary.get("verdict"):
        cards.append(("Sound", f"{summary['verdicts']['sound']:,} of {tried:,}"))
    return [*cards, ("Converged", f"{status['converged']:,} of {tried:,}")]


def _figures(series: PlainSeries) -> page.Html:
    mean = page.figure(mean_figure(series), "The mean distribution of all items.")
    if is_image(series):
        caption = "Colours span the 1st to the 99th percentile. Grey items have no result."
        return page.section("Maps", page.figure(maps_figure(series), caption), mean)
    caption = "The figures of each item."
    if "distribution" in series.columns:
        caption = "Each item's distribution as a column, above its figures."
    if series.summary.get("interval"):
        caption += " Bands are the items' intervals."
    if (width := items_per_column(series)) > 1:
        caption += f" Each point is the mean of {width:,} neighbours."
    if series.summary["status"]["failed"] or series.summary["status"]["skipped"]:
        caption += " Red lines mark where there is no result."
    return page.section("Along the series", page.figure(course_figure(series), caption), mean)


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
    shown = {"total": ("Total", ""), "volume": ("Volume", "")}
    for grid in series.dimensions:
        shown[f"{grid.name}_log_mean"] = (f"{grid.name} log mean", grid.unit)
        shown[f"{grid.name}_mode"] = (f"{grid.name} mode", grid.unit)
    for k, region in enumerate(series.summary["regions"], 1):
        shown[f"region{k}_fraction"] = (region["name"], "%")
    shown |= {"porosity": ("Porosity", "%"), "sdr": ("SDR", "mD"), "coates": ("Coates", "mD")}
    shown |= {"residual_rms": ("Residual", ""), "noise": ("Noise", ""), "weight": ("Weight", "")}
    shown = {name: heading for name, heading in shown.items() if name in series.columns}
    ends = [
        name + end for name in shown for end in ("_low", "_high") if name + end in series.columns
    ]

    def cell(row: dict[str, Any], name: str) -> str:
        value, low, high = (plain(row.get(name + end)) for end in ("", "_low", "_high"))
        return "\n".join(filter(None, with_interval(value, (low, high), shown[name][1])))

    def fate(row: dict[str, Any]) -> str:
        if row["status"] == Status.CONVERGED and row.get("verdict"):
            return Verdict(row["verdict"]).word
        return Status(row["status"]).name.lower().replace("_", " ")

    names = [*shown, *ends, *({"verdict"} & set(series.columns))]
    rows = [
        [name, *(cell(row, column) for column in shown), fate(row)]
        for name, row in _rows(series, names, list(Status))
    ]
    table = page.table(["Item", *(title for title, _ in shown.values()), "Verdict"], rows)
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
