"""Seeded 1D and 2D measurements with known distributions, for judging solvers and weight rules."""

import itertools
from collections.abc import Iterator

import numpy as np

from unspin import Axis, Measurement

SHAPES = ("narrow", "broad", "skewed", "close")
RATIOS = (10, 100, 1000)
FAULTS = ("none", "noise ×2", "noise ÷2", "gain drift", "offset")


def cases(seed: int) -> Iterator[tuple[str, Measurement]]:
    """48 cases: each shape at each signal-to-noise ratio, twice in 1D and twice in 2D."""
    random = np.random.default_rng(seed)
    kinds = itertools.product((1, 2), (0, 1), SHAPES, RATIOS)
    for (dimensions, _, shape, ratio), fault in zip(kinds, itertools.cycle(FAULTS)):
        name = f"{dimensions}D {shape}, SNR {ratio}, {fault}"
        yield name, _case(dimensions, shape, ratio, fault, random)


def _case(
    dimensions: int, shape: str, ratio: float, fault: str, random: np.random.Generator
) -> Measurement:
    echoes = int(random.choice([200, 1000, 4000]))
    times = [np.geomspace(1e-3, 6, 24), 3 / echoes * np.arange(1, echoes + 1)][-dimensions:]
    grids = [np.geomspace(t[0], 3 * t[-1], 100 if dimensions == 1 else 48) for t in times]
    truth = _distribution([np.log10(grid) for grid in grids], shape, random)
    clean = truth @ np.exp(-times[-1] / grids[-1][:, None])
    if dimensions == 2:
        clean = (1 - 2 * np.exp(-times[0][:, None] / grids[0])) @ clean
    if fault == "gain drift":
        # Each row, or each stretch of a single train, has a gain that is off by about 0.5%.
        along = np.linspace(0, 1, len(clean)) ** 0.5
        gain = 1 + 0.005 * np.interp(along, np.linspace(0, 1, 12), random.standard_normal(12))
        clean = (gain * clean.T).T
    if fault == "offset":
        clean = clean - 0.002
    signal = clean + random.standard_normal(clean.shape) / ratio
    kernels = ["ir", "t2"][-dimensions:]
    axes = tuple(Axis(t, k, grid=g) for t, k, g in zip(times, kernels, grids, strict=True))
    stated = {"noise ×2": 2.0, "noise ÷2": 0.5}.get(fault, 1.0) / ratio
    return Measurement(signal, axes, noise=stated, arrays={"truth": truth})


def _distribution(logs: list[np.ndarray], shape: str, random: np.random.Generator) -> np.ndarray:
    mesh = np.meshgrid(*logs, indexing="ij")
    offsets = [0.3, 0.0][-len(logs) :]

    def peak(centre: float, width: float, tail: float = 1.0) -> np.ndarray:
        steps = [(u - centre - offset) / width for u, offset in zip(mesh, offsets, strict=True)]
        values = np.exp(-sum(np.where(u < 0, u / tail, u) ** 2 for u in steps) / 2)
        return values / values.sum()

    centre, share = random.uniform(-1.1, -0.6), random.uniform(0.3, 0.7)
    if shape == "narrow":
        return share * peak(centre - 0.5, 0.08) + (1 - share) * peak(centre + 0.5, 0.08)
    if shape == "close":
        return share * peak(centre - 0.25, 0.1) + (1 - share) * peak(centre + 0.25, 0.1)
    return peak(centre, 0.35) if shape == "broad" else peak(centre + 0.3, 0.12, tail=4)
