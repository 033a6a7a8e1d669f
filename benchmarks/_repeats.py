"""Repeated measurements, simulated and real, against which uncertainty is judged."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import unspin
from unspin import Axis, Measurement
from unspin._analysis.bounds import DataBounds
from unspin.operators import Separable
from unspin.sdk import Grid, Problem

CUTOFF = 0.05


def two_peaks(
    seed: int, dimensions: int = 1, ratio: float = 200, shape_seed: int | None = None
) -> Measurement:
    """Peaks near 10 and 250 ms of total 1, from one bin to 0.15 decades wide; noise 1/`ratio`."""
    random = np.random.default_rng(seed if shape_seed is None else shape_seed)
    times = [np.geomspace(1e-3, 5, 16), 1e-3 * np.arange(1, 2001)][-dimensions:]
    grids = [np.geomspace(t[0], 3 * t[-1], 100 if dimensions == 1 else 32) for t in times]
    mesh = np.meshgrid(*map(np.log10, grids), indexing="ij")
    share, truth = random.uniform(0.2, 0.8), 0.0
    for amplitude, centre in ((share, -2.0), (1 - share, -0.6)):
        centre, width = centre + random.uniform(-0.1, 0.1), random.uniform(0.005, 0.15)
        offsets = [0.3, 0.0][-dimensions:]
        form = sum((u - centre - o) ** 2 for u, o in zip(mesh, offsets, strict=True))
        peak = np.exp(-(form - form.min()) / (2 * width**2))
        truth = truth + amplitude * peak / peak.sum()
    kernels = ["ir", "t2"][-dimensions:]
    axes = tuple(Axis(t, k, grid=g) for t, k, g in zip(times, kernels, grids, strict=True))
    clean = operator(axes).matvec(truth.ravel()).reshape([len(t) for t in times])
    noise = np.random.default_rng([seed, 1]).standard_normal(clean.shape) / ratio
    return Measurement(clean + noise, axes, arrays={"truth": truth})


def operator(axes: Sequence[Axis]) -> Separable:
    decays = [np.exp(-axis.values[:, None] / axis.grid) for axis in axes]
    return Separable(
        [1 - 2 * d if a.kernel == "ir" else d for a, d in zip(axes, decays, strict=True)]
    )


def coverage(count: int, dimensions: int, shortest: float = 0.0) -> tuple[float, ...]:
    """The share of runs whose 95% bounds hold both true amplitudes; median and greatest width.

    A width is the wider half-interval of a run. The regions are T2 from `shortest` to the
    cut-off, and all above it.
    """
    held, widths = [], []
    for seed in range(count):
        made = two_peaks(seed, dimensions)
        grids = tuple(Grid(axis.kernel, axis.grid) for axis in made.axes)
        bounds = DataBounds(Problem(operator(made.axes), made.signal, grids), 0.95)
        truth = made.arrays["truth"]
        t2 = np.broadcast_to(grids[-1].values, truth.shape)
        masks = ((shortest <= t2) & (t2 < CUTOFF), t2 >= CUTOFF)
        ends = [(*bounds.of(mask), truth[mask].sum()) for mask in masks]
        held.append(all(low <= true <= high for low, high, true in ends))
        widths.append(max(high - low for low, high, _ in ends) / 2)
    return float(np.mean(held)), float(np.median(widths)), float(max(widths))


def spread_ratios(
    repeats: Sequence[Measurement],
    cutoff: float,
    probes: int,
    drifting: bool = False,
    **how: object,
) -> dict[str, float]:
    """The bootstrap's spread, pooled over `probes` repeats, over the spread of all the repeats.

    Each repeat chooses its own weight. With `drifting`, their spread is that of the differences
    between neighbours, over √2, which slow drift does not reach.
    """
    options = {"cutoffs": [str(cutoff)]}
    found = [unspin.invert(one, options=options, **how).summary for one in repeats]
    values = np.array(
        [_figures(*s["regions"], s["total"], s["axes"][-1]["log_mean"]) for s in found]
    )
    seen = np.diff(values, axis=0).std(axis=0) / 2**0.5 if drifting else values.std(axis=0, ddof=1)
    said = []
    for one in repeats[:: len(repeats) // probes]:
        summary = unspin.invert(one, options=options | {"uncertainty": True}, **how).summary
        short, long, whole = (
            part["repeatability"]["sd"]
            for part in (*summary["regions"], summary["uncertainty"]["total"])
        )
        said.append(_figures(short, long, whole["amplitude"], whole["log_mean"][-1]))
    ratios = np.sqrt(np.mean(np.square(said), axis=0)) / seen
    return dict(zip(("short part", "long part", "total", "log mean"), ratios.tolist(), strict=True))


def cement_repeats(data: Path) -> list[Measurement]:
    files = sorted((data / "nmr" / "minispec-repeats").glob("*.dps"))
    return [unspin.read(file, kernels=["t2"]) for file in files]


def _figures(short: dict, long: dict, total: float, log_mean: float) -> list[float]:
    return [short["amplitude"], long["amplitude"], total, log_mean]
