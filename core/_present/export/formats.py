"""The one exporter. Whatever is exported says what it can give, and the file's name picks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._base.errors import InputError, import_extra
from ..._base.types import STANDARD_STREAM, Array, Table
from ..._storage.atomic import check_target, written_aside
from .csv import write_table
from .nifti import Volume, write_nifti

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NIFTI, FIGURES = (".nii", ".nii.gz"), (".png", ".svg", ".pdf")
EVERY_FORMAT = (".csv", ".mat", *FIGURES, *NIFTI)


@dataclass(frozen=True)
class Contents:
    """What a result can give, each part made only when it is asked for.

    Attributes
    ----------
    volumes
        For NIfTI, by what each adds to the name of its file.
    pixels
        Rows of greys that a PNG is to hold, in place of the figure.
    """

    subject: str
    table: Callable[[], Table]
    variables: Callable[[], dict[str, Any]] | None = None
    figure: Callable[[], Figure] | None = None
    volumes: Mapping[str, Callable[[], Volume]] = field(default_factory=dict)
    pixels: Callable[[], Array] | None = None

    @property
    def endings(self) -> tuple[str, ...]:
        offered = ((self.variables, [".mat"]), (self.figure, FIGURES), (self.volumes, NIFTI))
        return (".csv", *(ending for part, endings in offered if part for ending in endings))


def format_of(path: Path, endings: Sequence[str], subject: str) -> str:
    """The one of `endings` that the name has, provided that it can be written here."""
    name = ".csv" if path == STANDARD_STREAM else path.name.lower()
    ending = next((ending for ending in endings if name.endswith(ending)), None)
    if ending is None:
        raise InputError(
            f"{subject} cannot be saved as {path}, which names no format for it. End the name "
            f"in {', '.join(endings)}."
        )
    if ending in NIFTI:
        import_extra("nibabel", "formats")
    return ending


def map_file(path: Path, suffix: str, ending: str) -> Path:
    return path.with_name(f"{path.name[: -len(ending)]}{suffix}{ending}") if suffix else path


def check_format(path: Path, subject: str, overwrite: bool, plugins: Any = ()) -> None:
    """Refuse an export that is bound to fail, while there is nothing yet to export."""
    endings = EVERY_FORMAT if subject == "A series" else (".csv", *FIGURES)
    if (ending := format_of(path, endings, subject)) in NIFTI:
        check_target(map_file(path, "_total", ending), overwrite)


def check_export(contents: Contents, path: Path, overwrite: bool) -> list[Path]:
    """The files that an export would write. One that is bound to fail is refused."""
    ending = format_of(path, [".png"] if contents.pixels else contents.endings, contents.subject)
    if path == STANDARD_STREAM:
        return []
    files = [map_file(path, s, ending) for s in (contents.volumes if ending in NIFTI else [""])]
    for file in files:
        check_target(file, overwrite)
    return files


def export(contents: Contents, path: Path, overwrite: bool, plugins: Any = ()) -> list[Path]:
    files = check_export(contents, path, overwrite)
    ending = format_of(path, EVERY_FORMAT, contents.subject)
    if ending == ".csv":
        write_table(path, *contents.table(), overwrite)
    elif ending in NIFTI:
        for file, volume in zip(files, contents.volumes.values(), strict=True):
            write_nifti(volume(), file, overwrite)
    else:
        with written_aside(path, overwrite) as draft:
            _write_whole(contents, draft, ending)
    return files


def _write_whole(contents: Contents, draft: Path, ending: str) -> None:
    if contents.variables and ending == ".mat":
        from scipy.io import savemat

        with draft.open("wb") as file:
            savemat(file, contents.variables(), do_compression=True, oned_as="column")
    elif contents.pixels:
        from matplotlib.image import imsave

        imsave(draft, contents.pixels()[..., None].repeat(3, axis=2), format="png", origin="upper")
    elif contents.figure:
        from ..plots.style import save_figure

        save_figure(contents.figure(), draft, ending[1:])
