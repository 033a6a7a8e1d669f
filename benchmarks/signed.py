"""`signed` against ILTpy and plain Tikhonov, on an exchange map with and without a cross peak."""

import contextlib
import importlib
import io
from functools import partial

import numpy as np

import unspin

from ._measure import distance, table, timed

TIMES, BINS, NOISE = np.geomspace(1e-3, 2, 48), np.geomspace(1e-3, 3, 32), 2e-4
KERNEL = np.exp(-TIMES[:, None] / BINS)


def exchange(cross: float) -> tuple[np.ndarray, np.ndarray]:
    """The map, with diagonal peaks of 0.5 at 10 and 200 ms, and its noisy signal."""
    peaks = np.exp(-((np.log10(BINS / np.array([[0.01], [0.2]])) / 0.12) ** 2) / 2)
    peaks /= peaks.sum(axis=1, keepdims=True)
    truth = peaks.T @ np.array([[0.5, cross], [0.0, 0.5]]) @ peaks
    noise = np.random.default_rng(0).normal(0, NOISE, (len(TIMES),) * 2)
    return truth, KERNEL @ truth @ KERNEL.T + noise


def ours(signal: np.ndarray, solver: str = "signed") -> unspin.Result:
    asked = {"axes": [TIMES] * 2, "kernels": ["t2"] * 2, "grids": [BINS] * 2, "raw": True}
    return unspin.invert(signal, solver=solver, **asked)


def _iltpy(signal: np.ndarray) -> np.ndarray:
    """At its defaults. It must be told the noise, which it wants scaled to 1."""
    import iltpy

    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        run = iltpy.iltload(data=signal / NOISE, t=[TIMES] * 2)
        run.init(tau=[BINS] * 2, kernel=[iltpy.Exponential()] * 2)
        run.invert()
    return run.g * NOISE


def main() -> None:
    methods = {
        "ILTpy": _iltpy,
        "`signed`": lambda signal: ours(signal).distribution,
        "`tikhonov`": lambda signal: ours(signal, "tikhonov").distribution,
    }
    # Each is timed once, as ILTpy is slow, so no time should hold the loading of a library.
    importlib.import_module("iltpy")
    ours(exchange(0.0)[1])
    rows = []
    for cross in (-0.15, 0.0):
        truth, signal = exchange(cross)
        runs = {name: timed(partial(method, signal), 1) for name, method in methods.items()}
        for name, (seconds, x) in runs.items():
            left = np.sqrt(np.mean((signal - KERNEL @ x @ KERNEL.T) ** 2)) / NOISE
            found = [f"{-x[x < 0].sum():.3f}", f"{left:.3f}", distance(x, truth)]
            rows.append([cross, name, *found, seconds, runs["ILTpy"][0] / seconds])
    header = ["cross peak", "method", "negative amplitude", "residual / noise", "relative error"]
    table("48 × 48 data, 32 × 32 bins, noise 2e-4", [*header, "seconds", "× ILTpy"], rows)
