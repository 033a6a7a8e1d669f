"""A built-in warning ends with the name of its entry in the manual, as in `[cut-short]`."""

import re
from collections.abc import Iterable

_NAME = re.compile(r" \[[a-z-]+\]$")


def where_explained(warnings: Iterable[str]) -> str:
    """A sentence that leads to the entries; nothing if no warning names one."""
    if not any(map(_NAME.search, warnings)):
        return ""
    return "The manual explains each name in brackets, in docs/warnings.md."
