"""The entries of docs/warnings.md, which warnings name in brackets at their end."""

import re

from . import DOCS

_PAGE = (DOCS / "warnings.md").read_text(encoding="utf-8")
ENTRIES = set(re.findall(r"^### (.*)", _PAGE, re.MULTILINE))


def named_entry(warning: str) -> str | None:
    found = re.search(r" \[([a-z-]+)\]$", warning)
    return found[1] if found and found[1] in ENTRIES else None
