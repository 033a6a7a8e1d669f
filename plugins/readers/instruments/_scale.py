"""The settings on which the scale of a signal may depend, as keys of its metadata."""

import re
from typing import Any

_NUMBER = re.compile(r"[-+]?\d{1,12}([.,]\d*)?")


def scale_settings(receiver_gain: str, scans: str) -> dict[str, Any]:
    """No decay needs them, so one that is no number is left out, as if it were not stated."""
    texts = {"receiver_gain": receiver_gain, "scans": scans}
    found = {key: _NUMBER.match(text) for key, text in texts.items()}
    return {key: float(match[0].replace(",", ".")) for key, match in found.items() if match}
