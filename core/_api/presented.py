"""The methods that results, series, fits and comparisons share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.types import PathLike
from .._plugins.registry import PluginSource
from .._present.export.contents import contents_of
from .._present.export.formats import export
from .._present.export.frames import data_frame, dataset_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Presented:
    def export(
        self, path: PathLike, *, overwrite: bool = False, plugins: Iterable[PluginSource] = ()
    ) -> list[Path]:
        """Write the format that the name ends in, such as .csv or .png; return the files."""
        return export(contents_of(self), Path(path), overwrite, plugins)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the main plot on `ax`, or else the whole figure, which pyplot then holds."""
        from .._present.plots.subjects import draw, figure_of

        if ax is not None:
            draw(ax, self)
            figure: Any = ax.figure
            return figure
        from matplotlib import pyplot

        figure = figure_of(self)
        pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]
        return figure

    def to_pandas(self) -> Any:
        """A data frame with a row for each item, component or run."""
        return data_frame(contents_of(self).table)

    def to_xarray(self) -> Any:
        """A dataset with coordinates and units. That of a series is read when it is used."""
        return dataset_of(self)

    def _repr_html_(self) -> str:
        from .._present.report.notebook import notebook_html

        return notebook_html(self)


class Reported(Presented):
    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report: one HTML file that needs nothing else."""
        from .._present.report.page import write_page
        from .._present.report.subjects import page_of

        write_page(path, page_of(self), overwrite)
