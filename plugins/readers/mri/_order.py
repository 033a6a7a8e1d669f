"""Which dimension of an array of k-space is which: as stated, or as the data show."""

import itertools

import numpy as np

from unspin.sdk import Array, InputError

#: In the order of a measurement's signal.
NAMES = ("repeat", "coil", "readout", "phase", "phase2", "slice")

_FEWEST_PARTITIONS, _CENTRE = 4, 24
# Images are the same when they differ by this share of their energy, or by no more than noise.
_SAME = 0.003
# Their shares of the brightness vary when they do so by this much. A smooth function then leaves
# less than _SMOOTH of that unexplained if they are coils, and more than _ROUGH if they are slices.
_VARYING, _SMOOTH, _ROUGH = 0.06, 0.03, 0.2
_WORDS = {"coil": "coils", "slice": "slices", "repeat": "repeats", "phase2": "phase encoding"}


class Order:
    """Takes arrays of a `shape` whose dimensions have `names` to the order of a measurement."""

    def __init__(self, names: tuple[str, ...], shape: tuple[int, ...]) -> None:
        sizes = shape if len(names) == len(shape) else tuple(n for n in shape if n > 1)
        if len(names) != len(sizes):
            raise InputError(
                f"`dims` names {len(names)} dimensions, but the k-space has shape {shape}. Name "
                "each of them."
            )
        given = set(names)
        if len(given) < len(names) or not {"readout", "phase"} <= given <= set(NAMES):
            raise InputError(
                f"Cannot use `dims={','.join(names)}`. Name readout and phase, and any of phase2, "
                "slice, coil and repeat, each at most once."
            )
        pairs = [(name, n) for name, n in zip(names, sizes, strict=True) if n > 1]
        self.kept, self._sizes = [name for name, _ in pairs], [n for _, n in pairs]
        if not {"readout", "phase"} <= set(self.kept):
            raise InputError(f"The k-space, {shape}, has one line or sample. Check `dims`.")
        if {"phase2", "slice"} <= set(self.kept):
            raise InputError("It holds several 3D slabs. Save one at a time.")
        self._shape = shape
        self.encoding = "3d" if "phase2" in self.kept else "2d" if "slice" in self.kept else None

    def covers(self, values: Array) -> bool:
        """Whether `values` has the array's dimensions, each of its length or 1."""
        return values.ndim == len(self._shape) and all(
            m in (1, n) for m, n in zip(values.shape, self._shape, strict=True)
        )

    def applied(self, values: Array) -> Array:
        values = values.squeeze(tuple(k for k, n in enumerate(self._shape) if n == 1))
        return values.transpose([self.kept.index(name) for name in NAMES if name in self.kept])

    def image_of(self, values: Array) -> Array:
        """What `applied` gave, for the first repeat and coil."""
        return values[(0,) * len({"repeat", "coil"} & set(self.kept))]


def guess_order(kspace: Array, encoding: str | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A name for each dimension longer than 1, and a note on what was assumed.

    The usual order is readout, phase, slices or a second phase, and coils. Another is taken only
    where the data show it plainly.
    """
    shape, values = kspace.shape, np.nan_to_num(kspace.squeeze(), posinf=0, neginf=0)
    if values.ndim == 2:
        return ("readout", "phase"), ()
    values = values / (np.abs(values).max() or 1.0)
    if values.ndim > 4:
        names = None
    elif _is_peaked(values, 0) or len(values) >= values.shape[-1]:
        names = _trailing(values, encoding, len(shape) == 4 and shape[2] == 1)
    else:
        names = _leading(values) if _is_peaked(values, -1) and _is_peaked(values, -2) else None
    if names is None:
        example = ["readout", "phase", "slice", "coil", "repeat"][: values.ndim]
        raise InputError(
            f"The data do not show which dimension of the k-space, {shape}, is which. Name them "
            f"in order, as in `dims={','.join(example)}`."
        )
    taken = [
        f"{n} for {_WORDS[d]}" for d, n in zip(names, values.shape, strict=True) if d in _WORDS
    ]
    return names, (
        f"Took the dimension of {' and that of '.join(taken)}, as with `dims={','.join(names)}`. "
        "If that is wrong, give the order.",
    )


def _trailing(values: Array, encoding: str | None, is_fourth: bool) -> tuple[str, ...] | None:
    """The names where readout and phase come first. `is_fourth` says that the last was fourth."""
    last = _likeness(values, -1)
    if is_fourth or values.ndim == 4:
        name = "repeat" if last == "same" else "coil"
        third = (_third(np.moveaxis(values, 2, -1), encoding),) if values.ndim == 4 else ()
        return None if last == "rough" else ("readout", "phase", *third, name)
    if not encoding and last == "smooth" and not _is_peaked(values, -1):
        return "readout", "phase", "coil"
    return "readout", "phase", _third(values, encoding)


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


def _third(values: Array, encoding: str | None) -> str:
    """Neighbouring slices are alike, and neighbouring planes of k-space much less so.

    A plane that was left out altogether is k-space too.
    """
    if encoding or values.shape[-1] < _FEWEST_PARTITIONS:
        return "phase2" if encoding == "3d" else "slice"
    if not values.any(axis=tuple(range(values.ndim - 1))).all():
        return "phase2"
    slices = np.fft.fftshift(np.fft.ifft(values, norm="ortho"), -1)
    alike = [abs(np.vdot(planes[..., 1:], planes[..., :-1])) for planes in (values, slices)]
    return "phase2" if alike[1] > alike[0] else "slice"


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
    images, total = images[:, inside], total[inside]
    x, y = (2 * index / m - 1 for index, m in zip(np.nonzero(inside), sizes, strict=True))
    powers = sorted((p for p in itertools.product(range(5), repeat=2) if sum(p) < 5), key=sum)
    basis = np.stack([total * x**i * y**j for i, j in powers], 1)
    whole, left = (
        np.linalg.norm(part @ np.linalg.lstsq(part, np.abs(images).T)[0] - np.abs(images).T) ** 2
        for part in (basis[:, :1], basis)
    )
    if whole <= _VARYING**2 * (total @ total):
        return "level"
    if left < _SMOOTH * whole + min(noise * images.size, _SMOOTH * whole) and len(total) > 4 * len(
        powers
    ):
        return "smooth"
    return "rough" if left > _ROUGH * whole + noise * images.size / 2 else "unclear"
