"""What DICOM files say of each of their images. Nothing about the patient is read."""

import contextlib
import os
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError, import_extra

from .._files import Remarks, check_count, first_bytes

_PREAMBLE, _DEEPEST, _MOST_FRAMES = 128, 5, 1_000_000
# MR images of one frame, enhanced ones, and those converted from the first kind to the second.
_MR_CLASSES = tuple(f"1.2.840.10008.5.1.4.1.1.{end}" for end in ("4", "4.1", "4.4"))
_PARTS = {
    "magnitude": ("M", "MAGNITUDE"),
    "phase": ("P", "PHASE"),
    "real": ("R", "REAL", "CR"),
    "imaginary": ("I", "IMAGINARY"),
}
# Words of an image's type by which it shows a computed quantity, and no signal.
_MAP = re.compile(
    r"E?ADC|(?:COL)?FA|EXP|TENSOR.*|CALC.*|SUB|MIP|PROJECTION.*|.*(?<!PHASE )MAP"
    r"|[TRB][012]\w*_UNSPECIFIED"
)
# The makers' private elements, each with the format of its bytes; "" is text.
_PRIVATE = {
    "philips": {
        "b": (0x2001_1003, "<f"),
        "direction": (0x2001_1004, ""),
        "scale": (0x2005_100E, "<f"),
    },
    "siemens": {"b": (0x0019_100C, "")},
    "ge": {"b": (0x0043_1039, ""), "part": (0x0043_102F, "<h")},
}


@dataclass(frozen=True, eq=False)
class Frame:
    """One image. Lengths are in mm, times in s and b in s/mm², with 0 for what is not given.

    Its signal is `slope` × the stored value + `intercept`. `steps` lead from one column to the
    next, and from one row to the next, in the patient's axes. `title` is only for the terminal.
    """

    file: Path
    index: int
    series: tuple[int, str]
    number: int
    study: str
    title: str
    shape: tuple[int, int]
    position: Array
    steps: Array
    slice_spacing: float
    thickness: float
    settings: dict[str, float]
    part: str
    is_map: bool
    is_derived: bool
    is_mosaic: bool
    slope: float
    intercept: float
    is_scale_lost: bool


def is_dicom(path: Path) -> bool:
    is_named = path.suffix.lower() in (".dcm", ".ima") and path.is_file()
    return is_named or first_bytes(path, _PREAMBLE + 4)[_PREAMBLE:] == b"DICM"


def files_under(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        is_deep = len(Path(parent).relative_to(folder).parts) >= _DEEPEST
        folders[:] = sorted(name for name in folders if name[0] != "." and not is_deep)
        yield from (Path(parent, name) for name in sorted(names) if name[0] != ".")


def frames_in(paths: Sequence[Path], remarks: Remarks) -> list[Frame]:
    """The MR images of some files and folders. No note names a file: it may name the patient."""
    files = [file for path in paths for file in (files_under(path) if path.is_dir() else [path])]
    check_count(len(files), "files", _MOST_FRAMES)
    found = [file for file in files if is_dicom(file)]
    endings = {file.suffix for file in found}
    for file in files:
        is_short = file.suffix in endings and file.stat().st_size < _PREAMBLE + 4
        if is_short and (re.search(r"\d", file.name) or first_bytes(file, 4) == bytes(4)):
            raise cut_off(file, "it ends before its header")
    frames, others = dict[tuple[Any, ...], Frame](), len(files) - len(found)
    for file in found:
        own = _frames_of(file)
        others += not own
        frames |= own
        check_count(len(frames), "images", _MOST_FRAMES)
    if not frames:
        raise InputError("It holds no MR image. Give the DICOM files of an MRI scan.")
    if others:
        remarks.notes.append(f"Left out {others} file(s) that hold no MR image.")
    # An anonymizer may have given each series a study of its own.
    studies, series = ({getattr(f, key) for f in frames.values()} for key in ("study", "series"))
    if len(studies) >= len(series) > 2:
        frames = {key: replace(frame, study="") for key, frame in frames.items()}
    return sorted(frames.values(), key=lambda frame: (frame.series, frame.number, frame.index))


def cut_off(file: Path, cause: object) -> InputError:
    return InputError(f"{file.name} is cut off or damaged ({cause}). Copy or export it again.")


@contextlib.contextmanager
def reading(file: Path) -> Iterator[None]:
    """pydicom warns of values that break the standard, quoting them, and they may be personal."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file can raise nearly anything in pydicom.
        raise cut_off(file, str(error).partition(". ")[0][:200]) from None


def _frames_of(file: Path) -> dict[tuple[Any, ...], Frame]:
    """By a key that a copy of the same image shares."""
    pydicom = import_extra("pydicom", "formats")
    with reading(file), file.open("rb") as opened:
        dataset = pydicom.dcmread(opened, stop_before_pixels=True)
        kind = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
        if not kind or not len(dataset) or _MR_CLASSES[0][:-1].startswith(kind):
            raise cut_off(file, "it ends within its header")
        if kind not in _MR_CLASSES or dataset.get("SamplesPerPixel", 1) != 1:
            return {}
        goes_on = len(opened.read(8)) == 8 or dataset.file_meta.TransferSyntaxUID.is_deflated
        if not (goes_on and dataset.get("Rows") and dataset.get("Columns")):
            raise cut_off(file, "it ends before its image")
        shared = _groups(dataset.get("SharedFunctionalGroupsSequence", [[]])[0])
        each = dataset.get("PerFrameFunctionalGroupsSequence", [[]])
        if len(each) != int(dataset.get("NumberOfFrames") or 1):
            raise cut_off(file, "it does not describe each of its frames")
        frames = [
            _frame(file, k, _Elements([*_groups(own), *shared, dataset]))
            for k, own in enumerate(each)
        ]
        uid = dataset.get("SOPInstanceUID") or file
        return {
            (uid, f.series, f.number, f.index, f.part, *f.position, *f.settings.values()): f
            for f in frames
        }


def _groups(item: Any) -> list[Any]:
    """The functional groups of a frame. A maker's own come last, as they repeat the others."""
    groups = sorted((e for e in item if e.VR == "SQ" and e.value), key=lambda e: e.is_private)
    return [group.value[0] for group in groups]


class _Elements:
    """Looks for an element in a frame's groups, then in those of all frames, then in the file."""

    def __init__(self, places: list[Any]) -> None:
        self._places = places
        maker = str(self.first("Manufacturer")).lower()
        self.maker = next((name for name in _PRIVATE if maker.startswith(name)), "")

    def every(self, *keys: str | int) -> list[Any]:
        """The values of the first of these elements that has any."""
        for key in keys:
            for place in self._places:
                if key in place and (element := place[key]).VM:
                    return list(element.value) if element.VM > 1 else [element.value]
        return []

    def first(self, *keys: str | int) -> Any:
        return (*self.every(*keys), "")[0]

    def number(self, *keys: str) -> float:
        return float(self.first(*keys) or 0)

    def private(self, name: str) -> Any:
        """Without its type, which a transfer may drop, an element comes as bytes."""
        tag, form = _PRIVATE.get(self.maker, {}).get(name, (None, ""))
        value = "" if tag is None else self.first(tag)
        if not isinstance(value, bytes):
            return value
        return (
            struct.unpack_from(form, value)[0]
            if form
            else value.split(b"\\")[0].decode().strip(" \0")
        )


def _frame(file: Path, index: int, elements: _Elements) -> Frame:
    every, number = elements.every, elements.number
    kinds = [str(word).upper() for word in every("FrameType", "ImageType")]
    # GE adds a multiple of 10⁹ to some b values.
    b = number("DiffusionBValue") or float(elements.private("b") or 0) % 1e9
    is_mean = elements.first("DiffusionDirectionality") == "ISOTROPIC" or (
        b > 0 and elements.private("direction") == "I"
    )
    is_inverted = elements.first("InversionRecovery") != "NO"
    settings = {
        "TI": number("InversionTimes", "InversionTime") * 1e-3 * is_inverted,
        "TE": number("EffectiveEchoTime", "EchoTime") * 1e-3,
        "b": b,
        "TR": number("RepetitionTime") * 1e-3,
        "flip angle": number("FlipAngle"),
    }
    slope, intercept = number("RescaleSlope") or 1.0, number("RescaleIntercept")
    # Philips' rescaled values are for display. Only this scale makes its images comparable.
    if scale := float(elements.private("scale") or 0):
        slope, intercept = 1 / scale, intercept / (slope * scale)
    directions = np.array(every("ImageOrientationPatient") or [1, 0, 0, 0, 1, 0], float)
    row_spacing, column_spacing = map(float, every("PixelSpacing") or [1, 1])
    steps = directions.reshape(2, 3) * [[column_spacing], [row_spacing]]
    position = np.array(every("ImagePositionPatient") or [0, 0, number("SliceLocation")], float)
    numbers = [*settings.values(), slope, intercept, *steps.ravel(), *position.reshape(3)]
    if not (np.abs(numbers) < 1e15).all() or not np.linalg.norm(np.cross(*steps)) > 1e-9:
        raise cut_off(file, "its times, scale or position are absurd")
    return Frame(
        file,
        index,
        series=(int(number("SeriesNumber")), str(elements.first("SeriesInstanceUID"))),
        number=int(number("InstanceNumber")),
        study=str(elements.first("StudyInstanceUID")),
        title=str(elements.first("SeriesDescription", "ProtocolName"))[:40],
        shape=(int(number("Columns")), int(number("Rows"))),
        position=position,
        steps=steps,
        slice_spacing=abs(number("SpacingBetweenSlices")),
        thickness=number("SliceThickness"),
        settings={name: float(f"{value:.6g}") for name, value in settings.items()},
        part=_part(elements, kinds),
        is_map=any(map(_MAP.fullmatch, kinds[2:])),
        is_derived=kinds[:1] == ["DERIVED"] or is_mean,
        is_mosaic="MOSAIC" in kinds,
        slope=slope,
        intercept=intercept,
        is_scale_lost=elements.maker == "philips" and not scale,
    )


def _part(elements: _Elements, kinds: list[str]) -> str:
    if (code := elements.private("part")) in range(len(_PARTS)):  # GE's, in their order.
        return list(_PARTS)[code]
    words = [*kinds[2:], elements.first("ComplexImageComponent")]
    return next((part for w in words for part, names in _PARTS.items() if w in names), "magnitude")
