"""Times of day in place of echo times, as LabVIEW and data loggers write them."""

import re
from collections.abc import Sequence

import numpy as np

from unspin.sdk import Array, InputError

_CLOCK = re.compile(
    r"(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ T_]+)?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
    r" ?(?:[AP]M|Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_HOUR = 3600


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def clock_seconds(cells: Sequence[str]) -> Array:
    """The seconds that a clock shows, counted on past the hour, noon or midnight."""
    found = [_CLOCK.fullmatch(cell) for cell in cells]
    if not all(found):
        raise InputError(
            f"Row {found.index(None) + 1} holds '{cells[found.index(None)][:40]}' among its clock "
            "times. Correct or remove it."
        )
    parts = [[float(part.replace(",", ".")) for part in m.groups("0")] for m in found if m]
    shown = np.array(parts) @ [_HOUR, 60, 1]
    steps = np.diff(shown) % _HOUR
    if not ((steps > 0) & (steps < _HOUR / 2)).all():
        raise InputError(
            "Its clock times do not rise from each row to the next. Save them with all their "
            "decimals, or give the echo times with `axis_files`."
        )
    return shown[0] + np.r_[0, np.cumsum(steps.round(9))]
