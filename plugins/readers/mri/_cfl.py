"""BART's arrays: sizes in a .hdr, and complex single-precision values by columns in a .cfl."""

import math
from pathlib import Path

import numpy as np

from unspin.sdk import Array, InputError

from ._mrd import check_points


def is_cfl(path: Path) -> bool:
    return path.suffix == ".cfl" or (path.suffix == ".hdr" and path.with_suffix(".cfl").is_file())


def load_cfl(path: Path) -> Array:
    header, values = path.with_suffix(".hdr"), path.with_suffix(".cfl")
    if not header.is_file():
        raise InputError(f"Its sizes are in {header.name}, which is missing. Copy both files.")
    lines = [line.strip() for line in header.read_text("latin-1").splitlines()] + [""]
    words = lines[lines.index("# Dimensions") + 1].split() if "# Dimensions" in lines else []
    if not 0 < len(words) <= 32 or not all(word.isdecimal() and int(word) for word in words):
        raise InputError(f"{header.name} lists no sizes under '# Dimensions'. Write it again.")
    shape = [int(word) for word in words]
    check_points(count := math.prod(shape))
    if values.stat().st_size != 8 * count:
        raise InputError(
            f"{values.name} has {values.stat().st_size:,} bytes, and {header.name} calls for "
            f"{8 * count:,}. Copy both files again."
        )
    return np.fromfile(values, "<c8").reshape(shape, order="F")
