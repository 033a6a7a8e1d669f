"""The report of one result."""

import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from ..._analysis.checks import PASSED, is_visible
from ..._analysis.intervals import BAND_WINDOW
from ..._data.grids import Grid
from ..._data.measurement import checksum
from ..._data.result import PlainResult
from ..._data.verdict import is_apart
from ..._pipeline.files import to_toml
from ..plots.diagnostics import convergence_figure, weight_figure
from ..plots.misfit import misfit_figure
from ..plots.solution import curves_figure, solution_figure, spread_figure
from ..text.notation import written
from ..text.parts import bounds_table, full_tables, repeatability_tables, unseen_note
from ..text.summary import level, solver_rows
from . import page
from .aside import made_aside
from .headlines import figure_cards, verdict_block
from .image import image_section
from .rock import rock_section

_LONGEST_VALUE = 300
_APART = (
    "These peaks are set apart, and not to be relied on. The data can be fitted as well without an "
    "unsupported peak, and one at the grid's edge may lie anywhere beyond it."
)


def result_page(result: PlainResult) -> str:
    summary = result.summary
    source, kind = summary["input"], _kind(result)
    with made_aside(lambda: "".join(_diagnostics(result))) as diagnostics:
        figures = [_solution(result), _parts(summary), _uncertainty(result)]
        figures.append(page.Html(diagnostics()))
    return page.page(
        ", ".join(PurePath(path).name or path for path in source.split(", ")) if source else kind,
        _subtitle(result),
        verdict_block(summary),
        page.cards(_headlines(summary)),
        rock_section(summary),
        *figures,
        _provenance(result),
    )


def _diagnostics(result: PlainResult) -> list[page.Html]:
    summary = result.summary
    names = [grid.name for grid in result.dimensions]
    misfit = misfit_figure(
        result.data,
        result.residual,
        result.data_axes,
        names,
        summary["noise"],
        mask=result.arrays.get("mask"),
    )
    return [
        page.section(
            "Fit and residual",
            page.figure(*misfit),
            page.bullets([PASSED[name] for name, passed in summary["checks"].items() if passed]),
        ),
        page.section(
            "Weight and convergence",
            page.facts(solver_rows(summary)),
            page.side_by_side(
                page.figure(
                    weight_figure(result), "The residual and the penalty at each weight tried."
                ),
                page.figure(convergence_figure(result), "The iterations of the last solve."),
            ),
        ),
    ]


def _kind(result: PlainResult) -> str:
    if result.summary["unknown"] == "image":
        return "Image"
    names = "–".join(grid.name for grid in result.dimensions)
    return f"{names} {'distribution' if len(result.dimensions) == 1 else 'map'}"


def _subtitle(result: PlainResult) -> str:
    bins, points = (" × ".join(f"{n:,}" for n in a.shape) for a in (result.image, result.data))
    cells = "pixels" if result.summary["unknown"] == "image" else "bins"
    return f"{_kind(result)} of {bins} {cells}, from {points} points"


def _headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    cards = figure_cards(summary)
    if summary.get("error") is not None:
        cards.append(("Error from the truth", f"{summary['error']:.1%}"))
    return [*cards, ("Converged", "yes" if summary["converged"] else "NO")]


def _solution(result: PlainResult) -> page.Html:
    summary, count = result.summary, len(result.dimensions)
    if summary["unknown"] == "image":
        return image_section(result)
    curves = "The amplitude in each bin, and its running sum."
    if not all(is_visible(grid, end) for grid in result.dimensions for end in grid.values[[0, -1]]):
        curves += " Grey lies beyond what the measurement can see."
    if summary.get("interval"):
        curves += (
            f" Bands are {level(summary['interval'])} intervals; that of the amplitude holds its "
            f"mean over {BAND_WINDOW:g} decades, as no data fix a single bin."
        )
    numbers = " Numbers mark the peaks." if summary["peaks"] else ""
    numbers += " Those in brackets are set apart." * any(map(is_apart, summary["peaks"]))
    if count == 1:
        return page.section("Distribution", page.figure(solution_figure(result), curves + numbers))
    caption = "The map and its marginals." if count == 2 else "Each pair of axes, the rest summed."
    caption += f" Contours lie at 3, 10, 25, 50 and 75% of the highest bin.{numbers}"
    return page.section(
        "Distribution",
        page.figure(solution_figure(result), caption),
        page.figure(curves_figure(result), f"Along each axis: {curves[0].lower()}{curves[1:]}"),
    )


def _parts(summary: Mapping[str, Any]) -> page.Html:
    parts = [*summary["peaks"], *summary["regions"]]
    if not parts:
        return page.Html()
    note = "Width is the standard deviation in decades, and depends on the weight."
    rest = 1 - sum(peak["fraction"] or 0.0 for peak in summary["peaks"])
    if rest >= 0.0005:
        note += f" Specks too small to count as peaks hold {rest:.1%}."
    if summary.get("interval"):
        note += (
            f" Small figures are {level(summary['interval'])} intervals, which allow for noise and "
            "for the bias of smoothing."
        )
    kept, apart = ([part for part in parts if is_apart(part) == which] for which in (False, True))
    blocks = [page.table(*table) for table in full_tables(summary, kept)]
    if apart:
        blocks += [page.paragraph(_APART), *(page.table(*t) for t in full_tables(summary, apart))]
    heading = "Peaks and regions" if summary["regions"] else "Peaks"
    return page.section(heading, *blocks, page.paragraph(f"{note} {unseen_note(parts)}"))


def _uncertainty(result: PlainResult) -> page.Html:
    summary = result.summary
    if not summary["uncertainty"]:
        return page.Html()
    repeatability = (
        "Repeatability is how far the result moves with fresh noise, over "
        f"{summary['uncertainty']['samples']} bootstrap samples at the same weight. It leaves out "
        "the bias of smoothing, so it is no measure of accuracy."
    )
    if (whole := summary["uncertainty"]["total"]) is None:
        return page.section(
            "Repeatability and data bounds", page.figure(spread_figure(result), repeatability)
        )
    parts = [*summary["peaks"], *summary["regions"], whole]
    bounds = (
        "Data bounds are the least and greatest amplitude over all non-negative distributions on "
        f"this grid that fit the data at {level(summary['uncertainty'])} confidence. No weight "
        "affects them. A peak's bounds cover all the bins nearer to it than to another."
    )
    return page.section(
        "Repeatability and data bounds",
        page.table(*bounds_table(summary, parts)),
        page.paragraph(repeatability),
        page.folded(
            "Repeatability of every figure",
            *(page.table(*table) for table in repeatability_tables(summary, parts)),
        ),
        page.paragraph(bounds),
    )


def _provenance(result: PlainResult) -> page.Html:
    pipeline = result.pipeline
    described = [
        ("Input", result.summary["input"]),
        ("Checksum", checksum(result.measurement)),
        ("Steps", ", ".join(pipeline.steps or ())),
        ("Model", pipeline.model),
        *((f"{grid.name} axis", _grid_text(grid)) for grid in result.dimensions if grid.kernel),
    ]
    metadata = [(str(key), _short(value)) for key, value in result.measurement.metadata.items()]
    versions = [pair for group in result.versions.values() for pair in group.items()]
    return page.section(
        "How it was made",
        page.bullets(result.summary["notes"]),
        page.facts(row for row in described if row[1]),
        page.folded("Pipeline", page.code(to_toml(pipeline))),
        page.folded("Metadata of the input", page.facts(metadata)),
        page.folded("Versions", page.facts(versions)),
    )


def _grid_text(grid: Grid) -> str:
    low, high = (written(end, grid.unit) for end in grid.values[[0, -1]])
    fixed = "".join(f", {name} {value:.4g}" for name, value in grid.parameters.items())
    return f"kernel '{grid.kernel}'{fixed}; {len(grid.values)} bins from {low} to {high}"


def _short(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
