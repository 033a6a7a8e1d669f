"""What the MRI benchmarks and tests compare with: dense matrices, and the paper's settings."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import unspin

#: The paper's τ for each penalty.
WEIGHTS = {"l2": 5e-5, "gradient": 5e-5, "lasso": 3e-5, "tv": 1e-5}


def write_cfl(stem: str | Path, values: np.ndarray) -> None:
    """In BART's format."""
    Path(f"{stem}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, values.shape))}\n")
    values.astype(np.complex64).ravel("F").tofile(f"{stem}.cfl")


def read_cfl(stem: str | Path, shape: tuple[int, ...]) -> np.ndarray:
    return np.fromfile(f"{stem}.cfl", np.complex64).reshape(shape, order="F")


def turned_field(field: Callable, angles: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The frequency at each point (x, y), in a row for each angle of the magnet."""
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    return field(cos * x.ravel() + sin * y.ravel(), cos * y.ravel() - sin * x.ravel())


def centres(count: int, fov: float) -> tuple[np.ndarray, ...]:
    along = fov * ((np.arange(count) + 0.5) / count - 0.5)
    return tuple(np.meshgrid(along, along, indexing="ij"))


def dense_rotating(frequencies: np.ndarray, times: np.ndarray, centre: float) -> np.ndarray:
    """Eq. 43 of de Leeuw den Bouter et al., entry by entry."""
    matrix = np.empty((len(frequencies), len(times), frequencies.shape[1]), complex)
    for rows, f in zip(matrix, frequencies, strict=True):
        rows[:] = (f / centre) ** 2 * np.exp(-2j * np.pi * np.outer(times, f - centre))
    return matrix.reshape(-1, frequencies.shape[1])


def as_published(
    measurement: unspin.Measurement, solver: str, penalty: str, steps: int = 10, **options: object
) -> unspin.Result:
    """Ten reweightings of `steps` CG steps at the paper's τ, sampling each pixel at its centre."""
    budget = {"max_iterations": 10, "inner_iterations": steps, "tolerance": 1e-12}
    if penalty in ("l2", "gradient"):
        budget = {"max_iterations": 10 * steps, "tolerance": 1e-14}
    plain = {"preconditioner": "none"} if solver == "gcgls" else {}
    options = {"penalty": penalty, "nodes": 1} | budget | plain | options
    return unspin.invert(measurement, solver=solver, weight=WEIGHTS[penalty], options=options)
