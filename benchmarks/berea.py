"""The whole automatic inversion of a measured T1–T2 set, against ILTpy on the same grid."""

import warnings

import iltpy
import numpy as np
from iltpy.fit.kernels import IltKernel

import unspin

from ._measure import DATA, table, timed


class Recovery(IltKernel):
    def __init__(self, gamma: float) -> None:
        self._name, self._kernel_str = "recovery", "1 - gamma * exp(-t / tau)"
        self._kernel = lambda t, tau: 1 - gamma * np.exp(-t / tau)


def peer_residual(result: unspin.Result, **settings: bool) -> float:
    """ILTpy is handed the phased data, the noise and γ, which unspin has to find."""
    noise, gamma = result.summary["noise"], result.summary["axes"][0]["gamma"]
    peer = iltpy.iltload(data=result.data / noise, t=[axis.values for axis in result.data_axes])
    kernels = [Recovery(gamma), iltpy.Exponential()]
    with warnings.catch_warnings(action="ignore"):
        peer.init(tau=list(result.grids), kernel=kernels, parameters=settings or None)
    peer.invert(verbose=0)
    return float(noise * np.sqrt(np.mean(peer.residuals**2)))


def main() -> None:
    folder = DATA / "nmr" / "spinsolve-t1t2-berea"
    if not folder.exists():
        print("Skipped: set UNSPIN_SAMPLE_DATA.")
        return
    measurement = unspin.read(folder)
    grids = [np.geomspace(axis.values[0], 3 * axis.values[-1], 50) for axis in measurement.axes]
    seconds, result = timed(lambda: unspin.invert(measurement, grids=grids), 5)
    rows = [["unspin", seconds, result.summary["residual_rms"], ""]]
    for name, settings in (("ILTpy", {}), ("ILTpy, `compress`", {"compress": True})):
        peer_seconds, residual = timed(lambda s=settings: peer_residual(result, **s), 1)
        rows.append([name, peer_seconds, residual, peer_seconds / seconds])
    title = f"Berea sandstone, 50 × 50 bins, noise {result.summary['noise']:.3g}"
    table(title, ["", "seconds", "residual RMS", "unspin's speed-up"], rows)
