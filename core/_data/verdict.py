"""Whether an answer holds, which is more than that its solver converged."""

import enum
from collections.abc import Mapping
from typing import Any


class Verdict(enum.IntEnum):
    """The numbers are those of a series' column, in which 0 marks an item without a result."""

    SOUND = 1
    DOUBTFUL = 2
    NO_SIGNAL = 3

    @property
    def word(self) -> str:
        return self.name.lower().replace("_", "-")

    def after(self, warned: bool) -> "Verdict":
        """No answer with a warning is sound."""
        return Verdict.DOUBTFUL if warned and self is Verdict.SOUND else self


def is_apart(part: Mapping[str, Any]) -> bool:
    """Whether it is a peak that the data do not need, or one pressed against the grid's edge."""
    return part.get("supported") is False or bool(part.get("at_edge"))
