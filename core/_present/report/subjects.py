"""The report: the verdict and the quantities, the sections of its kind, and how it was made."""

import json
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

from ..._data.diagnostic import where_explained
from ..._data.difference import PlainDifference
from ..._data.grids import Grid
from ..._data.measurement import checksum
from ..._data.quantity import Quantity
from ..._data.result import PlainResult
from ..._data.summary import Summary, diagnostics_in
from ..._pipeline.files import to_toml
from ..._storage.series import PlainSeries, attributes_of
from ..maps import leading_quantities
from ..text import summary as text
from ..text.notation import capitalized, stated, written
from . import page
from .difference import difference_cards, difference_sections, difference_title
from .fits import fit_sections
from .result import result_sections
from .series import series_sections

_LONGEST_VALUE, _CARDS_ABREAST = 300, 5
_OF_A_ROCK = (
    "Fluids are shares of the bulk volume. The intervals hold for these cut-offs and coefficients. "
    "Unless those were fitted to cores of this rock, a permeability may be off by a factor of ten."
)


def page_of(subject: Any, maps: Sequence[str] = ()) -> str:
    summary = subject.summary
    if isinstance(subject, PlainDifference):
        blocks = *difference_cards(subject), *_derived(summary), *difference_sections(subject)
        subtitle = "The change from sample A to sample B"
        return page.page(difference_title(subject), subtitle, _verdict(summary), *blocks)
    if isinstance(subject, PlainResult):
        subtitle, sections = result_sections(subject)
        sections.append(_provenance(subject, checksum(subject.measurement)))
    elif isinstance(subject, PlainSeries):
        subtitle, sections = series_sections(subject, maps)
        sections.append(_provenance(subject, attributes_of(subject)["checksum"]))
    else:
        subtitle, sections = fit_sections(subject)
    source = (summary["items"][0] if text.is_fit_series(summary) else summary)["input"] or ""
    return page.page(
        ", ".join(PurePath(path).name or path for path in source.split(", ")) or subtitle,
        subtitle,
        _verdict(summary),
        page.cards([*_asked_for(subject, maps), *_headlines(summary)]),
        page.facts([*text.fitted_rows(summary), *text.vendor_rows(summary)]),
        *_derived(summary),
        *sections,
    )


def _verdict(summary: Summary) -> page.Html:
    """Above its reasons and the notices. What was stored without one has the warnings alone."""
    word, found = summary.get("verdict"), diagnostics_in(summary)
    doubts = page.bullets([one for one in found if one.severity == "doubt"])
    notices = page.bullets([f"Notice: {one}" for one in found if one.severity == "notice"])
    heading = f"Verdict: {word}. " if word else "Warnings" if found else "No warnings."
    meaning = f"{capitalized(text.verdict_meaning(summary))}." if word else ""
    kind, pointer = word or ("doubtful" if found else "sound"), where_explained(found)
    return page.verdict(kind, heading, meaning, doubts, notices, page.paragraph(pointer))


def _asked_for(subject: Any, maps: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The shares of the regions whose maps were named."""
    for one in leading_quantities(subject, maps) if maps else ():
        if one.group == "region" and one.name in subject.summary.get("quantities", ()):
            yield _card(subject.summary, one)


def _headlines(summary: Summary) -> Iterator[tuple[str, str]]:
    for one in text.shown_quantities(summary):
        if not one.group or (one.group == "axis" and one.name.endswith("log_mean")):
            yield _card(summary, one)
    if summary.get("noise"):
        yield "Residual / noise", f"{summary['residual_rms'] / summary['noise']:.2f}"
    if summary.get("error") is not None:
        yield "Error from the truth", f"{summary['error']:.1%}"
    if not text.is_series(summary):
        yield "Converged", "yes" if summary["converged"] else "NO"
        return
    tried = summary["items"] - summary["status"]["skipped"]
    if summary.get("verdict"):
        yield "Sound", f"{summary['verdicts']['sound']:,} of {tried:,}"
    yield "Converged", f"{summary['status']['converged']:,} of {tried:,}"


def _card(summary: Summary, one: Quantity) -> tuple[str, str]:
    lines = [one.missing if one.value is None else stated(one, "\n{}"), one.meaning]
    label = capitalized(one.label) + ", median" * text.is_series(summary)
    return label, "\n".join(filter(None, lines))


def _derived(summary: Summary) -> Iterator[page.Html]:
    """A section for each plugin's quantities."""
    derived = [one for one in text.shown_quantities(summary) if one.group == "derived"]
    for owner in dict.fromkeys(one.owner for one in derived):
        cards = [_card(summary, one) for one in derived if one.owner == owner]
        rows = [cards[k : k + _CARDS_ABREAST] for k in range(0, len(cards), _CARDS_ABREAST)]
        kind = (summary.get("rock") or {}).get("kind") if owner == "rock" else None
        yield page.section(
            capitalized(owner) + (f": {kind}" if kind else ""),
            *map(page.cards, rows),
            page.paragraph(_OF_A_ROCK if kind and len(cards) > 2 else ""),
        )


def _provenance(subject: PlainResult | PlainSeries, digest: str) -> page.Html:
    summary, pipeline = subject.summary, subject.pipeline
    described = [
        *(text.method_rows(summary) if text.is_series(summary) else ()),
        ("Input", summary["input"]),
        ("Checksum", digest),
        ("Steps", ", ".join(pipeline.steps or ())),
        ("Model", pipeline.model),
        *((f"{grid.name} axis", _grid_text(grid)) for grid in subject.dimensions if grid.kernel),
    ]
    metadata = subject.measurement.metadata if isinstance(subject, PlainResult) else {}
    versions = [pair for group in subject.versions.values() for pair in group.items()]
    return page.section(
        "How it was made",
        page.bullets(summary["notes"]),
        page.facts(row for row in described if row[1]),
        page.folded("Pipeline", page.code(to_toml(pipeline))),
        page.folded(
            "Metadata of the input", page.facts((str(k), _short(v)) for k, v in metadata.items())
        ),
        page.folded("Versions", page.facts(versions)),
    )


def _grid_text(grid: Grid) -> str:
    low, high = (written(end, grid.unit) for end in grid.values[[0, -1]])
    fixed = "".join(f", {name} {value:.4g}" for name, value in grid.parameters.items())
    return f"kernel '{grid.kernel}'{fixed}; {len(grid.values)} bins from {low} to {high}"


def _short(value: Any) -> str:
    whole = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return whole if len(whole) <= _LONGEST_VALUE else f"{whole[:_LONGEST_VALUE]}…"
