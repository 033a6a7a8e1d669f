"""How a message names an option, so that each interface can show it in its own words.

It stands in backticks, as `time_unit` or with a value as `kernels=ir,t2`. The name is a keyword of
the Python functions, or the key of a plugin's option, as in `drop-echoes.count=1`.
"""

import re
from collections.abc import Callable

_MENTION = re.compile(r"`([a-z][\w.-]*)(?:=([^`]*))?`")


def settings_in(message: str) -> dict[str, str]:
    """The options that it names with a value. One that ends in … is left for the user to find."""
    found = _MENTION.findall(message)
    return {name: value for name, value in found if value and not value.endswith("…")}


def reworded(message: str, word: Callable[[str, str | None], str | None]) -> str:
    """With `word(name, value)` in place of each mention, unless that is None."""
    return _MENTION.sub(lambda found: word(found[1], found[2]) or found[0], message)
