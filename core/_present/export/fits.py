"""The components of discrete fits as a table."""

from ..._base.types import Table
from ..._data.summary import Summary
from .csv import heading


def components_table(whole: Summary) -> Table:
    fits = whole.get("items", [whole])
    own = ("amplitude", "amplitude_error", "fraction", "volume")
    shared = ["offset", "offset_error", "residual_rms", "noise", "verdict"]
    shared += ["position"] * ("position" in fits[0])
    axes = fits[0]["axes"]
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
        for summary in fits
        for number, row in enumerate(summary["components"], 1)
    ]
    return ["item", "component", *own, *values, *shared], rows
