"""Times as pulse programs write them: `20u`, `1.5m`, or plain seconds."""

import re

import numpy as np

from unspin.sdk import Array, to_si

_DELAY = re.compile(
    r"((?:\d{1,20}(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?)(?:([numµ])s?|(s))?", re.ASCII
)


def parse_delays(text: str, bare: str = "s") -> Array | None:
    """The times of a list in seconds, or None if it is no such list. `bare` is the default unit."""
    words = re.sub(r"(?<=\d)[ \t](?=[numµ]?s\b|[numµ]\b)", "", text.lower()).split()
    matches = [_DELAY.fullmatch(word) for word in words]
    if not matches or not all(matches):
        return None
    units = [f"{m[2]}s" if m[2] else m[3] or bare for m in matches if m]
    return np.array([to_si(m[1] + u, "s") for m, u in zip(matches, units, strict=True) if m])
