"""Objective against time, for the runs of a comparison."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from .._base.types import Array
from .._data.comparison import Comparison, Run
from .style import INK, SOFT, WIDTH, literal, log_axis, new_figure, tidy

_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
_MARKERS = "osD^vP*<>h"
_ROUNDING = 1e-13


def comparison_figure(comparison: Comparison) -> Figure:
    """A panel for each objective, and one of the error where the truth is known."""
    runs = [run for run in comparison.runs if run.trace]
    numbers = dict.fromkeys(run.figures["group"] for run in runs)
    groups = [[run for run in runs if run.figures["group"] == number] for number in numbers]
    # A lone solver in closed form has no course to show.
    groups = [g for g in groups if len(g) > 1 or len(g[0].trace["seconds"]) > 2] or groups
    known = [run for run in runs if "error" in run.trace]
    runs = known or [run for group in groups for run in group]
    count = max(len(groups) + bool(known), 1)
    columns = count if count < 3 else 2 if count == 4 else 3
    rows, width = math.ceil(count / columns), max(WIDTH, 4 * columns)
    longest = max((len(_label(run)) for run in runs), default=0)
    abreast = max(1, int(width / (0.8 + 0.07 * longest)))
    figure = new_figure(width, 3.7 * rows + 0.22 * math.ceil(len(runs) / abreast) + 0.6)
    panels: list[Axes] = []
    for k in range(count):
        panels.append(tidy(figure.add_subplot(rows, columns, k + 1)))
        panels[k].grid(color=SOFT, alpha=0.18, linewidth=0.6)
    styles = _styles(runs)
    for axes, group in zip(panels, groups, strict=False):
        _objective_panel(axes, group, styles)
    if known:
        for run in known:
            _draw(panels[-1], run, run.trace["error"], styles[run])
        panels[-1].set_title("Error from the truth", loc="left", fontsize=10, color=INK)
        _error_axis(panels[-1], known)
    times = np.concatenate([run.trace["seconds"] for run in runs] or [np.ones(1)])
    for axes in panels:
        log_axis(axes, "x", "time", "s")
        axes.set_xlim(times.min() / 1.4, times.max() * 1.4)
    handles = [Line2D([], [], label=_label(run), **styles[run]) for run in runs]
    if handles:
        figure.legend(
            handles=handles, loc="outside lower center", ncols=abreast, frameon=False, fontsize=9
        )
    figure.suptitle(literal(comparison.source[-100:]), x=0.01, ha="left", fontsize=11, color=INK)
    return figure


def _objective_panel(axes: Axes, group: Sequence[Run], styles: dict[Run, dict[str, Any]]) -> None:
    """The best run ends at zero, which a log axis lacks: it is drawn on a line below the rest."""
    best = min(run.figures["objective"] for run in group)
    excess = {run: np.abs(run.trace["objective"] - best) / (abs(best) or 1.0) for run in group}
    values = np.concatenate(list(excess.values()))
    values = values[np.isfinite(values) & (values > 10 * _ROUNDING)]
    floor = values.min() / 10 if len(values) else _ROUNDING
    for run in group:
        _draw(axes, run, np.maximum(excess[run], floor), styles[run])
    log_axis(axes, "y", "objective above the lowest, relative")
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
    axes.yaxis.set_minor_formatter(NullFormatter())
    errors = np.concatenate([run.trace["error"] for run in runs])
    errors = errors[np.isfinite(errors) & (errors > 0)]
    if len(errors):
        top = min(errors.max(), max(3.0, *(run.trace["error"][-1] for run in runs)))
        axes.set_ylim(errors.min() / 1.3, top * 1.3)


def _draw(axes: Axes, run: Run, values: Array, style: dict[str, Any]) -> None:
    axes.plot(run.trace["seconds"], values, markevery=[len(values) - 1], **style)


def _label(run: Run) -> str:
    status = run.figures["status"]
    return literal(run.label if status == "converged" else f"{run.label} ({status})")


def _styles(runs: Sequence[Run]) -> dict[Run, dict[str, Any]]:
    """Colour, dashes and marker go to solver, factorization and rank: to those that vary."""
    solvers = {run.figures["solver"] for run in runs}
    varying = []
    for key in ("solver", "factorization", "rank"):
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
