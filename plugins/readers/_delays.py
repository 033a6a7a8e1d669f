"""Times as pulse programs write them: `20u`, `1.5m`, or plain seconds."""

import re
from pathlib import Path

import numpy as np

from unspin.sdk import Array, to_si

from ._files import head, read_lines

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


def listed_words(path: Path) -> str:
    """The entries of one of TopSpin's lists, without its comments."""
    return " ".join(line.split("#")[0].split(";")[0] for line in read_lines(path))


def read_delay_list(path: Path) -> Array | None:
    """The times of a file that is one of TopSpin's lists, by its name or by suffixes like 20m."""
    place = f"{path.parent.parent.name}/{path.parent.name}"
    named = re.fullmatch(r"(v[dp])list(?:\.txt)?", path.name) or re.fullmatch(
        "lists/(v[dp])", place
    )
    if named or re.search(r"^\s*[\d.]+ ?[num]\s*$", head(path), re.MULTILINE):
        return parse_delays(listed_words(path), "us" if named and named[1] == "vp" else "s")
    return None
