"""How often intervals hold the truth and verdicts are right, for the benchmark and the tests."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import unspin
from unspin._analysis.peaks import find_peaks, surroundings

from ._families import HELD_OUT, Case, decay, ratio_of

FIGURES = ("below", "total", "log mean")
# A peak is invented if the truth has less than this share of its amplitude there.
_INVENTED = 0.25


@dataclass(frozen=True)
class Tally:
    """A row for each case, and a column for each of `FIGURES`. Log means' widths are in decades."""

    held: np.ndarray
    widths: np.ndarray
    #: For each supported peak, whether its interval holds the true amplitude there.
    peaks_held: np.ndarray
    #: For each case, the share of the points at which each band holds the truth.
    bands_held: np.ndarray
    #: For each case, whether it has an invented peak that is called supported.
    invented: np.ndarray
    verdicts: np.ndarray


def tally(cases: Iterable[Case], **how: Any) -> Tally:
    held, widths, peaks_held, bands_held, invented, verdicts = [], [], [], [], [], []
    for case in cases:
        result = unspin.invert(case.measurement, options={"cutoffs": [repr(case.cutoff)]}, **how)
        summary = result.summary
        verdicts.append(summary["verdict"])
        whole, below = summary["interval"], summary["regions"][0]["interval"]
        ends = np.array([below["amplitude"], whole["total"], np.log10(whole["log_mean"][-1])])
        truth = [case.figures["below"], 1.0, np.log10(case.figures["log mean"])]
        held.append(_holds(ends.T, np.array(truth)))
        widths.append(ends[:, 1] - ends[:, 0])
        binned = _binned(case, result.grids)
        found = find_peaks(result.distribution, result.dimensions, 0.01)
        rooms = surroundings(found, result.distribution)
        pairs = [
            (peak, binned[room.mask].sum())
            for peak, room in zip(summary["peaks"], rooms, strict=True)
            if peak["supported"]
        ]
        peaks_held += [_holds(peak["interval"]["amplitude"], true) for peak, true in pairs]
        invented.append(any(true < _INVENTED * peak["amplitude"] for peak, true in pairs))
        bands_held.append(_bands_held(result, binned))
    return Tally(*map(np.array, (held, widths, peaks_held, bands_held, invented, verdicts)))


def _holds(ends: Any, truth: Any) -> Any:
    """The margin is for a truth of 0, which the tails of a peak never quite reach."""
    return (ends[0] - 1e-5 <= truth) & (truth <= ends[1] + 1e-5)


def _binned(case: Case, grids: tuple[np.ndarray, ...]) -> np.ndarray:
    """The truth, with each of its bins added to the nearest of the result's."""
    pairs = zip(case.bins, grids, strict=True)
    nearest = [np.abs(np.log(own[:, None] / grid)).argmin(axis=1) for own, grid in pairs]
    binned = np.zeros([len(grid) for grid in grids])
    np.add.at(binned, np.ix_(*nearest), case.truth)
    return binned


def _bands_held(result: unspin.Result, binned: np.ndarray) -> list[float]:
    """Along the last axis, wherever the curve or the truth has a hundredth of its height."""
    grid, curve = result.dimensions[-1], result.marginals[-1]
    true = binned.reshape(-1, len(curve)).sum(axis=0)
    near = np.maximum(1 - np.abs(np.log10(grid.values[:, None] / grid.values)) / 0.5, 0)
    smooth = near @ true / near.sum(axis=1)
    filled = (smooth > 0.01 * smooth.max()) | (curve > 0.01 * curve.max())
    return [
        _holds(result.arrays[f"{name}_interval_{grid.name}"], truth)[filled].mean()
        for name, truth in (("marginal", smooth), ("cumulative", true.cumsum()))
    ]


def decays(seeds: Iterable[int], echoes: int, shapes: tuple[str, ...] = HELD_OUT) -> list[Case]:
    return [decay(seed, shapes, echoes, ratio_of(seed)) for seed in seeds]


def noise_verdicts(points: int, count: int) -> np.ndarray:
    axes = (unspin.Axis(np.arange(1, points + 1) / points, "t2"),)
    noise = np.random.default_rng(points).standard_normal((count, points))
    return np.array([unspin.invert(unspin.Measurement(y, axes)).summary["verdict"] for y in noise])


def sound_verdicts(points: int, count: int) -> np.ndarray:
    """At signal-to-noise ratios from 20 to 30,000."""
    cases = (decay(seed, HELD_OUT, points, ratio_of(seed, 20, 30_000)) for seed in range(count))
    return np.array([unspin.invert(case.measurement).summary["verdict"] for case in cases])


def grid_shift(case: Case) -> float:
    """How far the fraction below the cut-off moves between grids of 50 to 400 bins."""
    times, options = case.measurement.axes[0].values, {"cutoffs": [repr(case.cutoff)]}
    results = (
        unspin.invert(
            case.measurement, grids=[np.geomspace(times[0], 3 * times[-1], bins)], options=options
        )
        for bins in (50, 100, 400)
    )
    return float(np.ptp([result.summary["regions"][0]["fraction"] for result in results]))


def scans_held(data: Path, step: int = 1) -> tuple[float, float]:
    """Of single scans of cement: how many hold the log mean of all, and their median width."""
    scans = unspin.read(data / "nmr" / "minispec-repeats")
    together = unspin.invert(scans, item="mean").summary["axes"][0]["log_mean"]
    items = range(0, len(scans.signal), step)
    ends = np.array(
        [unspin.invert(scans, item=k).summary["interval"]["log_mean"][0] for k in items]
    )
    held = (ends[:, 0] <= together) & (together <= ends[:, 1])
    return float(held.mean()), float(np.median(np.log10(ends[:, 1] / ends[:, 0])))
