"""Which dimension of an array of k-space is which, as the data show."""

import itertools
from collections.abc import Callable

import numpy as np

from unspin.sdk import Array, InputError

from ._order import mismatch, points_of

_FEWEST_PARTITIONS, _CENTRE = 4, 24
# Images are the same when they differ by this share of their energy, or by no more than noise.
_SAME = 0.003
# Their shares of the brightness vary when they do so by this much. A smooth function then leaves
# less than _SMOOTH of that unexplained if they are coils, and more than _ROUGH if they are slices.
_VARYING, _SMOOTH, _ROUGH = 0.06, 0.05, 0.2
# One image holds the others if, in this share of the object, it has this share of their brightness.
_NESTED = 0.85
# Folding leaves alone at least this share of the field of view, about its middle.
_UNFOLDED = 0.5
_WORDS = {"coil": "coils", "slice": "slices", "repeat": "repeats", "phase2": "phase encoding"}
_WORDS |= {"echo": "echoes", "shot": "shots"}

Cycles = Callable[[Array], tuple[Array, tuple[int, ...]]]


def guess_order(
    kspace: Array, encoding: str | None, echoes: int, k: Array | None, in_cycles: Cycles
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A name for each dimension longer than 1, and a note on what was assumed.

    The usual order is readout, phase, slices or a second phase, and coils. Another is taken only
    where the data show it plainly. The one dimension as long as the list of `echoes` is theirs.
    `k` is the trajectory, if there is one.
    """
    shape, values = kspace.squeeze().shape, np.nan_to_num(kspace.squeeze(), posinf=0, neginf=0)
    values = values / (np.abs(values).max() or 1.0)
    echo = (
        shape.index(echoes) if echoes > 1 and shape.count(echoes) == 1 and len(shape) > 2 else None
    )
    values = values if echo is None else values.take(0, echo)
    if echoes > 1 and shape.count(echoes) > 1 and len(shape) > 2:
        names = None
    elif k is not None:
        names = _along(values, k, encoding, in_cycles)
    elif values.ndim < 3:
        names = ("readout", "phase")[: values.ndim]
    elif values.ndim > 4:
        names = None
    elif _is_peaked(values, 0) or len(values) >= values.shape[-1]:
        names = _trailing(values, encoding, kspace.ndim == 4 and kspace.shape[2] == 1)
    else:
        names = _leading(values) if _is_peaked(values, -1) and _is_peaked(values, -2) else None
    if names is None:
        example = ["readout", "phase" if k is None else "shot", "slice", "coil", "repeat"]
        example = [*example[:2], "coil"] if len(shape) == 3 else example[: len(shape)]
        raise InputError(
            f"The data do not show which dimension of the k-space, {kspace.shape}, holds coils, "
            f"slices or the like. Name each in order, as in `dims={','.join(example)}`."
            + " If the scan is radial or spiral, give its `trajectory`."
            * (k is None)
        )
    names = names if echo is None else (*names[:echo], "echo", *names[echo:])
    taken = [f"{n} for {_WORDS[d]}" for d, n in zip(names, shape, strict=False) if d in _WORDS]
    if not taken:
        return names, ()
    return names, (
        f"Took the dimension of {' and that of '.join(taken)}, as with `dims={','.join(names)}`. "
        "If that is wrong, give the order.",
    )


def _along(
    values: Array, k: Array, encoding: str | None, in_cycles: Cycles
) -> tuple[str, ...] | None:
    """The trajectory's shape shows its dimensions, and the gridded centre of k-space the others."""
    # Every reader is imported to look at a file, and these would import PyLops.
    from ...models._gridding import gridded_centre
    from ...models._kspace import KSpace

    points, places = points_of(k), range(values.ndim - len(points_of(k)) + 1)
    runs = [(first, step) for step in (1, -1) for first in places]
    runs = [(n, step) for n, step in runs if values.shape[n : n + len(points)] == points[::step]]
    if not runs or len(points) > 3:
        raise mismatch(points, values.shape)
    axes = list(range(runs[0][0], runs[0][0] + len(points)))[:: runs[0][1]]
    # Shots are mostly turned copies of one another, so the radius changes along the readout.
    radius = np.abs(k) if np.iscomplexobj(k) else np.linalg.norm(k[..., :2], axis=-1)
    readout = int(np.argmax([radius.std(axis=n).mean() for n in range(len(points))]))
    axes.insert(0, axes.pop(readout))
    names = dict(zip(axes, ("readout", "shot", "phase2"), strict=False))
    if len(axes) == 3 and np.ptp(np.moveaxis(radius, readout, 0), axis=2).any():
        names |= {axes[1]: "phase2", axes[2]: "shot"}
    others = [n for n in range(values.ndim) if n not in axes]
    if len(others) > 2:
        return None
    if others:
        k = np.moveaxis(k, readout, 0)
        k, modes = in_cycles(k.reshape(len(k), -1, *k.shape[len(points) :]))
        rows = values.transpose(others + axes).reshape(-1, *k.shape[:2])
        centre = gridded_centre(k, KSpace(rows, np.asarray(rows.any(axis=0)), None, 2), modes)[0]
        # The middle plane of 3D k-space is the projection along z.
        plane = centre.values * centre.sampled
        plane = plane if len(modes) == 2 else plane[..., plane.shape[-1] // 2]
        plane = np.moveaxis(plane, 0, -1).reshape(
            *plane.shape[1:], *(values.shape[n] for n in others)
        )
        kinds = [_likeness(plane, 2 + n) for n in range(len(others))]
        for n, (axis, kind) in enumerate(zip(others, kinds, strict=True)):
            last = np.moveaxis(plane, 2 + n, -1)
            if kind == "smooth" and not _is_peaked(last, -1):
                names[axis] = "coil"
            elif len(modes) == 3:
                names[axis] = "repeat" if kind == "same" else ""
            else:
                names[axis] = _third(last, encoding, kind)
        if "" in names.values() or len(set(names.values())) < len(names):
            return None
    return tuple(names[n] for n in range(values.ndim))


def _trailing(values: Array, encoding: str | None, is_fourth: bool) -> tuple[str, ...] | None:
    """The names where readout and phase come first. `is_fourth` says that the last was fourth."""
    last = _likeness(values, -1)
    if is_fourth or values.ndim == 4:
        name = "repeat" if last == "same" else "coil"
        third = (_third(np.moveaxis(values, 2, -1), encoding, ""),) if values.ndim == 4 else ()
        return None if last == "rough" else ("readout", "phase", *third, name)
    if not encoding and last == "smooth" and not _is_peaked(values, -1):
        return "readout", "phase", "coil"
    return ("readout", "phase", name) if (name := _third(values, encoding, last)) else None


def _leading(values: Array) -> tuple[str, ...] | None:
    """The names where readout and phase come last, as Python programs tend to have them."""
    if values.ndim == 4 and _is_peaked(values, 1):
        is_coils = _likeness(np.moveaxis(values, 0, -1), -1) == "smooth"
        return ("coil", "readout", "phase", "phase2") if is_coils else None
    images = np.moveaxis(values, (-2, -1), (0, 1))
    kinds = [_likeness(images, axis) for axis in range(2, values.ndim)]
    if kinds != ["rough"] and (kinds.count("smooth") != 1 or "same" in kinds):
        return None
    return *("coil" if kind == "smooth" else "slice" for kind in kinds), "readout", "phase"


def _third(values: Array, encoding: str | None, likeness: str) -> str:
    """Neighbouring slices are alike, and neighbouring planes of k-space much less so.

    A plane that was left out altogether is k-space too. Images whose `likeness` is unclear could
    as well be coils, and get no name.
    """
    if encoding:
        return "phase2" if encoding == "3d" else "slice"
    if values.shape[-1] >= _FEWEST_PARTITIONS:
        if not values.any(axis=tuple(range(values.ndim - 1))).all():
            return "phase2"
        slices = np.fft.fftshift(np.fft.ifft(values, norm="ortho"), -1)
        alike = [abs(np.vdot(planes[..., 1:], planes[..., :-1])) for planes in (values, slices)]
        if alike[1] > alike[0] and (likeness != "unclear" or _is_peaked(values, -1)):
            return "phase2"
    return "" if likeness == "unclear" else "slice"


def _is_peaked(values: Array, axis: int) -> bool:
    """Whether the energy gathers near the middle of an axis, as it does along one of k-space."""
    energy = (np.abs(np.moveaxis(values, axis, 0)) ** 2).reshape(values.shape[axis], -1)
    # The strongest lines alone, since noise is level along every axis.
    energy = energy[:, np.argsort(energy.sum(axis=0))[-16:]].sum(axis=1)
    off_centre = abs(int(energy.argmax()) - len(energy) // 2)
    is_long = len(energy) >= _FEWEST_PARTITIONS
    return is_long and off_centre <= len(energy) / 4 and energy.max() > 10 * np.median(energy)


def _full_centre(sampled: Array) -> list[Array] | None:
    """The rows and lines of the widest centred box without gaps, which would fold the images."""
    for width in range(_CENTRE, _CENTRE // 3 - 1, -2):
        box = [
            np.arange(max(n // 2 - width // 2, 0), min(n // 2 + width // 2, n))
            for n in sampled.shape
        ]
        if sampled[np.ix_(*box)].all():
            return box
    return None


def _likeness(values: Array, axis: int) -> str:
    """How the images along an axis differ; the first two dimensions are encoded.

    They are the `same`, or differ in brightness alone (`level`); or their shares of the brightness
    vary across the object in a way that is `smooth` as coils make it, `rough`, or `unclear`.
    """
    stack = np.moveaxis(values, axis, 0)
    stack = stack.reshape(*stack.shape[:3], -1)
    stack = stack[..., np.argmax((np.abs(stack) ** 2).sum(axis=(0, 1, 2)))]
    if (centre := _full_centre(np.count_nonzero(stack, axis=0) > 0)) is None:
        return "unclear"
    rows, lines = centre
    sizes = len(rows), len(lines)
    window = np.outer(*(np.sin(np.pi * (np.arange(m) + 0.5) / m) for m in sizes))
    images = np.fft.fftshift(np.fft.ifft2(stack[:, rows][..., lines] * window), (1, 2))
    total = np.linalg.norm(images, axis=0)
    # Noise is the same on every line, whereas a true difference is greatest near the centre.
    apart = stack[:, rows].var(axis=0)
    apart = apart.sum(axis=0) / np.maximum(np.count_nonzero(apart, axis=0), 1)
    noise = np.quantile(apart[apart > 0], 0.25) if apart.any() else 0.0
    peak = stack[:, rows][..., lines][:, window > 0.75]
    if peak.size and peak.var(axis=0).mean() <= _SAME * np.mean(np.abs(peak) ** 2) + 4 * noise:
        return "same"
    noise *= np.sum(window**2) / window.size**2
    inside = total > 0.3 * np.quantile(total, 0.95)
    found = _variation(np.abs(images), inside, noise)
    if found in ("level", "smooth"):
        return found
    # An object that folds over spoils the shares at two edges, and leaves those between smooth.
    for offsets, m in zip(np.indices(sizes, sparse=True), sizes, strict=True):
        middle = np.abs(offsets - m // 2) <= _UNFOLDED * m / 2
        if np.any(inside & (offsets == 0)):
            part = _variation(np.abs(images), inside & middle, noise)
            found = "smooth" if "smooth" in (part, found) else found if part == found else "unclear"
    return found


def _variation(images: Array, inside: Array, noise: float) -> str:
    """Of the images' shares of the brightness, where `inside`. `noise` is a pixel's variance."""
    sizes, images = inside.shape, images[:, inside]
    total = np.linalg.norm(images, axis=0)
    x, y = (2 * index / m - 1 for index, m in zip(np.nonzero(inside), sizes, strict=True))
    powers = sorted((p for p in itertools.product(range(5), repeat=2) if sum(p) < 5), key=sum)
    basis = np.stack([total * x**i * y**j for i, j in powers], 1)
    whole, left = (
        np.linalg.norm(part @ np.linalg.lstsq(part, images.T)[0] - images.T) ** 2
        for part in (basis[:, :1], basis)
    )
    if whole <= _VARYING**2 * (total @ total):
        return "level"
    is_smooth = left < _SMOOTH * whole + min(noise * images.size, _SMOOTH * whole)
    if is_smooth and len(total) > 3 * len(powers):
        return "smooth"
    # Each coil is the brightest somewhere, whereas slices through a round object are nested.
    if (images >= _NESTED * images.max(axis=0)).mean(axis=1).max() >= _NESTED:
        return "rough"
    return "rough" if left > _ROUGH * whole + noise * images.size / 2 else "unclear"
