"""What a solver returns."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from .._base.types import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer.

    Attributes
    ----------
    converged
        The solver's own word. The framework checks it against the stated objective.
    is_rough
        Whether it stopped as soon as the misfit was exact, as it may where `Task.is_trial`.
    state
        Anything that helps the same solver to start from here on the same operator.
    objective
        For a solver that chooses its own weights: the `Objective` at the weights it ended with.
    draws
        For a sampler: draws from its posterior, a row for each, of which x is the mean or another
        summary. All intervals and bands then come from them. x minimizes nothing, so `converged`
        is taken on the solver's word.
    details, arrays, warnings
        Kept with the result: values that JSON can hold, arrays, and what looks wrong.
    """

    x: Array
    _: KW_ONLY
    iterations: int = 0
    inner_iterations: int = 0
    converged: bool = True
    is_rough: bool = False
    state: Any = None
    objective: Any = None
    draws: Array | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
