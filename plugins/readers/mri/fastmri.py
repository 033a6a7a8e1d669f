import math
from pathlib import Path

import numpy as np

from unspin.sdk import Hints, InputError, Measurement

from ._imaging import ScanReader, cartesian_axes
from ._mrd import Crop, Header, check_points, is_hdf5, known_widths, opened


class FastMri(ScanReader):
    """The HDF5 layout of fastMRI and M4Raw: `kspace` as slices, coils, readout and phase."""

    name = "fastmri"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        if path.suffix.lower() == ".mat" or not is_hdf5(path):
            return 0.0
        try:
            with opened(path, "fastMRI") as file:
                return 0.8 * ("kspace" in file)
        except InputError:
            return 0.0

    def read_scan(self, path: Path) -> Measurement:
        with opened(path, "fastMRI") as file:
            stored = file["kspace"]
            if stored.ndim not in (3, 4) or stored.dtype.kind != "c":
                raise InputError(
                    f"Its `kspace` holds {stored.dtype} in the shape {stored.shape}. Give complex "
                    "values as slices, coils, rows and columns."
                )
            check_points(stored.size)
            kspace = np.moveaxis(stored[()].reshape(len(stored), -1, *stored.shape[-2:]), 0, -1)
            text = np.ravel(file["ismrmrd_header"][()])[0] if "ismrmrd_header" in file else "<a/>"
            header = Header(bytes(text) if isinstance(text, bytes) else str(text))
            if (kind := header.value("encoding/trajectory", "cartesian")) != "cartesian":
                raise InputError(
                    f"Its trajectory is {kind}, but it holds none. Save it as ISMRMRD."
                )
            crop = Crop(header, kspace.any(axis=0), 2)
            # The header gives the thickness of one slice, and no gap between them.
            fov = np.r_[(header.fov() * crop.kept)[:2], header.thickness * kspace.shape[-1]]
        signal = crop(kspace).squeeze(tuple(k for k in (0, 3) if kspace.shape[k] == 1))
        # The format's transform is unitary, so this makes the image as bright as the file's own.
        sensitivity = np.array(1 / math.sqrt(math.prod(kspace.shape[1:3])))
        return Measurement(
            signal,
            cartesian_axes(signal.shape, 2, len(kspace) > 1),
            model="cartesian",
            arrays=known_widths(fov) | {"sensitivity": sensitivity},
            notes=tuple(crop.notes),
        )
