"""A trajectory in cycles a field of view, and the size of the image that it encodes."""

import math

import numpy as np

from unspin.sdk import Array, InputError

UNITS = ("1/fov", "1/m", "1/mm", "rad/m", "1/pixel", "rad/pixel")

_FEWEST_PIXELS, _MOST_PIXELS = 8, 2048
# A trajectory may end this share beyond the image's band, or cover as little as this share of it.
_BEYOND, _LEAST_COVERED = 1.1, 0.2
# Samples this many cycles apart along a readout would fold all but a small object.
_WIDEST_STEP = 4.0


def coordinates(trajectory: Array) -> Array:
    """As real kx, ky and perhaps kz along the last dimension. A kz of zeros is dropped."""
    k = trajectory
    if np.iscomplexobj(k):
        k = np.stack([k.real, k.imag], -1)
    if k.dtype.kind not in "iuf" or k.ndim < 2 or k.shape[-1] not in (2, 3):
        raise InputError(
            f"The trajectory has shape {trajectory.shape}. Give complex kx + i·ky, or real numbers "
            "with a last dimension of 2 or 3."
        )
    if not np.isfinite(k).all():
        raise InputError("The trajectory holds NaN or infinite values. Remove those samples.")
    return (k if k[..., 2:].any() else k[..., :2]).astype(float)


def scale_of(unit: str, fov: Array | None, pixels: Array | None, count: int) -> Array:
    """What takes each of `count` coordinates from the unit to cycles a field of view."""
    if unit not in UNITS:
        raise InputError(f"'{unit}' is no unit of a trajectory. Choose from: {', '.join(UNITS)}.")
    if unit == "1/fov":
        return np.ones(count)
    sizes, name = (pixels, "`model.pixels`") if "pixel" in unit else (fov, "`fov`")
    if sizes is None or 1 < len(sizes) < count:
        raise InputError(f"A {count}D trajectory in {unit} needs {name} along each axis. Give it.")
    factor = 1 / (2 * np.pi) if "rad" in unit else 1e3 if unit == "1/mm" else 1.0
    return factor * np.broadcast_to(sizes[:count], count)


def in_cycles(
    trajectory: Array, unit: str | None, fov: Array | None, pixels: Array | None
) -> tuple[Array, tuple[int, ...]]:
    """With the readout first. Without a `unit`, it is in 1/m if there is a `fov`."""
    k = coordinates(trajectory)
    count, taken = k.shape[-1], unit or ("1/fov" if fov is None else "1/m")
    k = k * scale_of(taken, fov, pixels, count)
    reach = np.abs(k).reshape(-1, count).max(axis=0)
    # A few spokes or one spiral reach a little further along one axis than along another.
    needed = np.where(reach > 0.8 * reach.max(), reach.max(), reach)
    sizes = 2 * np.ceil(needed - 1e-3)
    if pixels is not None:
        sizes[: len(pixels) if len(pixels) > 1 else count] = np.ceil(pixels[:count])
    fault = ""
    if needed[:2].min() < _FEWEST_PIXELS / 2 or sizes.max() > _MOST_PIXELS:
        fault = f"that would be an image {2 * needed[:2].min():.3g} pixels wide"
    elif (2 * reach > _BEYOND * sizes + 1).any() or (2 * reach / sizes).max() < _LEAST_COVERED:
        fault = f"an image of {' × '.join(f'{n:g}' for n in sizes)} pixels has ±{sizes.max() / 2:g}"
    elif not unit and (step := _typical_step(k)) > _WIDEST_STEP:
        fault = f"the samples of a readout would lie {step:.2g} cycles apart"
    if fault:
        raise InputError(
            f"The trajectory's unit or the image's size does not fit. Taken in {taken}, it reaches "
            f"{reach.max():.4g} cycles a field of view, and {fault}. {unit_cure(taken)}"
        )
    return k, tuple(math.ceil(n) for n in sizes)


def unit_cure(unit: str) -> str:
    first = "If it is in 1/m, give `fov`." if unit == "1/fov" else "Check `fov`."
    return f"{first} State another unit with `trajectory_unit=…`: {', '.join(UNITS)}."


def _typical_step(k: Array) -> float:
    """0 for points in no order, which make no readout."""
    steps = np.diff(k, axis=0)
    if len(steps) < 2 or np.mean((steps[1:] * steps[:-1]).sum(axis=-1) > 0) < 0.9:
        return 0.0
    return float(np.median(np.linalg.norm(steps, axis=-1)))
