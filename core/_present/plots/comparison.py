"""The runs of a comparison: their course, and the spectra of their Newton matrices."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from ..._base.types import Array
from ..._data.comparison import PlainComparison, Run
from .style import INK, SOFT, WIDTH, literal, log_axis, new_figure, tidy

_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vP*<>h"
_ROUNDING = 1e-13
_MOST_GROUPS = 8
_COURSES = {
    "seconds": ("time", "s"),
    "iteration": ("outer iteration", ""),
    "inner_iterations": ("inner iterations so far", ""),
}


def comparison_figure(comparison: PlainComparison) -> Figure:
    """For each objective, a row against time and iterations; then the error, and the spectra."""
    runs = [run for run in comparison._runs if run.trace]
    styles, groups = _styles(runs), _groups(runs)
    known, studied = [r for r in runs if "error" in r.trace], [r for r in runs if r.inner]
    rows = max(len(groups) + bool(known), 1) + bool(studied)
    longest = max((len(_label(run)) for run in runs), default=0)
    abreast = max(1, int(WIDTH / (0.8 + 0.07 * longest)))
    figure = new_figure(WIDTH, 3.0 * rows + 0.22 * math.ceil(len(runs) / abreast) + 0.6)
    cells = figure.add_gridspec(rows, 1)

    def panels(row: int, count: int) -> list[Axes]:
        parts = cells[row].subgridspec(1, count)
        made = [tidy(figure.add_subplot(parts[k])) for k in range(count)]
        for axes in made:
            axes.grid(color=SOFT, alpha=0.18, linewidth=0.6)
        return made

    def courses(row: int, some: list[Run]) -> list[tuple[Axes, str, list[Run]]]:
        having = {along: [run for run in some if along in run.trace] for along in _COURSES}
        having = {along: own for along, own in having.items() if own}
        return list(zip(panels(row, len(having)), having, having.values(), strict=True))

    for row, group in enumerate(groups):
        for axes, along, _ in courses(row, group):
            _objective_panel(axes, group, styles, along)
    for axes, along, own in courses(len(groups), known) if known else ():
        for run in own:
            _draw(axes, _course(run, along), run.trace["error"], styles[run])
        axes.set_title("Error from the truth", loc="left", fontsize=10, color=INK)
        _error_axis(axes, known)
        _course_axis(axes, own, along)
    if studied:
        _conditioning_panels(panels(rows - 1, 3), studied, styles)
    handles = [Line2D([], [], label=_label(run), **styles[run]) for run in runs]
    if handles:
        figure.legend(
            handles=handles, loc="outside lower center", ncols=abreast, frameon=False, fontsize=9
        )
    figure.suptitle(literal(comparison.source[-100:]), x=0.01, ha="left", fontsize=11, color=INK)
    return figure


def draw_comparison(axes: Axes, comparison: PlainComparison) -> None:
    """The first objective against time."""
    runs = [run for run in comparison._runs if run.trace]
    styles = _styles(runs)
    for group in _groups(runs)[:1]:
        _objective_panel(tidy(axes), group, styles, "seconds")
        handles = [Line2D([], [], label=_label(run), **styles[run]) for run in group]
        axes.legend(handles=handles, frameon=False, fontsize=8)


def _groups(runs: Sequence[Run]) -> list[list[Run]]:
    """Those with a course to show, which a lone solver in closed form has not."""
    numbers = dict.fromkeys(run.figures["group"] for run in runs)
    groups = [[run for run in runs if run.figures["group"] == number] for number in numbers]
    groups = [g for g in groups if len(g) > 1 or len(g[0].trace["seconds"]) > 2] or groups
    return groups[:_MOST_GROUPS]


def _course(run: Run, along: str) -> Array:
    """A count of 0 has no place on a log axis."""
    return np.where(run.trace[along] > 0, run.trace[along], np.nan)


def _course_axis(axes: Axes, runs: Sequence[Run], along: str) -> None:
    values = np.concatenate([run.trace[along] for run in runs if along in run.trace])
    values = values[values > 0]
    log_axis(axes, "x", *_COURSES[along])
    axes.set_xlim(values.min() / 1.4, values.max() * 1.4)
    if along != "seconds":
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if values.max() < 100 * values.min() else (1,))
        )
        axes.xaxis.set_major_formatter("{x:g}")


def _conditioning_panels(
    panels: Sequence[Axes], runs: Sequence[Run], styles: dict[Run, dict[str, Any]]
) -> None:
    """Of each run's last Newton matrix."""
    estimated = any(run.figures["condition_estimated"] for run in runs)
    values = "Ritz value" if estimated else "eigenvalue"
    parts = (
        ("before", "Newton matrix", "number", values),
        ("after", "The same, preconditioned", "number", values),
        ("residuals", "Conjugate gradients on it", "inner iteration", "relative residual"),
    )
    for axes, (key, title, across, up) in zip(panels, parts, strict=True):
        for run in runs:
            counts = np.arange(len(run.inner[key])) + (key != "residuals")
            _draw(axes, counts, np.maximum(run.inner[key], 1e-300), styles[run])
        log_axis(axes, "y", up)
        if key != "residuals":
            axes.set_xscale("log")
        axes.set_xlabel(across)
        axes.set_title(title, loc="left", fontsize=10, color=INK)


def _objective_panel(
    axes: Axes, group: Sequence[Run], styles: dict[Run, dict[str, Any]], along: str
) -> None:
    """The best run ends at zero, which a log axis lacks: it is drawn on a line below the rest."""
    best = min(run.figures["objective"] for run in group)
    excess = {run: np.abs(run.trace["objective"] - best) / (abs(best) or 1.0) for run in group}
    values = np.concatenate(list(excess.values()))
    values = values[np.isfinite(values) & (values > 10 * _ROUNDING)]
    floor = values.min() / 10 if len(values) else _ROUNDING
    for run in group:
        if along in run.trace:
            _draw(axes, _course(run, along), np.maximum(excess[run], floor), styles[run])
    _course_axis(axes, group, along)
    log_axis(axes, "y", "relative excess of the objective")
    top = 3 * max(values.max(initial=0.0), 1e3 * floor)
    axes.set_ylim(floor * (floor / top) ** 0.09, top)
    axes.axhline(floor, color=SOFT, linewidth=0.7, zorder=0)
    words: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "color": SOFT, "fontsize": 8}
    axes.text(0.01, floor * (floor / top) ** 0.025, f"lowest: {best:.6g}", va="top", **words)
    solvers = list(dict.fromkeys(run.figures["solver"] for run in group))
    names = ", ".join(solvers if len(solvers) < 5 else [*solvers[:3], "…"])
    weight = group[0].figures["weight"]
    title = f"{names}: weight {weight:.3g}" if weight else names
    axes.set_title(literal(title), loc="left", fontsize=10, color=INK)


def _error_axis(axes: Axes, runs: Sequence[Run]) -> None:
    """Early iterates can be very far off, and would squeeze the ends together."""
    log_axis(axes, "y", "‖x − truth‖ / ‖truth‖")
    axes.yaxis.set_major_locator(LogLocator(subs=(1.0, 2.0, 3.0, 5.0)))
    axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    errors = np.concatenate([run.trace["error"] for run in runs])
    errors = errors[np.isfinite(errors) & (errors > 0)]
    if len(errors):
        top = min(errors.max(), max(3.0, *(run.trace["error"][-1] for run in runs)))
        axes.set_ylim(errors.min() / 1.3, top * 1.3)


def _draw(axes: Axes, across: Array, values: Array, style: dict[str, Any]) -> None:
    axes.plot(across, values, markevery=[len(values) - 1], **style)


def _label(run: Run) -> str:
    status = run.figures["status"]
    return literal(run.label if status == "converged" else f"{run.label} ({status})")


def _styles(runs: Sequence[Run]) -> dict[Run, dict[str, Any]]:
    """Colour, dashes and marker go to whatever varies, from the solver on."""
    solvers = {run.figures["solver"] for run in runs}
    varying = []
    for key in dict.fromkeys(
        ["solver", "factorization", "rank", *(k for r in runs for k in r.varied)]
    ):
        kinds = {(run.figures["solver"], run.figures[key]) for run in runs}
        if len(kinds) > (1 if key == "solver" else len(solvers)):
            varying.append((key, list(dict.fromkeys(run.figures[key] for run in runs))))
    many = bool(varying) and len(varying[0][1]) > 10
    pairs = matplotlib.colormaps["tab20"](np.arange(20))
    colors = np.r_[pairs[::2], pairs[1::2]] if many else pairs[::2]
    styles = {}
    for run in runs:
        places = [values.index(run.figures[key]) for key, values in varying]
        color, dashes, *_ = (*places, 0, 0)
        styles[run] = {
            "color": colors[color % len(colors)],
            "linestyle": _DASHES[dashes % len(_DASHES)],
            "linewidth": 1.4,
            "marker": _MARKERS[(places[-1] if places else 0) % len(_MARKERS)],
            "markersize": 6,
            "fillstyle": "full" if run.figures["converged"] else "none",
        }
    return styles
