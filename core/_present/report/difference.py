"""The sections of a report on the difference between two samples."""

from pathlib import PurePath

from ..._data.difference import PlainDifference
from ..._data.summary import quantities_in
from ..._pipeline.files import to_toml
from ..plots.difference import difference_figure
from ..text import difference as text
from ..text.notation import capitalized, stated
from . import page

_CURVES = (
    "Both distributions, and below them their difference with its band. The difference is averaged "
    "over half a decade, since no data fix a single bin."
)
_MAPS = " The maps' own difference has no band: judge it by the curves and the regions."


def difference_title(found: PlainDifference) -> str:
    names = (
        (PurePath(own[0]).name or own[0]) + f" and {len(own) - 1} more" * (len(own) > 1)
        for own in found.summary["inputs"].values()
    )
    return "{1} against {0}".format(*names)


def difference_cards(found: PlainDifference) -> list[page.Html]:
    summary = found.summary
    cards = [(name, own.replace(" (", "\n(")) for name, own in text.ratio_rows(summary)]
    said = text.answer(summary).replace(": ", "\n").replace(", ", "\n")
    notes = " ".join([text.intervals_note(summary), *summary["notes"]])
    return [page.cards([("Different", said), *cards]), page.paragraph(notes)]


def difference_sections(found: PlainDifference) -> list[page.Html]:
    summary = found.summary
    header, *regions = text.region_table(summary) or [[]]
    caption = _CURVES + _MAPS * (len(found.dimensions) > 1)
    each = [(side, one) for side, own in (("A", found.a), ("B", found.b)) for one in own]
    names = ["total", *(f"{grid.name}_log_mean" for grid in found.dimensions)]
    shown = [[q for q in quantities_in(one.summary) if q.name in names] for _, one in each]
    rows = [
        [
            ": ".join(dict.fromkeys([side, one.measurement.source])),
            *(stated(q, "\n{}") for q in own),
            one.summary["verdict"],
        ]
        for (side, one), own in zip(each, shown, strict=True)
    ]
    return [
        page.section("Distributions", page.figure(difference_figure(found), caption)),
        page.section("Regions", page.table(header, regions)),
        page.section(
            "Each measurement by itself",
            page.table(["", *(capitalized(q.label) for q in shown[0]), "Verdict"], rows),
            page.paragraph(
                "These intervals hold the error of smoothing, which like samples share. They may "
                "overlap although the samples differ."
            ),
            page.folded("Pipeline of the first", page.code(to_toml(found.a[0].pipeline))),
        ),
    ]
