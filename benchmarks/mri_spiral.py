"""A measured spiral scan beside BART, what a field map does, and the cost of KᴴK."""

import dataclasses
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io
import scipy.ndimage

import unspin
from unspin.operators import NonCartesian

from ._imaging import read_cfl, write_cfl
from ._measure import DATA, distance, in_new_process, in_turns, table

_FOLDER, _FOV, _SHAPE = DATA / "mri" / "spiral-phantom", 0.384, (192, 192)
_BART = (
    "bart nufft -i -d192:192:1 -t t k g",
    "bart fft -u 3 g c",
    "bart ecalib -m1 c s",
    "bart pics -S -e -i 100 -R T:3:0:0.002 -t t k s x",
)
_REPEATS, _LEFT_OUT = 2, 6


@dataclasses.dataclass
class _Run:
    image: np.ndarray
    maps: np.ndarray
    cpu: float
    megabytes: float | None = None
    summary: dict | None = None


def _cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _by_bart(folder: Path, data: np.ndarray, k: np.ndarray) -> _Run:
    write_cfl(folder / "k", data[None])
    write_cfl(folder / "t", np.stack([k.real, k.imag, 0 * k.real]))
    before = _cpu()
    for command in _BART:
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    maps = np.moveaxis(read_cfl(folder / "s", (*_SHAPE, -1)), -1, 0)
    return _Run(read_cfl(folder / "x", _SHAPE), maps, _cpu() - before)


def _by_unspin(folder: Path, data: np.ndarray, k: np.ndarray, *flags: str) -> _Run:
    scan, trajectory, store = (str(folder / name) for name in ("scan.mat", "k.npy", "out.zarr"))
    scipy.io.savemat(scan, {"dat": data})
    np.save(trajectory, k / _FOV)
    words = ["unspin", "mri", scan, "--trajectory", trajectory, "--fov", "384mm", *flags]
    before = _cpu()
    megabytes, _ = in_new_process(
        "import contextlib, io, sys, unspin.cli\n"
        f"sys.argv = {[*words, '-o', store, '--overwrite']}\n"
        "with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):\n"
        "    unspin.cli.main()\n"
    )
    cpu, result = _cpu() - before, unspin.load(store)
    return _Run(result.image, result.arrays["sensitivity"], cpu, megabytes, result.summary)


def _missed(run: _Run, data: np.ndarray, k: np.ndarray, left_out: np.ndarray) -> float:
    """The error in the interleaves that were left out, at the scale that suits the others."""
    fit = np.moveaxis(NonCartesian(_SHAPE, k, sensitivity=run.maps) @ run.image, 0, -1)
    used = ~left_out
    fit *= np.vdot(fit[:, used], data[:, used]) / np.vdot(fit[:, used], fit[:, used])
    return distance(fit[:, left_out], data[:, left_out])


def _apart(image: np.ndarray, reference: np.ndarray) -> str:
    ours, theirs = np.abs(image), np.abs(reference)
    return f"{distance(ours * np.vdot(ours, theirs) / np.vdot(ours, ours), theirs):.1%}"


def _roundness(image: np.ndarray) -> float:
    """The phantom's width along x over that along y, from the second moments of its outline."""
    bright = np.abs(image) > 0.25 * np.quantile(np.abs(image), 0.99)
    parts = scipy.ndimage.label(scipy.ndimage.binary_fill_holes(bright))[0]
    places = np.nonzero(parts == np.bincount(parts[bright]).argmax())
    return float(np.std(places[0]) / np.std(places[1]))


def beside_bart(folder: Path, data: np.ndarray, k: np.ndarray) -> None:
    methods = {"BART": _by_bart, "`unspin mri`": _by_unspin}
    whole = in_turns(
        {name: partial(run, folder, data, k) for name, run in methods.items()}, _REPEATS
    )
    left_out = np.arange(k.shape[1]) % _LEFT_OUT == _LEFT_OUT // 2
    (seconds, bart), rows = whole["BART"], []
    for name, (taken, run) in whole.items():
        fewer = methods[name](folder, data[:, ~left_out], k[:, ~left_out])
        rows.append(
            [name, taken, taken / seconds, run.cpu, run.cpu / bart.cpu, run.megabytes or ""]
        )
        rows[-1] += [_apart(run.image, bart.image), f"{_missed(fewer, data, k, left_out):.1%}"]
    header = ["command", "seconds", "over BART's", "CPU seconds", "over BART's", "peak MB"]
    header += ["from BART's image", "error in those left out"]
    table(f"54 interleaves, 20 coils; the best of {_REPEATS} runs each", header, rows)


def measured_field(folder: Path, data: np.ndarray, k: np.ndarray) -> None:
    flags = ["--field", str(_FOLDER / "fieldmap_unwrapped.nii.gz"), "--field-unit", "rad/s"]
    flags += ["--dwell", "10us", "--set", "field_flip=y"]
    rows = []
    for name, own in (("no map", []), ("the authors' map", flags)):
        run = _by_unspin(folder, data, k, *own)
        left = run.summary["residual_rms"] / run.summary["noise"]
        rows.append([name, _roundness(run.image), left, run.cpu, run.megabytes])
    header = ["field", "width along x over y", "residual over noise", "CPU seconds", "peak MB"]
    table("The measured, round phantom", header, rows)


def simulated_field() -> None:
    scan = unspin.simulate("spiral")
    bare = scan.changed(arrays={k: a for k, a in scan.arrays.items() if k != "field_hz"})
    rows = []
    for name, measurement in (("no map", bare), ("the true map", scan)):
        result = unspin.invert(measurement)
        rows.append([name, f"{distance(np.abs(result.image), scan.arrays['truth']):.1%}"])
    table("The simulation `spiral`", ["field", "error of the magnitude"], rows)


def normal_operator(k: np.ndarray) -> None:
    def milliseconds(product: Callable[[], object]) -> float:
        product()
        began = time.process_time()
        for _ in range(5):
            product()
        return (time.process_time() - began) * 200

    x, rows = np.ones(_SHAPE, np.complex64), []
    for coils in (20, 11):
        exact = NonCartesian(_SHAPE, k, sensitivity=np.ones((coils, *_SHAPE), complex))
        products = [partial(lambda op: op.H @ (op @ x), op) for op in (exact, exact.rough())]
        rows.append([coils, *map(milliseconds, [*products, partial(exact.normal, x)])])
    table("KᴴK x, in ms of CPU", ["coils", "finufft", "finufft, rough", "Toeplitz"], rows)


def main() -> None:
    simulated_field()
    if not _FOLDER.is_dir():
        print("\nSkipped the measured scan: set UNSPIN_SAMPLE_DATA.")
        return
    data = scipy.io.loadmat(_FOLDER / "rawdata_spiral.mat")["dat"]
    k = np.load(_FOLDER / "ktraj.npy") * _FOV
    normal_operator(k)
    with tempfile.TemporaryDirectory() as folder:
        if shutil.which("bart"):
            beside_bart(Path(folder), data, k)
        else:
            print("\nSkipped the comparison with BART: install the Debian package `bart`.")
        measured_field(Path(folder), data, k)
