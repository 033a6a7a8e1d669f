"""Whether the default intervals hold the truth, the verdict is right, and what both cost.

The constants of the intervals were chosen on other families of peak shapes than these.
"""

import functools
from unittest import mock

import numpy as np

import unspin
from unspin._pipeline import run

from ._coverage import Tally, decays, grid_shift, noise_verdicts, scans_held, sound_verdicts, tally
from ._families import HELD_OUT, decay, ratio_of, recovery_map
from ._measure import DATA, in_turns, table

_HEADER = ["below a cut-off", "total", "log mean", "peaks", "curve", "running sum"]


def _seeds(count: int) -> range:
    """Lower seeds have served to choose the constants, or to find that they were wanting."""
    return range(5000, 5000 + count)


def _row(name: str, found: Tally, chosen: np.ndarray | None = None) -> list[str]:
    """The share held, with the median width in brackets."""
    some = slice(None) if chosen is None else chosen
    pairs = zip(found.held[some].mean(axis=0), np.median(found.widths[some], axis=0), strict=True)
    cells = [f"{held:.0%} ({width:.3f})" for held, width in pairs]
    cells.append(f"{found.peaks_held.mean():.0%}" if chosen is None else "")
    bands = [f"{held:.0%}" for held in found.bands_held[some].mean(axis=0)]
    return [name, str(len(found.held[some])), *cells, *bands]


def _decays(count: int) -> None:
    rows, ratios = [], np.array([ratio_of(seed) for seed in _seeds(count)])
    for echoes in (5000, 32):
        found = tally(decays(_seeds(count), echoes))
        rows.append(_row(f"{echoes:,} echoes", found))
        for low, high in ((20, 100), (100, 450), (450, 2000)):
            rows.append(_row(f"… SNR {low} to {high:,}", found, (low <= ratios) & (ratios < high)))
    cases = decays(_seeds(count // 3), 1000)
    for name, how in (
        ("`brd`", {"solver": "brd"}),
        ("`upen`", {"solver": "upen"}),
        ("`brd` at λ = 10⁻⁶, far too small", {"solver": "brd", "weight": 1e-6}),
        ("`brd` at λ = 100, far too large", {"solver": "brd", "weight": 100.0}),
    ):
        rows.append(_row(f"1,000 echoes, {name}", tally(cases, **how)))
    for name, kept in (("first 250", slice(250)), ("every 8th", slice(7, None, 8))):
        some = (decay(seed, HELD_OUT, 5000, ratio_of(seed), kept) for seed in _seeds(count // 3))
        rows.append(_row(f"{name} of 5,000 echoes", tally(some)))
    table("Decays: the share of 95% intervals that hold", ["", "cases", *_HEADER], rows)


def _maps(count: int) -> None:
    rows = []
    for name, drift in (("steady", 0.0), ("each row's gain off by 0.5%", 0.005)):
        found = tally(recovery_map(k, HELD_OUT, ratio_of(k, 50), drift) for k in _seeds(count))
        rows.append([*_row(name, found), str(found.invented.sum())])
    table("T1–T2 maps with unknown γ", ["", "cases", *_HEADER, "invented, yet supported"], rows)


def _verdicts(count: int) -> None:
    rows = [
        [
            f"{points:,}",
            f"{np.mean(noise_verdicts(points, count) == 'no-signal'):.0%}",
            f"{np.mean(sound_verdicts(points, count) != 'sound'):.0%}",
        ]
        for points in (16, 32, 100, 500, 4000)
    ]
    header = ["points", "pure noise called no-signal", "sound decays doubted"]
    table(f"Verdicts, {count} runs each", header, rows)


def _grids(count: int) -> None:
    shifts = [100 * grid_shift(case) for case in decays(range(count), 1000)]
    row = [count, *np.percentile(shifts, [50, 90, 100]).tolist()]
    header = ["decays", "median", "9 in 10", "most"]
    table("Points by which a cut-off's fraction moves, from 50 to 400 bins", header, [row])


def _cost(measurements: dict[str, unspin.Measurement]) -> None:
    """The whole analysis, with its peaks and checks, against all the rest of an inversion."""
    rows = []
    for name, measurement in measurements.items():
        invert = functools.partial(unspin.invert, measurement)
        bare = mock.patch.object(run, "summarize", lambda *_: ({}, {}))(invert)
        (without, _), (whole, _) = in_turns({"bare": bare, "whole": invert}, 15).values()
        rows.append([name, 1e3 * without, 1e3 * whole, f"{whole / without - 1:+.0%}"])
    table("The cost of the analysis", ["", "without, ms", "with, ms", "added"], rows)


def main(count: int = 300) -> None:
    _decays(count)
    _maps(count // 5)
    _verdicts(count // 3)
    _grids(count // 10)
    measurements = {f"{n:,} echoes": decays([1], n)[0].measurement for n in (32, 5000)}
    measurements["`large`"] = unspin.simulate("large")
    if (DATA / "nmr").is_dir():
        held, width = scans_held(DATA)
        header = ["hold the log mean of all", "median width, decades"]
        table("120 single scans of cement", header, [[f"{held:.0%}", width]])
        measurements["Berea"] = unspin.read(DATA / "nmr" / "spinsolve-t1t2-berea")
    _cost(measurements)
