"""Myelin water by `epg` and `t2`, on trains that were summed over spins, and the time a voxel."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import unspin

from ._measure import table, timed
from ._spins import train

TIMES, ANGLES = 0.01 * np.arange(1, 33), np.linspace(125, 180, 1024)
_DRAWS, _SHOWN = 8, (125, 135, 145, 155, 165, 180)


def _batch(signals: np.ndarray, kernel: str, folder: str) -> unspin.Series:
    scan = unspin.Measurement(signals, (unspin.Axis(TIMES, kernel),))
    asked = {"workers": 1, "overwrite": True, "analysis": {"cutoffs": [0.04]}}
    return unspin.batch(scan, Path(folder, f"{kernel}.zarr"), **asked)


def _myelin(series: unspin.Series, end: str = "") -> np.ndarray:
    return 100 * np.asarray(series[f"region1_fraction{end}"])


def main() -> None:
    random = np.random.default_rng(0)
    clean = np.array([train(angle, np.array([0.02, 0.08])) @ [0.15, 0.85] for angle in ANGLES])
    order = random.permutation(len(ANGLES) * _DRAWS) % len(ANGLES)
    angles, signals = ANGLES[order], clean[order] + random.normal(0, 1e-3, (len(order), 32))
    with tempfile.TemporaryDirectory() as folder:
        seconds, series = timed(partial(_batch, signals, "epg", folder), 2)
        shares, errors = _myelin(series), np.abs(series["T2_refocusing"] - angles)
        low, high = _myelin(series, "_low"), _myelin(series, "_high")
        plain = _batch(signals, "t2", folder)
        others, warned = _myelin(plain), np.array(["epg" in text for text in plain["message"]])
    rows = []
    for angle in _SHOWN:
        near = np.abs(angles - angle) <= 2
        own = shares[near]
        epg = [f"{own.mean():.1f} ± {own.std():.1f}", f"{np.mean(np.abs(own - 15) <= 2):.0%}"]
        t2 = [others[near].mean(), f"{warned[near].mean():.0%}"]
        rows.append([f"{angle}°", *epg, f"{errors[near].max():.1f}°", *t2])
    header = ["angle ± 2°", "`epg`, %", "within 13–17%", "largest error of the angle"]
    table("15% myelin water, 32 echoes, noise 1e-3", [*header, "`t2`, %", "`t2` warns"], rows)
    print(f"\n{1e3 * seconds / len(order):.2f} ms a voxel for {len(order):,}, with one worker.")
    print(
        f"The interval holds 15% in {np.mean((low <= 15) & (high >= 15)):.1%} of them, and its "
        f"median ends are {np.median(low):.1f}% and {np.median(high):.1f}%."
    )
