"""What stands at the top of the report of a result and of a series."""

from collections.abc import Mapping
from typing import Any

from ..text.notation import with_interval
from ..text.summary import VERDICTS
from . import page


def verdict_block(summary: Mapping[str, Any]) -> page.Html:
    word = summary.get("verdict")
    meaning = f"{VERDICTS[word].capitalize()}." if word else ""
    return page.verdict(word, meaning, summary["warnings"])


def figure_cards(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The total, the volume and the log means, each above its interval; and the residual."""
    ends = summary.get("interval") or {}
    figures = (
        [("Total amplitude", summary["total"], ends.get("total"), "")]
        if summary["unknown"] != "image"
        else []
    )
    figures.append(("Volume", summary["volume"], ends.get("volume"), ""))
    figures.append(("Offset", summary.get("offset"), None, ""))
    for k, axis in enumerate(summary["axes"]):
        own = ends["log_mean"][k] if ends else None
        figures.append((f"{axis['name']} log mean", axis["log_mean"], own, axis["unit"]))
    cards = [
        (name, "\n".join(filter(None, with_interval(value, own, unit))))
        for name, value, own, unit in figures
        if value is not None and summary.get("verdict") != "no-signal"
    ]
    if summary["noise"]:
        cards.append(("Residual / noise", f"{summary['residual_rms'] / summary['noise']:.2f}"))
    return cards
