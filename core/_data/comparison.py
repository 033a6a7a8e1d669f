"""The runs of a comparison, and their figures."""

from dataclasses import dataclass, field
from typing import Any

from .._base.types import Array

COLUMNS = (
    *("solver", "factorization", "rank", "group", "weight", "status", "converged"),
    *("setup_seconds", "solve_seconds", "iterations", "inner_iterations"),
    *("objective", "gap", "kkt", "difference", "residual_rms", "error", "message"),
)


@dataclass(eq=False)
class Run:
    """`figures` has a value or None for each of `COLUMNS`; `trace` has columns against time."""

    figures: dict[str, Any]
    trace: dict[str, Array] = field(default_factory=dict)
    x: Array | None = None

    @property
    def label(self) -> str:
        solver, factorization, rank = (self.figures[key] for key in COLUMNS[:3])
        parts = [solver, factorization, None if rank is None else f"rank {rank}"]
        return ", ".join(filter(None, parts))


@dataclass(frozen=True)
class Comparison:
    """Runs with the same `group` minimize the same objective at the same weight."""

    source: str
    runs: list[Run]
    notes: list[str]
    warnings: list[str]
