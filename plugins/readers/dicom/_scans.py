"""Sorts images into scans: those of one place, in which one setting varies."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from unspin.sdk import Array, InputError

from .._axes import Ticks, seconds
from .._files import Remarks, listed
from ._frames import Frame

#: Positions this close, in mm, are the same.
SAME_PLACE = 0.1
_KERNELS = {"TI": "ir", "b": "diffusion", "TE": "t2", "TR": "sr"}


@dataclass(frozen=True, eq=False)
class Scan:
    """Images in the order in which they were taken."""

    frames: list[Frame]

    def values(self, setting: str) -> list[float]:
        return sorted({frame.settings[setting] for frame in self.frames})

    @property
    def varying(self) -> list[str]:
        """TR often follows another setting, and counts only if it varies alone."""
        names = [name for name in _KERNELS if len(self.values(name)) > 1]
        return names[:-1] if names[1:] and names[-1] == "TR" else names

    @property
    def kernel(self) -> str | None:
        return _KERNELS[self.varying[0]] if self.varying else None

    @property
    def parts(self) -> tuple[str, ...]:
        """Those to use: both parts of a complex signal, a signed recovery, or the magnitude."""
        present = {frame.part for frame in self.frames}
        if {"real", "imaginary"} <= present:
            return ("real", "imaginary")
        order = ("real", "magnitude") if self.values("TI")[-1] else ("magnitude", "real")
        return tuple(part for part in order if part in present)[:1]

    @property
    def series(self) -> str:
        return listed([str(number) for number, _ in dict.fromkeys(f.series for f in self.frames)])

    def axis(self, values: Array) -> Ticks:
        if self.kernel == "diffusion":
            return Ticks(values, "b", 1e6, self.kernel)
        return seconds(values, self.kernel)

    def describe(self) -> str:
        name = (*self.varying, "TE")[0]
        values = self.values(name)
        size, unit = (1, "s/mm²") if name == "b" else (1e3, "ms")
        span = (
            f"{len(values)} values of {name}, {values[0] * size:g} to {values[-1] * size:g} {unit}"
        )
        return f"{span}, in series {self.series}"


def choose_scan(frames: list[Frame], number: int | None, has_axis: bool, remarks: Remarks) -> Scan:
    """The one scan, or that with this `number`. With an axis from the user, nothing need vary."""
    signals = [frame for frame in frames if not frame.is_map]
    # Derived images serve where there are no others, as with the trace images of a diffusion scan.
    for pool in ([frame for frame in signals if not frame.is_derived], signals):
        groups = [scan for scan in _grouped(pool) if scan.parts]
        if scans := [scan for scan in groups if scan.varying]:
            break
    scans = scans or (groups if has_axis else [])
    if not scans:
        raise InputError(
            f"None of TI, TE, TR and b varies among images of the same slices ({len(frames)} "
            "found), so they hold no decay. Give the folder with all images of the scan, or their "
            "times with `axis_files`."
        )
    if (number or len(scans)) > (len(scans) if number else 1):
        lines = (
            f"\n  {k}: {scan.frames[0].title!r}, {scan.describe()}"
            for k, scan in enumerate(scans, 1)
        )
        raise InputError(
            f"It holds {len(scans)} scan(s). Choose one, as in `scan=1`:{''.join(lines)}"
        )
    scan = scans[(number or 1) - 1]
    if len(scan.varying) > 1:
        raise InputError(
            f"Both {' and '.join(scan.varying[:2])} vary in series {scan.series}. Give the files "
            "in which only one of them does."
        )
    _say_what_is_left(scan, frames, groups, remarks)
    return scan


def _say_what_is_left(
    scan: Scan, frames: list[Frame], groups: list[Scan], remarks: Remarks
) -> None:
    used = set(scan.frames)
    derived = [f for f in frames if f not in used and (f.is_map or f.is_derived)]
    others = [f for f in frames if f not in used and not (f.is_map or f.is_derived)]
    remarks.notes.append(f"Read {scan.describe()}.")
    if derived:
        remarks.notes.append(
            f"Left out {len(derived)} derived image(s), such as maps, in series "
            f"{Scan(derived).series}."
        )
    if others:
        remarks.notes.append(f"Left out series {Scan(others).series}, as no part of this scan.")
    if any(frame.is_derived for frame in scan.frames):
        remarks.notes.append("Used images that are marked as derived, as no others hold a decay.")
    if parts := Counter(frame.part for frame in scan.frames if frame.part not in scan.parts):
        left = " and ".join(f"{count} {part}" for part, count in parts.items())
        remarks.notes.append(
            f"Used the {' and '.join(scan.parts)} images, and left out {left} ones."
        )
    firsts = [group.frames[0] for group in groups if not group.varying and group is not scan]
    likeness = [(frame.study, frame.shape, _family(frame)) for frame in (scan.frames[0], *firsts)]
    moved = [frame for frame, own in zip(firsts, likeness[1:], strict=True) if own == likeness[0]]
    if moved and len({frame.series for frame in scan.frames}) > len({f.part for f in scan.frames}):
        remarks.doubt(
            "left-out",
            f"Series {Scan(moved).series} was taken like the scan, but at another place, and was "
            "left out. Check that the object did not move between the others.",
        )


def _grouped(frames: list[Frame]) -> list[Scan]:
    """A series in which a setting varies is a scan. So are series that differ in just one."""
    places: list[list[Scan]] = []
    for series in _split(frames, lambda f: (f.series, f.shape, *f.steps.round(2).ravel())):
        if place := next((place for place in places if _overlap(place[0], series)), None):
            place.append(series)
        else:
            places.append([series])
    scans = (run for place in places for scan in _alike(place) for run in _runs(scan))
    return sorted(scans, key=lambda scan: scan.frames[0].series)


def _alike(place: list[Scan]) -> list[Scan]:
    whole = [frame for series in place if series.varying for frame in series.frames]
    single = [frame for series in place if not series.varying for frame in series.frames]
    # The parts of a complex signal may each have a series.
    settings = {s.frames[0].series: str([s.values(name) for name in _KERNELS]) for s in place}
    weighted = {frame.settings["TE"] for frame in single if frame.settings["b"]}
    return [
        *_split(whole, lambda frame: settings[frame.series]),
        *_split(single, lambda frame: _family(frame, weighted)),
    ]


def _family(frame: Frame, weighted: Iterable[float] = ()) -> tuple[object, ...]:
    """What the series of one scan share. `weighted` are the echo times of diffusion images."""
    settings = frame.settings
    if settings["TI"] or settings["TE"] in weighted:
        return settings["flip angle"], settings["TE"], bool(settings["TI"])
    return (settings["flip angle"],)


def _runs(scan: Scan) -> list[Scan]:
    """The first and the second run of a scan that was made twice. A few retakes are repeats."""
    names, seen = scan.varying[:1], dict[tuple[object, ...], list[object]]()

    def run(frame: Frame) -> int:
        taken = seen.setdefault((frame.part, *(frame.settings[name] for name in names)), [])
        taken += [frame.series] * (frame.series not in taken)
        return taken.index(frame.series)

    runs = _split(scan.frames, run)
    is_repeated = (
        names and runs[1:] and 2 * len(runs[1].values(names[0])) > len(scan.values(names[0]))
    )
    return runs if is_repeated else [scan]


def _split(frames: list[Frame], key: Callable[[Frame], Hashable]) -> list[Scan]:
    groups: dict[Hashable, list[Frame]] = {}
    for frame in frames:
        groups.setdefault(key(frame), []).append(frame)
    return [Scan(group) for group in groups.values()]


def _overlap(one: Scan, other: Scan) -> bool:
    """Whether they share a slice. One may lack others, which is for the stack to find."""
    a, b = one.frames[0], other.frames[0]
    if (a.study, a.shape) != (b.study, b.shape) or np.abs(a.steps - b.steps).max() * max(
        a.shape
    ) > 5 * SAME_PLACE:
        return False
    ours, theirs = (np.unique([f.position for f in scan.frames], axis=0) for scan in (one, other))
    return any(np.abs(ours - position).max(axis=1).min() <= SAME_PLACE for position in theirs)
