"""The report's section on a rock, and on the vendor's own answer."""

from collections.abc import Mapping
from typing import Any

from ..text.rock import rock_figures, rock_rows, vendor_rows
from . import page

# The porosity and the fluids have a row, and the permeabilities another.
_FLUIDS = 4
_NOTE = (
    "Fluids are shares of the bulk volume. The intervals hold for these cut-offs and coefficients. "
    "Unless those were fitted to cores of this rock, a permeability may be off by a factor of ten."
)


def rock_section(summary: Mapping[str, Any]) -> page.Html:
    vendor, figures = page.facts(vendor_rows(summary)), rock_figures(summary)
    if not (rock := summary.get("rock")):
        return vendor
    median = ", median" if "items" in summary else ""
    cards = [(name + median, "\n".join(filter(None, lines))) for name, *lines in figures]
    return page.section(
        f"Rock: {rock['kind']}" if rock["kind"] else "Rock",
        page.cards(cards[:_FLUIDS]) if cards else page.facts(rock_rows(summary)),
        *([page.cards(cards[_FLUIDS:])] if cards[_FLUIDS:] else []),
        page.paragraph(_NOTE if len(cards) > 1 else ""),
        vendor,
    )
