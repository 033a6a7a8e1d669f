"""The times or b values that BIDS keeps beside a NIfTI."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, InputError

from .._axes import Ticks, read_ticks, seconds
from .._files import MAX_TEXT_BYTES, Remarks, check_size
from ._nifti_files import stem

# For each key, its kernel and the longest time in seconds that an image is taken with.
_TIMES = {"EchoTime": ("t2", 3.0), "EchoTimes": ("t2", 3.0), "InversionTime": ("ir", 30.0)}
_REPETITIONS, _LONGEST_REPETITION = ("RepetitionTimePreparation", "RepetitionTime"), 100.0
# From a file's own folder to the root: the kind of data, the session, the subject, the data set.
_BIDS_DEPTH = 4


def sidecar(path: Path) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for file in _beside(path, ".json"):
        check_size(file, MAX_TEXT_BYTES)
        try:
            fields |= dict(json.loads(file.read_bytes()))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(
                f"{file.name} is no sidecar ({error}). Mend it, or give `axis_files`."
            ) from None
    return fields


def _beside(path: Path, ending: str) -> list[Path]:
    """The files that describe an image, the most particular last.

    In BIDS it inherits from any in its folder or above, up to the root of the data set, whose name
    has its suffix and some of its entities: `echo-1_MESE.json` describes that echo of everyone.
    """
    *entities, suffix = stem(path).split("_")
    folders, found = list(path.absolute().parents[:_BIDS_DEPTH]), []
    subject = next((k for k, folder in enumerate(folders) if folder.name[:4] == "sub-"), -1)
    for folder in folders[subject + 1 :: -1] if entities and entities[0][:4] == "sub-" else ():
        for file in sorted(folder.glob(f"*{ending}"), key=lambda file: len(file.name)):
            *its, last = file.stem.split("_")
            found += [file] * (last == suffix and set(its) <= set(entities))
    own = path.with_name(f"{stem(path)}{ending}")
    return [file for file in found or [own] if file.is_file()]


def has_time(path: Path) -> bool:
    return bool(_TIMES.keys() & sidecar(path).keys() or _beside(path, ".bval"))


def repetition_times(paths: Sequence[Path], axis: Ticks) -> Array | None:
    """In seconds, for each volume, if the sidecars give the time between preparations."""
    try:
        each = [sidecar(path) for path in paths]
        keys = [next(filter(fields.__contains__, _REPETITIONS), "") for fields in each]
        times = np.concatenate([np.ravel(f[key]) for f, key in zip(each, keys, strict=True)])
        times = np.broadcast_to(times.astype(float), axis.values.shape)
    except (InputError, KeyError, ValueError, TypeError, OverflowError):
        return None  # The times of the axis do not depend on it.
    times = times * (1e-3 if times.min() > _LONGEST_REPETITION else 1.0)
    # In a sequence of many small pulses, it may be the time between those.
    shortest = axis.values * axis.scale if axis.role == "time" and axis.scale else 0
    return times if np.isfinite(times).all() and (times > shortest).all() else None


def axis_beside(path: Path, hints: Hints, remarks: Remarks) -> Ticks:
    """The axis of a file that holds all its volumes."""
    *_, b_values = None, *_beside(path, ".bval")
    # Converters write b values of 0 for many a scan that has no diffusion weighting.
    if b_values and np.ptp((axis := read_ticks(b_values, remarks)).values) > 0:
        remarks.notes.append(f"Took the b values from {b_values.name}, in s/mm².")
        return axis.but(role="b", scale=1e6, kernel="diffusion")
    return _varying(sidecar(path), f"{stem(path)}.json", hints, remarks)


def axis_across(paths: Sequence[Path], hints: Hints, remarks: Remarks) -> Ticks:
    """The axis of files that hold a volume each."""
    each = [sidecar(path) for path in paths]
    shared = set(each[0]).intersection(*each)
    fields = {key: [one[key] for one in each] for key in shared}
    return _varying(fields, "their .json files", hints, remarks)


def _varying(fields: Mapping[str, Any], where: str, hints: Hints, remarks: Remarks) -> Ticks:
    found = {key: _numbers(fields, key, where) for key in _TIMES if key in fields}
    found = {key: times for key, times in found.items() if len(set(times)) > 1}
    if len({_TIMES[key][0] for key in found}) > 1:
        raise InputError(
            f"Both the echo time and the inversion time vary in {where}. Give the volumes of one "
            "echo time, or of one inversion time."
        )
    if not found:
        raise InputError(
            f"A NIfTI does not hold its times, and none that vary are in {where}. List them in a "
            "text file, and give `axis_files=FILE`, `time_unit=ms` and `kernels=t2`; or list "
            "them there as "
            "EchoTime or InversionTime, in seconds."
        )
    key, times = found.popitem()
    kernel, longest = _TIMES[key]
    if kernel == "t2" and "RepetitionTime" in fields:
        longest = min(longest, _numbers(fields, "RepetitionTime", where).max(initial=0) or longest)
    if times.max() <= longest:
        remarks.notes.append(f"Took the times from {key} in {where}, in seconds.")
        return seconds(times, kernel)
    if hints.time_unit:
        return Ticks(times, "time", None, kernel)
    remarks.assume(
        "assumed-unit",
        f"Assumed that {key} in {where} is in ms, although BIDS asks for seconds: "
        f"{times.max():g} s would be too long for this scan. Give `time_unit` to say so, or "
        "otherwise.",
    )
    return Ticks(times, "time", 1e-3, kernel)


def _numbers(fields: Mapping[str, Any], key: str, where: str) -> Array:
    try:
        return np.array(fields[key], float).ravel()
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{key} in {where} holds no numbers. Mend it, or give `axis_files`."
        ) from None
