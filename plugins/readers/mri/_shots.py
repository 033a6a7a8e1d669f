"""ISMRMRD readouts that lie on a trajectory, as one array of samples, shots and slices."""

import math
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError

from ...models._trajectory import UNITS, scale_of
from ._mrd import Header, check_points, samples_of

# The standard leaves the unit open. The one is taken in which the trajectory comes nearest to the
# edge of the image's k-space, if it covers between these shares of the way.
_LEAST, _MOST = 0.6, 1.1


def has_trajectory(header: Header, records: Any) -> bool:
    """Whether its readouts carry places other than even steps along x, whatever the header says."""
    if records["head"]["trajectory_dimensions"].min() < 2:
        return False
    steps = np.concatenate([np.diff(_places(record)[:, :2], axis=0) for record in records])
    if header.value("encoding/trajectory", "cartesian") not in ("cartesian", "epi"):
        return bool(steps.any())
    usual = np.median(np.abs(steps[:, 0]))
    return bool(np.abs(np.abs(steps) - [usual, 0]).max() > 0.01 * usual)


def gathered(records: Any, scans: Array, slices: Array) -> tuple[Array, Array]:
    """The data as (scans, coils, samples, shots, slices), with zeros after a short readout; and
    the numbers of the records behind each scan and slice, as (scans, slices, shots).

    `slices` are the file's numbers in order. Averages are further shots.
    """
    head = records["head"]
    if np.ptp(head["active_channels"]):
        raise InputError("Its lines come from different sets of coils. Export one scan.")
    rank = np.argsort(slices)[np.searchsorted(np.sort(slices), head["idx"]["slice"])]
    groups = scans * len(slices) + rank
    counts = np.bincount(groups, minlength=(scans.max() + 1) * len(slices))
    if np.ptp(counts):
        raise InputError(
            "Its slices or scans have different numbers of shots. Take one scan with `scan=…`, "
            "or export one slice."
        )
    keys = [
        head["idx"][name] for name in ("kspace_encode_step_1", "kspace_encode_step_2", "average")
    ]
    order = np.lexsort([*keys, groups]).reshape(-1, len(slices), counts[0])
    readouts = [samples_of(record) for record in records]
    shape = (len(records), len(readouts[0]), max(readout.shape[1] for readout in readouts))
    check_points(math.prod(shape))
    data = np.zeros(shape, complex)
    for row, readout in zip(data, readouts, strict=True):
        row[:, : readout.shape[1]] = readout
    return data[order].transpose(0, 3, 4, 2, 1), order


def trajectory_of(records: Any, order: Array, count: int) -> Array:
    """As (samples, shots, coordinates), with at most `count` of those: any more are weights."""
    places = [_places(record)[:, :count] for record in records]
    longest = max(map(len, places))
    k = np.array([np.pad(own, ((0, longest - len(own)), (0, 0)), "edge") for own in places])[order]
    if np.abs(k - k[0, 0]).max() > 1e-4 * np.abs(k).max():
        raise InputError(
            "Its slices or scans have different trajectories. Take one scan with `scan=…`, or "
            "export one slice."
        )
    return k[0, 0].swapaxes(0, 1).astype(float)


def guess_unit(k: Array, header: Header) -> tuple[Array, str]:
    """What takes each coordinate to cycles of the `reconSpace`, and the unit's name."""
    count, fov = k.shape[-1], header.fov("reconSpace")
    pixels = header.matrix("reconSpace")[:count]
    known = [unit for unit in UNITS if fov[:count].all() or "m" not in unit]
    scales = {unit: scale_of(unit, fov, pixels, count) for unit in known}
    if fov[0] and (encoded := header.fov()[0]):
        scales["cycles of the encoded field of view"] = np.array([fov[0] / encoded] * 2 + [1.0])[
            :count
        ]
    reach = np.abs(k).max(axis=(0, 1))
    covered = {unit: (2 * reach * scale / pixels).max() for unit, scale in scales.items()}
    unit = min(covered, key=lambda unit: abs(math.log(covered[unit])))
    if not _LEAST <= covered[unit] <= _MOST:
        raise InputError(
            f"Its trajectory reaches {reach.max():.4g}, which in no usual unit fits the header's "
            f"{pixels[0]} pixels. State its unit with `trajectory_unit=…`: {', '.join(UNITS)}."
        )
    return scales[unit], unit


def _places(record: Any) -> Array:
    head = record["head"]
    count = int(head["number_of_samples"])
    kept = slice(int(head["discard_pre"]), count - int(head["discard_post"]))
    return record["traj"].reshape(count, int(head["trajectory_dimensions"]))[kept]
