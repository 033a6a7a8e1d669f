"""The runs of a comparison, and their figures."""

from dataclasses import dataclass, field
from typing import Any

from .._base.json import plain
from .._base.types import Array

COLUMNS = (
    *("solver", "factorization", "rank", "group", "weight", "status", "converged"),
    *("setup_seconds", "solve_seconds", "iterations", "inner_iterations"),
    *("objective", "gap", "kkt", "difference", "residual_rms", "error", "message"),
    *("factor_seconds", "factor_error"),
)
#: What `conditioning` adds.
CONDITIONING = ("condition_before", "condition", "condition_estimated")


@dataclass(eq=False)
class Run:
    """One row of a comparison.

    Attributes
    ----------
    figures, varied
        A value or None for each column, and the values of the keys that were varied.
    trace
        Columns with a row for some of the iterates.
    inner
        Of the last Newton matrix: the eigenvalues `before` and `after` preconditioning, and the
        relative `residuals` of conjugate gradients on it.
    """

    figures: dict[str, Any]
    trace: dict[str, Array] = field(default_factory=dict)
    x: Array | None = None
    is_sampled: bool = False
    varied: dict[str, Any] = field(default_factory=dict)
    inner: dict[str, Array] = field(default_factory=dict)

    @property
    def label(self) -> str:
        solver, factorization, rank = (self.figures[key] for key in COLUMNS[:3])
        parts = [solver, factorization, None if rank is None else f"rank {rank}"]
        parts += [
            f"{k} {v}" for k, v in self.varied.items() if v is not None and k not in COLUMNS[:3]
        ]
        return ", ".join(filter(None, parts))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlainComparison:
    """The fields of `unspin.Comparison`, which describes them."""

    source: str
    columns: tuple[str, ...]
    notes: list[str]
    warnings: list[str]
    _runs: list[Run]

    @property
    def summary(self) -> dict[str, Any]:
        """What `unspin compare --json` prints."""
        runs = [
            run.figures | {"trace": run.trace} | ({"inner": run.inner} if run.inner else {})
            for run in self._runs
        ]
        return plain(
            {"input": self.source, "runs": runs, "notes": self.notes, "warnings": self.warnings}
        )
