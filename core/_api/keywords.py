"""The keywords that are named as a command's flags, and stand for a field or an option."""

from collections.abc import Mapping
from typing import Any

from .._base.errors import InputError

FIELD_OF = {"kernel": "kernels", "grid": "grids", "axis": "axis_files"}
OPTION_OF = {
    "offset": "model.offset",
    "preconditioner": "solver.preconditioner",
    "line_search": "solver.line_search",
    "penalty": "solver.penalty",
    "shifts": "model.shifts",
    "slice": "model.slices",
    "pixels": "model.pixels",
    "region": "analysis.regions",
    "cutoff": "analysis.cutoffs",
    "calibration": "analysis.calibration",
    "rock": "analysis.rock",
    "bulk_volume": "analysis.bulk_volume",
    "relaxivity": "analysis.relaxivity",
    "uncertainty": "analysis.uncertainty",
}


def spelled_out(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a pipeline. A flag that is None or False is one that was not given."""
    fields = {key: v for key, v in keywords.items() if key not in FIELD_OF | OPTION_OF}
    flags = {
        k: v for k, v in keywords.items() if k not in fields and v is not None and v is not False
    }
    for flag, value in flags.items():
        if flag in OPTION_OF:
            if isinstance(options := fields.get("options") or {}, Mapping):
                fields["options"] = {**options, OPTION_OF[flag]: value}
        elif (other := fields.get(FIELD_OF[flag])) is not None and len(other):
            raise InputError(f"'{flag}' and '{FIELD_OF[flag]}' are one keyword. Give one of them.")
        else:
            fields[FIELD_OF[flag]] = value
    return fields


def check_flags(flags: Mapping[str, Any]) -> None:
    """For a function that takes data that have been read, and writes nothing."""
    for flag in flags:
        if flag in ("axis", "axis_files", "time_unit", "reader", "imaging"):
            raise TypeError(f"'{flag}' says how to read a file. Give it to `read`.")
        if flag not in (*FIELD_OF, *OPTION_OF, "without"):
            raise TypeError(f"got an unexpected keyword argument '{flag}'")
