"""The order of an array's dimensions, as it is stated."""

import numpy as np

from unspin.sdk import Array, InputError

#: In the order of a measurement's signal.
NAMES = ("repeat", "echo", "coil", "readout", "phase", "shot", "phase2", "slice")


class Order:
    """Takes arrays of a `shape` whose dimensions have `names` to the order of a measurement.

    With a trajectory, `phase` means `shot`, and a scan of one shot may lack both.
    """

    def __init__(
        self, names: tuple[str, ...], shape: tuple[int, ...], has_trajectory: bool
    ) -> None:
        sizes = shape if len(names) == len(shape) else tuple(n for n in shape if n > 1)
        if len(names) != len(sizes):
            raise InputError(
                f"`dims` names {len(names)} dimensions, but the k-space has shape {shape}. Name "
                "each of them."
            )
        self.has_shots = has_trajectory or "shot" in names
        given = ["shot" if name == "phase" and self.has_shots else name for name in names]
        needed = {"readout"} if self.has_shots else {"readout", "phase"}
        if len(set(given)) < len(names) or not needed <= set(given) <= set(NAMES):
            raise InputError(
                f"Cannot use `dims={','.join(names)}`. Name readout, phase or shot, and any of "
                "phase2, slice, coil, echo and repeat, each at most once."
            )
        self._sizes = {name: n for name, n in zip(given, sizes, strict=True) if n > 1}
        self.kept = list(self._sizes)
        if not needed <= set(self.kept):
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
        ordered = [name for name in NAMES if name in self.kept]
        values = values.transpose([self.kept.index(name) for name in ordered])
        if self.has_shots and "shot" not in ordered:
            return np.expand_dims(values, ordered.index("readout") + 1)
        return values

    def image_of(self, values: Array) -> Array:
        """What `applied` gave, for the first repeat, echo and coil."""
        return values[(0,) * len({"repeat", "echo", "coil"} & set(self.kept))]

    def along(self, k: Array) -> tuple[Array, bool]:
        """A trajectory by readout and shot; and whether its shots run through `phase2` as well."""
        points = points_of(k)
        names = [name for name in self.kept if name in ("readout", "shot", "phase2")]
        names = names if len(points) == 3 else [name for name in names if name != "phase2"]
        sizes = tuple(self._sizes[name] for name in names)
        if points not in (sizes, sizes[::-1]):
            raise mismatch(points, sizes)
        names = names if points == sizes else names[::-1]
        k = k.transpose(
            [names.index(n) for n in NAMES if n in names] + [*range(len(names), k.ndim)]
        )
        return k.reshape(len(k), -1, *k.shape[len(names) :]), "phase2" in names


def coordinates_last(k: Array) -> Array:
    """Without dimensions of 1. Real coordinates may come first too, as BART has them."""
    k = k.squeeze()
    if np.iscomplexobj(k) or (k.ndim > 1 and k.shape[-1] in (2, 3)):
        return k
    if k.ndim < 2 or len(k) not in (2, 3):
        raise InputError(
            f"The trajectory has shape {k.shape}. Give complex kx + i·ky, or real numbers with a "
            "last dimension of 2 or 3."
        )
    return np.moveaxis(k, 0, -1)


def points_of(k: Array) -> tuple[int, ...]:
    return k.shape if np.iscomplexobj(k) else k.shape[:-1]


def mismatch(points: tuple[int, ...], shape: tuple[int, ...]) -> InputError:
    return InputError(
        f"The trajectory's size does not fit: it has {points} points, and the k-space has {shape}. "
        "Give a point for each sample of each shot."
    )
