"""What can be exported of discrete fits."""

from collections.abc import Sequence

from ..._base.types import Table
from ..._data.fit import PlainFit
from .csv import heading
from .formats import Contents


def fit_contents(fits: Sequence[PlainFit]) -> Contents:
    return Contents("A fit", {"components": lambda: _components(fits)})


def _components(fits: Sequence[PlainFit]) -> Table:
    own = ("amplitude", "amplitude_error", "fraction", "volume")
    shared = ["offset", "offset_error", "residual_rms", "noise", "verdict"]
    shared += ["position"] * ("position" in fits[0].summary)
    axes = fits[0].summary["axes"]
    values = [heading(a["name"] + end, a["unit"]) for end in ("", "_error") for a in axes]
    rows = [
        [
            summary.get("label", summary["input"]),
            number,
            *(row[key] for key in own),
            *row["value"],
            *row["value_error"],
            *(summary[key] for key in shared),
        ]
        for summary in (fit.summary for fit in fits)
        for number, row in enumerate(summary["components"], 1)
    ]
    return ["item", "component", *own, *values, *shared], rows
