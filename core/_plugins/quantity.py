"""Plugins that derive further numbers from a distribution."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.grids import Grid
from .._data.quantity import Quantity
from .plugin import Plugin


@dataclass(frozen=True, eq=False, kw_only=True)
class Distributions:
    """A stack of results. One inversion is a stack of one.

    Attributes
    ----------
    x, grids
        The amplitudes, with a first dimension of items, and the axes of the other dimensions.
    quantities
        What the analysis found, by name, such as `total`, `volume` and `T2_log_mean`.
    settings
        The options of the analysis, as attributes.
    measure
        Given the share of each bin that lies in a part of the grid, from 0 to 1, it returns that
        part's amplitude and its fraction of the total, with their intervals.
    stated
        Given a key of the inputs' metadata, it returns a number above 0 or NaN for each item.
    diagnostics, refused
        A plugin may add pairs of an item's number and a diagnostic; and, by an item's number, why
        it can have no result at all.
    """

    x: Array
    grids: tuple[Grid, ...]
    quantities: Mapping[str, Quantity]
    settings: Any
    measure: Callable[[Array], tuple[Quantity, Quantity]]
    stated: Callable[[str], Array]
    diagnostics: list[tuple[int, Diagnostic]] = field(default_factory=list)
    refused: dict[int, str] = field(default_factory=dict)


class DerivedQuantity(Plugin):
    """Numbers that follow from a distribution. Every such plugin is asked about every one."""

    kind = "quantity"

    @abstractmethod
    def derive(self, found: Distributions) -> Iterable[Quantity]:
        """Nothing, where it does not apply.

        A series has its columns before it has results. So which quantities come, and their words,
        may depend on the grids and the settings, but not on the amplitudes.
        """
