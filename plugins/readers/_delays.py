"""Times as pulse programs write them: `20u`, `1.5m`, or plain seconds."""

import re

import numpy as np

from unspin.sdk import Array

_DELAY = re.compile(r"((?:\d{1,20}(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?)(?:([numµ])s?|s)?", re.ASCII)
_SECONDS = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, None: 1.0}


def parse_delays(text: str) -> Array | None:
    """The times of a list in seconds, or None if it is no such list."""
    words = re.sub(r"(?<=\d)[ \t](?=[numµ]?s\b|[numµ]\b)", "", text.lower()).split()
    matches = [_DELAY.fullmatch(word) for word in words]
    if not matches or not all(matches):
        return None
    return np.array([float(match[1]) * _SECONDS[match[2]] for match in matches if match])
