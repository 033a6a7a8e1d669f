"""Times as pulse programs write them: `20u`, `1.5m`, or plain seconds."""

import re

import numpy as np

from unspin.sdk import Array, to_si

_DELAY = re.compile(r"((?:\d{1,20}(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?)(?:([numµ])s?|s)?", re.ASCII)


def parse_delays(text: str) -> Array | None:
    """The times of a list in seconds, or None if it is no such list."""
    words = re.sub(r"(?<=\d)[ \t](?=[numµ]?s\b|[numµ]\b)", "", text.lower()).split()
    matches = [_DELAY.fullmatch(word) for word in words]
    if not matches or not all(matches):
        return None
    return np.array([to_si(f"{match[1]}{match[2] or ''}s", "s") for match in matches if match])
