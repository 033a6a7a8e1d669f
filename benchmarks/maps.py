"""Parameter maps: the NIST phantom, the intervals, the fluid around a cord, and the speed."""

import functools
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io
import scipy.optimize

import unspin
from unspin import Axis, Measurement
from unspin._base.threads import single_thread
from unspin.plugins.kernels.epg import PhaseGraph

from ._measure import DATA, in_new_process, in_turns, table

#: The fits of spheres 4 to 11 that hazen stores with these scans, in ms.
STORED = {
    "T1-philips-tr1s": [706, 500, 354, 252, 176, 130, 92, 65],
    "T1-siemens-signed": [742, 504, 354, 256, 179, 132, 94, 68],
    "T1-siemens-varying-tr": [741, 498, 352],
    "T2-philips-32-echoes": [313, 221, 157, 110, 78, 56, 39, 27],
}
DELAYS, ECHOES = np.array([0.05, 0.1, 0.2, 0.4, 0.8, 1.6]), 0.01 * np.arange(1, 33)
Run = Callable[..., unspin.Series]


def magnitudes(clean: np.ndarray, noise: float) -> np.ndarray:
    real, imaginary = noise * np.random.default_rng(0).standard_normal((2, *clean.shape))
    return np.hypot(clean + real, imaginary)


def decay(times: np.ndarray, amplitude: float, value: np.ndarray) -> np.ndarray:
    return amplitude * np.exp(-times / value)


def recovery(times: np.ndarray, amplitude: float, value: np.ndarray, gamma: float) -> np.ndarray:
    return np.abs(amplitude * (1 - gamma * np.exp(-times / value)))


def spheres(fit: Run, batch: Run) -> None:
    rows = []
    for name, stored in STORED.items():
        folder = DATA / "mri" / "nist-phantom"
        labels = folder / f"{name}-spheres.nii"
        for command, run, key in (("fit", fit, "{}"), ("batch", batch, "{}_log_mean")):
            found = run(folder / name, mask=labels, labels=labels).summary["labels"][3:11]
            medians = [row[key.format(name[:2]) + "_median"] for row in found]
            errors = 100 * (1e3 * np.array(medians[: len(stored)]) / stored - 1)
            sound, voxels = (sum(row[k] for row in found) for k in ("sound_voxels", "voxels"))
            rows.append([name, command, " ".join(f"{e:+.1f}" for e in errors)])
            rows[-1].append(f"{sound} of {voxels}")
    header = ["scan", "command", "median voxel less the stored fit, in %", "sound voxels"]
    table("Spheres 4 to 11 of the NIST phantom, with the defaults", header, rows)


def intervals(fit: Run, count: int) -> None:
    rows = []
    for kernel, times, ratio in (
        *(("t2", ECHOES[:: 32 // n], ratio) for n in (8, 32) for ratio in (15, 50)),
        *(("ir", DELAYS, ratio) for ratio in (20, 100)),
    ):
        name, truth = ("T2", 0.05) if kernel == "t2" else ("T1", 0.3)
        truths = truth * np.geomspace(0.5, 2, count)
        clean = decay(times, 1, truths[:, None])
        clean = clean if kernel == "t2" else 1 - 1.9 * clean
        series = fit(Measurement(magnitudes(clean, 1 / ratio), [Axis(times, kernel)]))
        sound = series["verdict"] == 1
        holds = (series[f"{name}_low"] < truths) & (truths < series[f"{name}_high"])
        bias = 100 * (np.nanmedian(series[name] / truths) - 1)
        rows.append([name, len(times), ratio, bias, 100 * sound.mean(), 100 * holds[sound].mean()])
    header = ["", "points", "signal / noise", "bias, %", "sound, %", "their 95% intervals hold, %"]
    table(f"{count:,} simulated magnitudes of one component", header, rows)


def cord(batch: Run) -> None:
    """The voxels whose stored myelin fraction is 0 are the fluid around the cord."""
    folder = DATA / "mri" / "cord-32-echoes"
    images, mask, stored = (
        scipy.io.loadmat(folder / f"{name}.mat")[name].squeeze()
        for name in ("MET2data", "Mask", "MWF")
    )
    fluid = images[(mask > 0) & (stored == 0)].astype(float)
    columns = PhaseGraph(refocusing=155).matrix(ECHOES, np.array([0.03, 0.45]))
    cases = {f"the {len(fluid)} voxels": fluid}
    for share in (0.0, 0.025):
        clean = np.tile(columns @ [share, 1 - share], (100, 1))
        cases[f"simulated, with {share:.1%} at 30 ms"] = magnitudes(clean, 0.002)
    rows = []
    for name, signal in cases.items():
        rows.append([name, float(100 * np.median(signal[:, -1] / signal[:, 0]))])
        for kernel in ("t2", "epg"):
            series = batch(Measurement(signal, [Axis(ECHOES, kernel)]), options={"cutoffs": "40ms"})
            rows[-1].append(f"{100 * np.median(series['region1_fraction']):.2f}")
    header = ["", "last echo, % of the first", "below 40 ms by `t2`, %", "by `epg`, %"]
    table("Where the cord's stored myelin fraction is 0; medians", header, rows)


def by_curve_fit(model: Callable, times: np.ndarray, signal: np.ndarray, start: list) -> np.ndarray:
    found = np.full(len(signal), np.nan)
    for k, curve in enumerate(signal):
        try:
            found[k] = scipy.optimize.curve_fit(model, times, curve, start)[0][1]
        except RuntimeError:  # It did not converge, which counts as a miss.
            continue
    return found


def speed(fit: Run, count: int) -> None:
    rows = []
    for name, kernel, times, model, start, ratio in (
        ("T2", "t2", ECHOES / 4, decay, [1, 0.1], 100),
        ("T2", "t2", ECHOES, decay, [1, 0.1], 20),
        ("T1", "ir", DELAYS, recovery, [1, 0.3, 1.9], 100),
    ):
        truths = start[1] * np.geomspace(0.5, 2, count)
        signal = magnitudes(model(times, 1, truths[:, None], *start[2:]), 1 / ratio)
        works = {
            "loop": functools.partial(by_curve_fit, model, times, signal[::10], start),
            "fit": functools.partial(fit, Measurement(signal, [Axis(times, kernel)])),
        }
        with warnings.catch_warnings(action="ignore"):
            (loop, theirs), (ours, series) = in_turns(works, 3).values()
        rows.append([f"{name}, {len(times)} points", ratio, series.summary["noise_model"]])
        rows[-1] += [1e7 * loop / count, 1e6 * ours / count, 10 * loop / ours]
        for values in (theirs, series[name][::10]):
            errors = np.nan_to_num(np.abs(values / truths[::10] - 1), nan=np.inf)
            rows[-1].append(float(100 * np.quantile(errors, 0.9, method="lower")))
    header = ["", "signal / noise", "noise model", "curve_fit, µs", "unspin, µs", "× the loop"]
    title = (
        f"{count:,} magnitudes on one core, with intervals, verdicts and the store; the loop fits "
        "every tenth, and gives values alone. The best of 3"
    )
    table(title, [*header, "90% of the loop's errors are under, %", "of unspin's"], rows)


def growth(folder: Path, count: int) -> None:
    rows, times = [], ECHOES[:8]
    for total in (count, 10 * count):
        signal = magnitudes(np.tile(decay(times, 1, 0.1), (total, 1)), 0.01)
        np.savez(folder / "long.npz", signal=signal, axis0=times, kernels=["t2"])
        paths = f"{str(folder / 'long.npz')!r}, output={str(folder / 'long.zarr')!r}"
        code = f"import unspin\nunspin.fit({paths}, workers=1, overwrite=True)"
        rows.append([f"{total:,}", in_new_process(code)[0]])
    table("Ten times the voxels, of 8 echoes", ["voxels", "peak MB"], rows)


def main(count: int = 30_000) -> None:
    with tempfile.TemporaryDirectory() as folder, single_thread():
        shared = {"output": Path(folder, "maps.zarr"), "workers": 1, "overwrite": True}
        fit, batch = (functools.partial(run, **shared) for run in (unspin.fit, unspin.batch))
        speed(fit, count)
        growth(Path(folder), 4 * count)
        intervals(fit, count // 10)
        if not (DATA / "mri").is_dir():
            return print("The rest is skipped: set UNSPIN_SAMPLE_DATA.")
        spheres(fit, batch)
        cord(batch)
