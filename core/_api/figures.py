"""What the `plot` methods share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def shown(ax: Axes | None, whole: Callable[[], Figure], draw: Callable[[Axes], object]) -> Figure:
    """The figure of `ax`, after drawing on it; or else the whole one, which pyplot then holds."""
    if ax is not None:
        draw(ax)
        figure: Any = ax.figure
        return figure
    from matplotlib import pyplot

    figure = whole()
    pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]
    return figure
