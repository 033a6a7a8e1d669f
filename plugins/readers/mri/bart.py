from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError

from ._cfl import is_cfl, load_cfl
from .scan import Scan

# BART's dimensions by their number. It has others, for which there is no image to make.
_NAMES = {0: "readout", 1: "phase", 2: "phase2", 3: "coil", 5: "echo", 13: "slice", 14: "repeat"}


class Bart(Scan):
    """BART's .cfl with its .hdr: Cartesian k-space, or samples with a `trajectory`."""

    name = "bart"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 * is_cfl(path)

    def arrays_in(self, path: Path) -> dict[str, Array]:
        kspace = load_cfl(path)
        # Samples along a trajectory, and often the planes of a 3D scan, leave the first empty.
        names = _NAMES | ({} if len(kspace) > 1 else {1: "readout", 2: "phase"})
        used = [k for k, n in enumerate(kspace.shape) if n > 1]
        if not self.dims and (others := [k for k in used if k not in names]):
            raise InputError(
                f"It uses BART's dimension {others[0]}. Take one part with `bart slice`, or name "
                "each dimension that is longer than 1 with `dims`."
            )
        dims = np.array(",".join(names.get(k, "") for k in used))
        return {"kspace": kspace.squeeze(), "dims": dims}
