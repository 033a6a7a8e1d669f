"""The public pipeline and result, each of which leads to the other."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .._base.types import PathLike
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.result import PlainResult
from .._pipeline import changes as variation
from .._pipeline import files, repeat
from .._pipeline.run import run
from .._pipeline.starts import kept_start
from .._plugins.registry import PluginSource, Registry
from .._present.export.contents import contents_of
from .._present.export.formats import export
from .._present.export.frames import data_frame
from .presented import Reported

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, repr=False)
class Pipeline(PlainPipeline):
    """What to read and how to invert it. Whatever is left out is chosen automatically.

    It holds only names and values, so it can be stored, and never causes code to be loaded.

    Attributes
    ----------
    input, axis_files, time_unit, reader, imaging
        The files to read, and what they do not say themselves.
    background
        A measurement of the empty probe, which is subtracted as the input is read.
    sheet, along
        A table with a row for each input file, and its column that orders and places them. Without
        a table, `along` is "name" or "time".
    item
        Of a series: the number of one item, from 0, or "mean" for their average.
    raw
        Take the data as they are.
    steps, model, kernels, solver, factorization
        Names of plugins. Steps that begin with a plus, as `+baseline`, follow the default ones.
    terms
        The instrument's flaws to fit: "auto", "none", or as in "+hum,-offset".
    grids
        For each axis: `LOW:HIGH:COUNT[:lin]`, a list of values, or "auto".
    weight
        A number, or the name of a weight rule.
    start_from
        The path of a stored result, or a solver whose result is the start. The options
        `start_from.weight`, `start_from.factorization` and `start_from.OPTION` set that up.
    output, report
        Where `unspin run` writes the result and its report.
    options
        Options of the plugins and the analysis, as `solver.tolerance`, `ir.gamma`,
        `analysis.cutoffs`, or just `tolerance`.
    sweep
        Values to try for some fields or options; see `variants`.
    """

    def run(
        self,
        measurement: Measurement | None = None,
        *,
        plugins: Iterable[PluginSource] = (),
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        """Invert `measurement`, or else `input`. Nothing is written.

        `plugins` adds classes, modules or Python files to those installed. `progress` is given a
        line of text now and then.
        """
        return public(Result, run(self, measurement, Registry(plugins).warned(), progress))

    def changed(self, changes: Mapping[str, Any]) -> Pipeline:
        """A copy with other values for some fields or options, as `unspin run --set` makes."""
        return public(Pipeline, variation.changed(self, changes))

    def variants(self) -> list[tuple[dict[str, Any], Pipeline]]:
        """Every combination of the values in `sweep`, each with the pipeline that has them."""
        return [(values, public(Pipeline, one)) for values, one in variation.variants(self)]

    @staticmethod
    def load(path: PathLike) -> Pipeline:
        """Read a TOML file. The paths in it are relative to its folder."""
        return public(Pipeline, files.load(Path(path)))

    def to_toml(self) -> str:
        """The text of a pipeline file."""
        return files.to_toml(self)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(PlainResult, Reported):
    """A distribution or an image, with all that is needed to judge it and to make it again.

    Attributes
    ----------
    distribution
        The amplitude in each bin, in the signal's units. `image` is another name for it.
    dimensions
        Name, unit and values of each of its dimensions; `grids` gives the values alone.
    summary
        The quantities, notes and diagnostics, as `--json` prints them.
    measurement
        The input as it was read.
    data, data_axes, residual
        What was fitted after the steps, its axes, and `data` less the fit.
    weight_curve, history
        Columns of numbers: a row for each weight tried, and for each iteration of the last solve.
    arrays
        Whatever else the model, the solver and the analysis kept.
    """

    pipeline: Pipeline

    def plot(self, ax: Axes | None = None, label: str | None = None) -> Figure:
        """Draw the main plot on `ax`, or else the whole figure, which pyplot then holds.

        Curves that are drawn on one `ax` overlay each other, each under its `label` in a legend.
        """
        if not label:
            return super().plot(ax)
        from matplotlib import pyplot

        from .._present.plots.solution import draw_solution

        axes: Any = ax or pyplot.subplots()[1]
        draw_solution(axes, self, label)
        return axes.figure

    def to_pandas(self, table: str = "distribution") -> Any:
        """One of the tables of `export`, as a data frame."""
        return data_frame(contents_of(self, table).table)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a zarr store. An earlier one stays whole until the new one has taken its place."""
        from .._storage.results import save

        save(self, path, overwrite=overwrite)

    def export(
        self,
        path: PathLike,
        *,
        table: str | None = None,
        pixels: bool = False,
        overwrite: bool = False,
        plugins: Iterable[PluginSource] = (),
    ) -> list[Path]:
        """Write .csv, .mat, a figure (.png, .svg, .pdf) or an image's .nii[.gz]; return the files.

        `table` says what a CSV holds, as in `unspin export`. With `pixels`, a PNG holds the slices
        of an image side by side, without axes.
        """
        return export(contents_of(self, table, pixels), Path(path), overwrite, plugins)

    def repeat(
        self,
        changes: Mapping[str, Any] | None = None,
        *,
        plugins: Iterable[PluginSource] = (),
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        """Invert the stored data again, with `changes` as in `Pipeline.changed`.

        Without changes, the summary says whether the new result agrees with this one.
        """
        registry = Registry(plugins).warned()
        pipeline, measurement = repeat.repeated(self, changes or {}, registry)
        start = None if changes else kept_start(self)
        result = run(pipeline, measurement, registry, progress, start=start)
        return public(Result, result if changes else repeat.compared(result, self))


def public(kind: Callable[..., T], value: Any) -> T:
    """A plain value, and the pipeline in it, as the public class that has the same fields."""
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if "pipeline" in fields:
        fields["pipeline"] = public(Pipeline, fields["pipeline"])
    return kind(**fields)
