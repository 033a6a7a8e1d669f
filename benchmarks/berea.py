"""The whole automatic inversion of a measured T1–T2 set, against ILTpy on the same grid."""

import warnings
from functools import partial

import iltpy
import numpy as np
from iltpy.fit.kernels import IltKernel

import unspin

from ._measure import DATA, in_turns, table

REPEATS = 3


class Recovery(IltKernel):
    def __init__(self, gamma: float) -> None:
        self._name, self._kernel_str = "recovery", "1 - gamma * exp(-t / tau)"
        self._kernel = lambda t, tau: 1 - gamma * np.exp(-t / tau)


def peer_residual(result: unspin.Result) -> float:
    """ILTpy is handed the phased data, the noise and γ, which unspin has to find."""
    noise, gamma = result.summary["noise"], result.summary["axes"][0]["gamma"]
    peer = iltpy.iltload(data=result.data / noise, t=[axis.values for axis in result.data_axes])
    kernels = [Recovery(gamma), iltpy.Exponential()]
    with warnings.catch_warnings(action="ignore"):
        peer.init(tau=list(result.grids), kernel=kernels)
    peer.invert(verbose=0)
    return float(noise * np.sqrt(np.mean(peer.residuals**2)))


def main() -> None:
    folder = DATA / "nmr" / "spinsolve-t1t2-berea"
    if not folder.exists():
        print("Skipped: set UNSPIN_SAMPLE_DATA.")
        return
    measurement = unspin.read(folder)
    grids = [np.geomspace(axis.values[0], 3 * axis.values[-1], 50) for axis in measurement.axes]
    result = unspin.invert(measurement, grids=grids)

    def residual(solver: str | None) -> float:
        return unspin.invert(measurement, grids=grids, solver=solver).summary["residual_rms"]

    works = {"ILTpy": partial(peer_residual, result), "the defaults": partial(residual, None)}
    works |= {f"`{solver}`": partial(residual, solver) for solver in ("signed", "tikhonov")}
    found = in_turns(works, REPEATS)
    rows = [[name, *own, found["ILTpy"][0] / own[0]] for name, own in found.items()]
    title = (
        f"Berea sandstone, 50 × 50 bins, noise {result.summary['noise']:.3g}; the best of "
        f"{REPEATS} runs of each"
    )
    table(title, ["", "seconds", "residual RMS", "speed-up"], rows)
