"""What ISMRMRD and fastMRI files share: HDF5, the XML header, and the cut to its field of view."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import scipy

from unspin.sdk import Array, InputError, import_extra, to_si

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_POINTS = 2**27


def is_hdf5(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


@contextlib.contextmanager
def opened(path: Path, kind: str) -> Iterator[Any]:
    """The HDF5 file. Whatever goes wrong while it is open is put down to its contents."""
    h5py = import_extra("h5py", "formats")
    try:
        with h5py.File(path, "r") as file:
            yield file
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        SyntaxError,
        RuntimeError,
        ArithmeticError,
        AttributeError,
    ) as error:
        raise InputError(f"This is no readable {kind} file ({error}). Export it again.") from None


def check_points(count: int) -> None:
    if count > _MOST_POINTS:
        raise InputError(f"It holds more than {_MOST_POINTS:,} samples. Export a part of the scan.")


class Header:
    """The XML header. Only its first encoding counts."""

    def __init__(self, text: bytes | str) -> None:
        self._root = ElementTree.fromstring(text)

    def value(self, path: str, default: Any = None) -> Any:
        return self._root.findtext("/".join(f"{{*}}{part}" for part in path.split("/")), default)

    def fov(self, space: str = "encodedSpace") -> Array:
        """In metres, with 0 for a width that is not stated."""
        widths = [self.value(f"encoding/{space}/fieldOfView_mm/{axis}", 0) for axis in "xyz"]
        return to_si("mm", "m") * np.array(widths, float)

    def matrix(self, space: str = "encodedSpace") -> Array:
        """With 0 for a size that is not stated."""
        return np.array([int(self.value(f"encoding/{space}/matrixSize/{k}", 0)) for k in "xyz"])

    @property
    def thickness(self) -> float:
        """Of one slice. The encoded space may state a wider one, for its profile's tails."""
        return float(self.fov("reconSpace")[2] or self.fov()[2])

    @property
    def echo_times(self) -> Array:
        found = self._root.findall("{*}sequenceParameters/{*}TE")
        return to_si("ms", "s") * np.array([element.text for element in found], float)


def samples_of(record: Any) -> Array:
    """An acquisition as a row for each coil, without the samples that are to be discarded."""
    head = record["head"]
    count = int(head["number_of_samples"])
    samples = record["data"].view(np.complex64).reshape(int(head["active_channels"]), count)
    return samples[:, int(head["discard_pre"]) : count - int(head["discard_post"])]


def known_widths(fov: Array) -> dict[str, Array]:
    widths = fov if fov.min() > 0 else fov[:2]
    return {"fov": widths} if widths.min() > 0 else {}


class Crop:
    """Cuts oversampled k-space, whose last three dimensions are x, y and z, to `reconSpace`.

    An axis with gaps between its samples stays whole, since those fold the margin into the image.
    `kept` is the share that is left of each axis.
    """

    def __init__(self, header: Header, sampled: Array, encoded: int) -> None:
        self._counts: dict[int, int] = {}
        self.kept, self.notes = np.ones(3), list[str]()
        widths = zip(header.fov("reconSpace"), header.fov(), strict=True)
        for axis, (wanted, width) in list(enumerate(widths))[:encoded]:
            size = sampled.shape[axis - 3]
            count = round(size * wanted / width) if 0 < wanted < width else size
            # Oversampling by whole lines changes the pixel a little; the header's count then holds.
            if abs((stated := int(header.matrix("reconSpace")[axis])) - count) <= max(
                1, count / 100
            ):
                count = stated
            if not 1 < count < size:
                continue
            lines = np.moveaxis(sampled, axis - 3, -1)
            if np.diff(lines, prepend=False, append=False).sum(axis=-1).max() > 2:
                self.notes.append(f"Kept the oversampling along {'xyz'[axis]}, which has gaps.")
            else:
                self._counts[axis - 3], self.kept[axis] = count, count / size
                self.notes.append(
                    f"Cropped {'xyz'[axis]} from {size} to {count} pixels, as the header asks."
                )

    def nearest(self, values: Array) -> Array:
        """For masks and counts: the value at the old sample that is nearest to each new one."""
        for axis, count in self._counts.items():
            size = values.shape[axis]
            index = np.round((np.arange(count) - count // 2) * size / count).astype(int) + size // 2
            values = values.take(index, axis, mode="clip")
        return values

    def __call__(self, kspace: Array) -> Array:
        """k-space of the middle of the image, with its brightness and its gaps as they were."""
        sampled = kspace != 0
        for axis, count in self._counts.items():
            kspace = cut(kspace, axis, count)
        return kspace * self.nearest(sampled)


def cut(kspace: Array, axis: int, count: int) -> Array:
    """The k-space of the middle `count` pixels along an axis."""
    image = scipy.fft.ifft(scipy.fft.ifftshift(kspace, axis), axis=axis, workers=-1)
    middle = scipy.fft.ifftshift(np.arange(count) - count // 2)
    return scipy.fft.fftshift(scipy.fft.fft(image.take(middle, axis), axis=axis), axis)
