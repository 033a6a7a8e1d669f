"""How the weight was chosen, and how the solver came to rest."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._data.result import PlainResult
from .style import ACCENT, INK, LINE, SOFT, WIDTH, log_axis, new_figure, tidy

_SIZE = WIDTH / 2, 3.2, (0.9, 0.7, 0.5, 0.2)
_MEASURES = {"gap": "Duality gap", "kkt": "KKT residual"}


def weight_figure(result: PlainResult) -> Figure | None:
    curve, chosen = result.weight_curve, result.summary["weight"]
    if len(curve.get("weight", ())) < 2 or not curve["misfit"].min() > 0:
        return None
    figure = new_figure(*_SIZE)
    axes = tidy(figure.subplots())
    points = result.data.size * (2 if np.iscomplexobj(result.residual) else 1)
    rms = np.sqrt(curve["misfit"] / points)
    axes.plot(curve["weight"], rms, ".-", color=LINE, linewidth=1)
    if result.summary["noise"]:
        axes.axhline(result.summary["noise"], color=LINE, linestyle="--", lw=0.9, label="Noise")
    axes.plot(chosen, result.summary["residual_rms"], "o", color=ACCENT, label="Chosen")
    log_axis(axes, "x", "Weight")
    axes.set_ylabel("Residual RMS")
    axes.yaxis.label.set_color(LINE)
    axes.legend(frameon=False, fontsize=9, loc="center left")
    if rms.max() >= 10 * rms.min():
        log_axis(axes, "y", "Residual RMS")
    if (positive := curve["penalty"] > 0).any():
        twin = tidy(axes.twinx())
        twin.plot(curve["weight"][positive], curve["penalty"][positive], color=SOFT, linewidth=1)
        twin.spines["right"].set(visible=True, color=SOFT)
        log_axis(twin, "y", "Penalty")
        twin.yaxis.label.set_color(SOFT)
    return figure


def convergence_figure(result: PlainResult) -> Figure | None:
    """The objective's distance from its last value, and any measure that the solver reported."""
    history = result.history
    curves = {name: history[key] for key, name in _MEASURES.items() if key in history}
    if len(objective := history.get("objective", np.zeros(0))):
        change = np.abs(objective - objective[-1]) / (abs(objective[-1]) or 1.0)
        curves["Objective, from its last value"] = change
    curves = {
        name: values for name, values in curves.items() if len(values) > 1 and np.any(values > 0)
    }
    if not curves:
        return None
    figure = new_figure(*_SIZE)
    axes = tidy(figure.subplots())
    for (name, values), color in zip(curves.items(), (LINE, ACCENT, INK), strict=False):
        shown = np.flatnonzero(values > 0)
        marker = "." if len(shown) < 80 else ""
        axes.plot(shown + 1, values[shown], marker=marker, color=color, lw=1, label=name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("Iteration")
    log_axis(axes, "y", "Relative size")
    axes.legend(frameon=False, fontsize=9)
    return figure
