"""Which files of a Magritek folder hold the parameters, the data, and a depth profile."""

import re
from pathlib import Path

from unspin.sdk import InputError

from .._files import files_in, first_bytes
from ._prospa import SIGNATURE, is_parameter_file

_DATA_SUFFIXES = (".dat", ".csv", ".txt", ".1d", ".2d", ".3d")
_SHARED_NAMES = ("acqu.par", "acq.par", "acqu.par.bak")
_DERIVED = re.compile(
    r"spec$|spectr(?:um|a)|^delaytimes$|distribution|axis$|^results|^readme|^notes", re.IGNORECASE
)
_DEPTH = re.compile(r"data[-_]?(\d{1,9})um", re.IGNORECASE)


def parameter_file(path: Path) -> Path | None:
    """The parameters of a folder or a data file: NAME.par beside NAME.dat, or acqu.par."""
    folder = path if path.is_dir() else path.parent
    candidates = [folder / name for shared in _SHARED_NAMES for name in (shared, shared.upper())]
    if path.is_dir():
        own = files_in(folder, ".par")
        candidates += own if len(own) == 1 else []
    else:
        stem = re.sub(r"_T[12]spec$", "", path.stem)
        candidates = [folder / f"{stem}.par", folder / f"{stem}.PAR", *candidates]
    found = next((file for file in candidates if is_parameter_file(file)), None)
    # One that is damaged is still the folder's own, and reading it says what is wrong.
    return found or next(filter(Path.is_file, [folder / _SHARED_NAMES[0]]), None)


def is_binary(path: Path) -> bool:
    return first_bytes(path, len(SIGNATURE)) == SIGNATURE or path.suffix.lower() in (".1d", ".2d")


def is_data(path: Path) -> bool:
    return path.suffix.lower() in _DATA_SUFFIXES and not is_derived(path)


def is_derived(path: Path) -> bool:
    """Whether the name is that of a stored spectrum, distribution, fit or axis."""
    return bool(_DERIVED.search(path.stem))


def stands_for_folder(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".par", ".bak", ".pt1", ".pt2")


def depth_files(folder: Path) -> dict[int, Path]:
    """The decays of a profile by depth in µm, shallowest first."""
    named = ((_DEPTH.fullmatch(file.stem), file) for file in files_in(folder, ".dat", ".csv"))
    return dict(sorted((int(match[1]), file) for match, file in named if match))


def main_file(parameters: Path, experiment: str, is_2d: bool) -> Path:
    """The data that belong to a parameter file: the instrument's integrals before raw FIDs."""
    files = [file for file in files_in(parameters.parent, *_DATA_SUFFIXES) if is_data(file)]
    if parameters.name.lower() not in _SHARED_NAMES:
        files = [file for file in files if file.stem == parameters.stem]
    if not files:
        raise InputError(
            f"No data (.dat, .csv, .1d or .2d) lie beside {parameters.name}. Copy the whole folder."
        )

    def rank(file: Path) -> tuple[bool, ...]:
        stem, suffix = file.stem.lower(), file.suffix.lower()
        is_matrix = suffix in (".2d", ".3d") or stem == "data2d"
        has_axis = first_bytes(file, 16)[12:] in (b"\xf7\x01\0\0", b"\xf8\x01\0\0")
        is_fid = suffix == ".1d" and (not has_axis or stem == "fid")
        is_named = stem == experiment.lower()
        fits = (is_matrix or is_named) if is_2d else not (is_matrix or is_fid)
        return (
            suffix != ".txt",
            fits,
            is_named,
            not is_fid,
            stem.endswith("bulk"),
            stem.startswith("data"),
            suffix != ".1d",
        )

    best = max(map(rank, files))
    chosen = [file for file in files if rank(file) == best]
    if len({file.stem for file in chosen}) > 1:
        names = ", ".join(file.name for file in chosen[:6])
        raise InputError(f"Several files may hold the data: {names}. Name the one to read.")
    return chosen[0]
