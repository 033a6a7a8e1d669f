"""Measured heads: the score on a second repeat, and whole commands beside BART's."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.ndimage

import unspin

from ._imaging import read_cfl, write_cfl
from ._measure import DATA, distance, table, timed

_REPEATS = 3


def repeat_score(image: np.ndarray, kspace: np.ndarray) -> float:
    """The squared error within the head, over the plain image's, judged by the second repeat.

    The head is where the two repeats agree, with its holes filled.
    """
    axes = (0, 1)
    plain = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace, axes), axes=axes), axes)
    first, second = np.moveaxis(plain, -1, 0)
    shared, apart = (
        scipy.ndimage.gaussian_filter(values, 2.5, axes=axes)
        for values in ((first * second.conj()).real, np.abs(first - second) ** 2 / 2)
    )
    found = shared > np.maximum(0.1 * np.quantile(shared, 0.9), 0.5 * apart)
    inside = np.stack([scipy.ndimage.binary_fill_holes(plane) for plane in found.T]).T
    noise = np.linalg.norm((first - second)[inside]) ** 2 / 2
    return float(np.linalg.norm((image - second)[inside]) ** 2 / noise - 1)


def low_field() -> None:
    rows = []
    for name in ("shielded", "unshielded"):
        path = DATA / "mri" / "head-flair" / f"{name}.mat"
        scan, kspace = unspin.read(path, imaging=True), scipy.io.loadmat(path)["ksp"]
        settings = ({}, {"penalty": "wavelet"}, {"white": True})
        images = [unspin.invert(scan, item=0, options=options).image for options in settings]
        rows.append([name, *(repeat_score(image, kspace) for image in images)])
    header = ["head", "default", "`wavelet`", "`white=true`"]
    table("Squared error on the second repeat; the plain image has 1", header, rows)


def beside_bart(folder: Path) -> None:
    path = DATA / "mri" / "head-8-coils" / "cartesian_ksp.npy"
    kspace = np.moveaxis(np.load(path), 0, -1)[:, :, None]
    write_cfl(folder / "k", kspace)

    def seconds(*commands: list) -> float:
        def run() -> None:
            for command in commands:
                subprocess.run(command, cwd=folder, check=True, capture_output=True)

        return timed(run, _REPEATS)[0]

    bart = seconds(
        *(
            line.split()
            for line in ("bart ecalib -m1 k s", "bart pics -S -i 100 -R T:3:0:0.005 k s x")
        )
    )
    theirs = np.abs(read_cfl(folder / "x", kspace.shape[:2]))
    rows = [["BART `ecalib`, `pics`", bart, 1.0, "0%"]]
    command = [sys.executable, "-m", "unspin.cli", "mri", path, "-o", "out.zarr", "--overwrite"]
    for name, flags in (("`--weight 0.4`", ["--weight", "0.4"]), ("by default", [])):
        taken, ours = seconds(command + flags), np.abs(unspin.load(folder / "out.zarr").image)
        apart = distance(ours * np.vdot(ours, theirs) / np.vdot(ours, ours), theirs)
        rows.append([f"`unspin mri`, {name}", taken, taken / bart, f"{apart:.1%}"])
    header = ["command", "seconds", "over BART's", "from BART's image"]
    table(f"Eight coils, 12% sampled; the best of {_REPEATS} runs each", header, rows)


def main() -> None:
    if not (DATA / "mri").is_dir():
        print("Skipped: set UNSPIN_SAMPLE_DATA.")
        return
    low_field()
    if not shutil.which("bart"):
        print("\nSkipped the comparison with BART: install the Debian package `bart`.")
        return
    with tempfile.TemporaryDirectory() as folder:
        beside_bart(Path(folder))
