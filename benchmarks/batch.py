"""Many short decays: against a loop over SciPy, with a weight each, and at ten times the length."""

import functools
import itertools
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

from ._measure import in_new_process, in_turns, run_python, table, timed

TIMES, BINS = 0.01 * np.arange(1, 49), np.geomspace(0.01, 2, 60)
KERNEL = np.exp(-TIMES[:, None] / BINS)
WEIGHT, REPEATS = 0.01, 3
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


def against_scipy(source: Path, folder: Path, count: int) -> None:
    outputs = (folder / f"fixed{k}.zarr" for k in itertools.count())

    def call(workers: int) -> Path:
        return unspin.batch(source, next(outputs), **SETTINGS, terms="none", workers=workers).path

    def command(workers: int) -> Path:
        flags = [*FLAGS, "--terms=none", f"--workers={workers}", "-o", output := next(outputs)]
        run_python("-m", "unspin.cli", "batch", source, *flags)
        return output

    ways = {"unspin.batch": call, "the command, with start-up": command}
    works = {(name, n): functools.partial(way, n) for name, way in ways.items() for n in (1, 2)}
    found = in_turns({"loop": functools.partial(by_scipy, decays(count), WEIGHT), **works}, REPEATS)
    loop, reference = found.pop("loop")
    rows = [["loop over scipy.optimize.nnls", 1, loop, 1e6 * loop / count, 1.0, "", ""]]
    for (name, workers), (taken, output) in found.items():
        rows.append([name, workers, taken, 1e6 * taken / count, loop / taken])
        rows[-1] += [
            found[name, 1][0] / taken,
            farthest(unspin.load(output).distribution, reference),
        ]
    header = ["", "workers", "seconds", "µs a decay", "× the loop", "× one worker"]
    title = (
        f"{count:,} decays of 48 echoes on 60 bins at λ = {WEIGHT}, zarr to zarr; the best of "
        f"{REPEATS} runs of each"
    )
    table(title, [*header, "worst distance"], rows)


def by_default(source: Path, folder: Path, count: int) -> None:
    """Commands that choose a weight once, or for each item. Some items are inverted alone too."""
    outputs, data = (folder / f"chosen{k}.zarr" for k in itertools.count()), decays(count)

    def command(flags: str, workers: int) -> Path:
        flags = [*FLAGS[:2], *flags.split(), f"--workers={workers}", "-o", output := next(outputs)]
        run_python("-m", "unspin.cli", "batch", source, *flags)
        return output

    ways = ("", "--per-item", "--per-item --solver=brd")
    works = {(way, n): functools.partial(command, way, n) for way in ways for n in (1, 2)}
    found = in_turns({"loop": functools.partial(by_scipy, data, WEIGHT), **works}, REPEATS - 1)
    loop, rows = found.pop("loop")[0], []
    for (way, workers), (taken, output) in found.items():
        rows.append([f"`{way}`" if way else "the defaults", workers, taken, taken / loop])
        rows[-1] += [
            found[way, 1][0] / taken,
            same_weights(output, data) if way and workers == 1 else "",
        ]
    header = ["", "workers", "seconds", "nnls solves an item", "× one worker", "weight as alone"]
    title = f"{count:,} decays as a command; the best of {REPEATS - 1}. The loop takes {loop:.3g} s"
    table(title, header, rows)


def same_weights(output: Path, data: np.ndarray, count: int = 200) -> str:
    series = unspin.load(output)
    settings = {**SETTINGS, "solver": series.summary["solver"], "weight": "auto"}
    alone = [unspin.invert(y, axes=[TIMES], **settings).summary["weight"] for y in data[:count]]
    return f"{np.isclose(series['weight'][:count], alone, rtol=1e-6, atol=0).sum()} of {count}"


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
        loop, reference = timed(functools.partial(by_scipy, data, weight))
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
        against_scipy(sources[count], folder, count)
        by_default(write_input(folder / "few.zarr", 1, count // 5), folder, count // 5)
        growth(sources, folder / "grown.zarr")
        vectorized_or_compiled(count // 20)
