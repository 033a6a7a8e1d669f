"""The sections of a report on one result."""

from collections.abc import Mapping
from typing import Any

from ..._analysis.checks import PASSED, is_visible
from ..._analysis.intervals import BAND_WINDOW
from ..._data.result import PlainResult
from ..._data.verdict import is_apart
from ..plots.diagnostics import convergence_figure, weight_figure
from ..plots.misfit import misfit_figure
from ..plots.solution import curves_figure, solution_figure, spread_figure
from ..text.notation import level
from ..text.parts import bounds_table, full_tables, repeatability_tables, unseen_note
from ..text.summary import method_rows, source_of
from . import page

_BESIDE_PLAIN = (
    "The reconstruction and the plain Fourier image of the same data, on one grey scale. Their "
    "difference is what was removed or restored. For a full scan in a uniform field it should look "
    "like noise; anatomy in it is detail that the image has lost."
)
_APART = (
    "These peaks are set apart, and not to be relied on. The data can be fitted as well without an "
    "unsupported peak, and one at the grid's edge may lie anywhere beyond it."
)


def result_sections(result: PlainResult) -> tuple[str, list[page.Html]]:
    """The subtitle, and the sections."""
    bins, points = (" × ".join(f"{n:,}" for n in a.shape) for a in (result.image, result.data))
    names = "–".join(grid.name for grid in result.dimensions)
    what = f"{names} {'distribution' if len(result.dimensions) == 1 else 'map'} of {bins} bins"
    if result.summary["unknown"] == "image":
        what = f"Image of {bins} pixels"
    sections = [_solution(result), _parts(result.summary), _uncertainty(result), *_fit(result)]
    return f"{what}, from {points} points", sections


def _fit(result: PlainResult) -> list[page.Html]:
    summary = result.summary
    return [
        page.section(
            "Fit and residual",
            page.figure(*misfit_figure(result)),
            page.bullets(
                [
                    PASSED[name]
                    for name, passed in summary["checks"].items()
                    if passed and name in PASSED
                ]
            ),
        ),
        page.section(
            "Weight and convergence",
            page.facts(method_rows(summary)),
            page.side_by_side(
                page.figure(
                    weight_figure(result), "The residual and the penalty at each weight tried."
                ),
                page.figure(convergence_figure(result), "The iterations of the last solve."),
            ),
        ),
    ]


def _solution(result: PlainResult) -> page.Html:
    summary, count = result.summary, len(result.dimensions)
    if summary["unknown"] == "image":
        caption = _BESIDE_PLAIN if "plain" in result.arrays else "The reconstruction."
        return page.section("Image", page.figure(solution_figure(result), caption))
    curves = "The amplitude in each bin, and its running sum."
    if not all(is_visible(grid, end) for grid in result.dimensions for end in grid.values[[0, -1]]):
        curves += " Grey lies beyond what the measurement can see."
    if ends := summary.get("interval"):
        window = f"; that of the amplitude holds its mean over {BAND_WINDOW:g} decades"
        own = source_of(ends) or f"{window}, as no data fix a single bin"
        curves += f" Bands are {level(ends)} intervals{own}."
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
    if ends := summary.get("interval"):
        own = source_of(ends) or ", which allow for noise and for the bias of smoothing"
        note += f" In small type are {level(ends)} intervals{own}."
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
            "Repeatability of every quantity",
            *(page.table(*table) for table in repeatability_tables(summary, parts)),
        ),
        page.paragraph(bounds),
    )
