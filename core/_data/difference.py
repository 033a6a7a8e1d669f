"""The difference between two samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._base.types import Array
from .grids import Grid, marginal
from .result import PlainResult


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlainDifference:
    """The fields of `unspin.Difference`, which describes them."""

    summary: dict[str, Any]
    a: Sequence[PlainResult]
    b: Sequence[PlainResult]
    distributions: tuple[Array, Array]
    changes: Mapping[str, Array]

    @property
    def dimensions(self) -> tuple[Grid, ...]:
        return self.a[0].dimensions

    def curves(self, axis: int) -> list[Array]:
        """The marginals of A and B; then the change, and the lower and upper end of its band."""
        own = [marginal(x, axis) for x in self.distributions]
        return [*own, *self.changes[self.dimensions[axis].name]]

    def __repr__(self) -> str:
        return (
            f"<Difference: B {'differs' if self.summary['differ'] else 'does not differ'} from A>"
        )
