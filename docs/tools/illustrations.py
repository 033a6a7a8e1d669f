"""The figures that explain an idea, and that no page's own commands draw. All are simulated."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

import unspin
from unspin._present.plots.style import ACCENT, INK, LINE, SOFT, log_axis, new_figure, tidy

_TIMES = 5e-4 * np.arange(1, 2001)
_BINS = np.geomspace(5e-4, 3, 100)
_EDGES = np.sqrt(_BINS[1:] * _BINS[:-1])
_NOISE = 0.005
_GREEN = "#3a8a5c"


def _truth() -> np.ndarray:
    peaks = [np.exp(-0.5 * (np.log10(_BINS / at) / 0.2) ** 2) for at in (8e-3, 0.12)]
    return 0.4 * peaks[0] / peaks[0].sum() + 0.6 * peaks[1] / peaks[1].sum()


def _decay(seed: int = 0) -> np.ndarray:
    clean = np.exp(-_TIMES[:, None] / _BINS) @ _truth()
    return clean + np.random.default_rng(seed).normal(0, _NOISE, len(_TIMES))


def _invert(signal: np.ndarray, **choices: object) -> unspin.Result:
    return unspin.invert(signal, axes=[_TIMES], kernels=["t2"], grids=[_BINS], **choices)


def _misfit(result: unspin.Result) -> str:
    return f"residual {result.summary['residual_rms'] / _NOISE:.2f} × noise"


def many_fits() -> Figure:
    figure, signal = new_figure(height=3.6), _decay()
    left, right = map(tidy, figure.subplots(1, 2))
    right.plot(_TIMES, signal, ".", color="#c3c9d1", markersize=4, label="data")
    for colour, dashes, solver, weight in (
        (ACCENT, "-", "brd", 1e-6),
        (_GREEN, "--", "brd", 2e-3),
        (LINE, ":", "me-dual", "auto"),
    ):
        result = _invert(signal, solver=solver, weight=weight)
        share = result.distribution[_EDGES[46] > _BINS].sum() / result.summary["total"]
        left.plot(_BINS, result.distribution, color=colour, label=f"{share:.0%} below 30 ms")
        right.plot(_TIMES, signal - result.residual, dashes, color=colour, label=_misfit(result))
    log_axis(left, "x", "T2", "s")
    log_axis(right, "x", "Time", "s")
    left.set(title="Three distributions", ylabel="Amplitude per bin", ylim=0)
    right.set(title="Their fits", ylabel="Signal")
    left.legend(frameon=False, loc="upper left")
    right.legend(frameon=False)
    return figure


def weights() -> Figure:
    figure, signal = new_figure(height=3.2), _decay()
    chosen = _invert(signal).summary["weight"]
    cases = {"Too small": 1e-4, "Automatic": 1, "Too large": 30}
    panels = figure.subplots(1, 3, sharey=True)
    for panel, (title, factor) in zip(panels, cases.items(), strict=True):
        result = _invert(signal, weight=factor * chosen)
        tidy(panel).fill_between(_BINS, _truth(), color="#dde1e6", label="truth")
        panel.plot(_BINS, result.distribution, color=LINE, label="result")
        panel.set_title(f"{title}: λ = {factor * chosen:.1g}\n{_misfit(result)}", fontsize=11)
        log_axis(panel, "x", "T2", "s")
    panels[0].set(ylabel="Amplitude per bin", ylim=0)
    panels[-1].legend(frameon=False)
    return figure


def intervals() -> Figure:
    figure, cutoffs = new_figure(height=3.2), _EDGES[[46, 55]]
    regions = {"regions": [f"T2<{cutoff}" for cutoff in cutoffs]}
    summaries = [_invert(_decay(seed), options=regions).summary for seed in range(20)]
    for k, (panel, cutoff) in enumerate(zip(figure.subplots(1, 2), cutoffs, strict=True)):
        true = 100 * _truth()[cutoff > _BINS].sum()
        for number, summary in enumerate(summaries, 1):
            part = summary["regions"][k]
            low, high = 100 * np.array(part["interval"]["fraction"])
            colour = LINE if low <= true <= high else ACCENT
            panel.plot([number, number], [low, high], color=colour)
            panel.plot(number, 100 * part["fraction"], "o", color=colour, markersize=4)
        tidy(panel).axhline(true, color=INK, linewidth=1)
        panel.annotate(" truth", (1, true), xycoords=panel.get_yaxis_transform(), va="center")
        panel.set(xlabel="Measurement", xticks=[1, 5, 10, 15, 20], ylabel="Share of the signal (%)")
        panel.set_title(f"T2 below {1e3 * cutoff:.0f} ms")
    return figure


def residuals() -> Figure:
    figure, signal = new_figure(height=2.8), _decay()
    faults = {
        "Sound": signal,
        "A bad first echo": signal - 0.08 * (_TIMES[0] == _TIMES),
        "An offset": signal - 0.02,
        "A Gaussian decay": signal + 0.45 * np.exp(-((_TIMES / 0.02) ** 2)),
    }
    panels = figure.subplots(1, len(faults), sharey=True)
    for panel, (title, data) in zip(panels, faults.items(), strict=True):
        result = _invert(data, raw=True)
        tidy(panel).axhline(0, color=SOFT, linewidth=0.8)
        panel.plot(_TIMES, result.residual / _NOISE, ".", color=LINE, markersize=3)
        panel.set_title(title, fontsize=11)
        log_axis(panel, "x", "Time", "s")
    panels[0].set_ylabel("Residual / noise")
    return figure


ILLUSTRATIONS: dict[str, Callable[[], Figure]] = {
    draw.__name__.replace("_", "-"): draw for draw in (many_fits, weights, intervals, residuals)
}
