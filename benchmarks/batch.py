"""Many short decays: against a loop over SciPy, on two workers, and at ten times the length."""

import functools
import itertools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.optimize
import zarr

import unspin
from unspin._base.threads import single_thread
from unspin.numerics import compress, tikhonov_many
from unspin.operators import Separable
from unspin.sdk import Grid, Problem

from ._measure import in_new_process, table, timed

TIMES, BINS = 0.01 * np.arange(1, 49), np.geomspace(0.01, 2, 60)
KERNEL = np.exp(-TIMES[:, None] / BINS)
WEIGHT = 0.01
SETTINGS = {"kernels": ["t2"], "grids": ["10ms:2s:60"], "solver": "brd", "weight": WEIGHT}
FLAGS = ["--kernel=t2", "--grid=10ms:2s:60", "--solver=brd", f"--weight={WEIGHT}"]


def decays(count: int, seed: int = 0) -> np.ndarray:
    """White matter: 5–30% near 20 ms and the rest near 80 ms, with noise of 1% of the total."""
    random = np.random.default_rng(seed)

    def peak(low: float, high: float) -> np.ndarray:
        shape = np.exp(-0.5 * (np.log10(BINS / random.uniform(low, high, (count, 1))) / 0.1) ** 2)
        return shape / shape.sum(axis=1, keepdims=True)

    share = random.uniform(0.05, 0.3, (count, 1))
    clean = (share * peak(0.015, 0.03) + (1 - share) * peak(0.06, 0.12)) @ KERNEL.T
    return clean + 0.01 * random.standard_normal(clean.shape)


def write_input(path: Path, parts: int, count: int) -> Path:
    group = zarr.create_group(path)
    group.create_array("axis0", data=TIMES)
    signal = group.create_array(
        "signal", shape=(parts * count, 48), chunks=(10_000, 48), dtype="f8"
    )
    for k in range(parts):
        signal[k * count : (k + 1) * count] = decays(count, k)
    return path


def by_scipy(data: np.ndarray, weight: float) -> np.ndarray:
    stacked, y = np.vstack([KERNEL, weight**0.5 * np.eye(60)]), np.zeros(108)
    x = np.empty((len(data), 60))
    for k, decay in enumerate(data):
        y[:48] = decay
        x[k] = scipy.optimize.nnls(stacked, y)[0]
    return x


def farthest(x: np.ndarray, reference: np.ndarray) -> float:
    return float((np.linalg.norm(x - reference, axis=1) / np.linalg.norm(reference, axis=1)).max())


def against_scipy(source: Path, output: Path, count: int) -> None:
    data = decays(count)
    loop, reference = timed(lambda: by_scipy(data, WEIGHT), 1)
    rows = [["loop over scipy.optimize.nnls", 1, loop, 1e6 * loop / count, 1.0, "", ""]]
    call = functools.partial(unspin.batch, source, output, **SETTINGS)
    command = [sys.executable, "-m", "unspin.cli", "batch", source, "-o", output, *FLAGS]
    ways = {
        "unspin.batch": lambda workers: call(workers=workers),
        "the command, with start-up": lambda workers: subprocess.run(
            [*command, f"--workers={workers}"], check=True, capture_output=True
        ),
    }
    for name, way in ways.items():
        seconds, errors = {1: np.inf, 2: np.inf}, {}
        # In turns, so that a drift in the machine's speed falls on both alike.
        for workers in (1, 2) * 5:
            shutil.rmtree(output, ignore_errors=True)
            seconds[workers] = min(seconds[workers], timed(functools.partial(way, workers), 1)[0])
            errors[workers] = farthest(unspin.load(output).distribution, reference)
        for workers, taken in seconds.items():
            rows.append([name, workers, taken, 1e6 * taken / count, loop / taken])
            rows[-1] += [seconds[1] / taken, errors[workers]]
    header = [
        "",
        "workers",
        "seconds",
        "µs a decay",
        "× the loop",
        "× one worker",
        "worst distance",
    ]
    table(f"{count:,} decays of 48 echoes on 60 bins at λ = {WEIGHT}, zarr to zarr", header, rows)


def growth(sources: dict[int, Path], output: Path) -> None:
    rows, firsts = [], {}
    for (count, source), workers in itertools.product(sources.items(), (1, 2)):
        settings = {**SETTINGS, "workers": workers, "overwrite": True}
        arguments = f"{str(source)!r}, {str(output)!r}, **{settings}"
        megabytes, lines = in_new_process(
            f"import unspin\nsummary = unspin.batch({arguments}).summary\n"
            "print(summary['seconds'], summary['status']['converged'])"
        )
        seconds, converged = map(float, lines[-1].split())
        first = firsts.setdefault(workers, (seconds, megabytes))
        rows.append([f"{count:,}", workers, f"{converged:,.0f}", seconds, seconds / first[0]])
        rows[-1] += [megabytes, megabytes / first[1]]
    header = ["decays", "workers", "converged", "seconds", "growth", "peak MB", "growth"]
    table("Ten times the decays; memory is that of the command's own process", header, rows)


def vectorized_or_compiled(count: int) -> None:
    from ._compiled import solve_compiled

    data = decays(count)
    compressed = compress(Problem(Separable([KERNEL]), data[0], (Grid("T2", BINS),)))
    compiling, rows = timed(lambda: solve_compiled(KERNEL, data[:2], 1.0), 1)[0], []
    for weight in (1.0, 1e-2, 1e-4, 1e-6):
        loop, reference = timed(functools.partial(by_scipy, data, weight), 1)
        ours, (x, _) = timed(functools.partial(tikhonov_many, KERNEL, compressed, data, weight))
        theirs, compiled = timed(functools.partial(solve_compiled, KERNEL, data, weight))
        rows.append([weight, *(1e6 * seconds / count for seconds in (loop, ours, theirs))])
        rows[-1] += [farthest(x, reference), farthest(compiled, reference)]
    header = ["λ", "nnls", "NumPy", "numba", "NumPy's worst distance", "numba's"]
    table(
        f"The solve alone, in µs a decay; numba first compiles for {compiling:.1f} s", header, rows
    )


def main(count: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as name, single_thread():
        folder = Path(name)
        sources = {k * count: write_input(folder / f"in{k}.zarr", k, count) for k in (1, 10)}
        against_scipy(sources[count], folder / "out.zarr", count)
        growth(sources, folder / "grown.zarr")
        vectorized_or_compiled(count // 20)
