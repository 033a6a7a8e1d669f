import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Axis, Hints, InputError, Measurement, Reader, option

from .._axes import unit_not_used
from .._files import SIGNED, Remarks, check_count, head, read_lines
from ._arithmetic import evaluate, resolver
from ._fids import integrate_windows

_KEY = re.compile(r"(\w{1,8})\s*=(.*)")
_TAU = re.compile(r"\[\s*(?:(LOG|LIN)\s*:(.+):(.+):(.+)|([^:]+))\]")
_SPAN = re.compile(r"(.+):(.+);\s*(LOG|LIN)\s*:(.+)")


@dataclass(frozen=True, eq=False)
class _Zone:
    """One field: its parameters, and the lines of its data, which begin at line `start`."""

    keys: dict[str, str]
    rows: list[str]
    start: int

    def value(self, text: str) -> float:
        try:
            return evaluate(text, resolver(self.keys, _undefined))
        except ValueError:
            raise InputError(f"{self.name} has no usable '{text[:30]}'. Correct it.") from None

    @property
    def name(self) -> str:
        return f"The zone at line {self.start}"


class Stelar(Reader):
    """Stelar field-cycling `.sdf`: a series of T1 curves, one for each relaxation field."""

    name = "stelar"

    points: str | None = option(None, "FIRST:LAST, the samples of each block to average, from 1")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return SIGNED if "stelar data file" in head(path, 512).lower() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        if hints.axes:
            raise InputError("Each of its zones has delays of its own. Leave out `axis_files`.")
        remarks = Remarks(warnings=[unit_not_used(hints)] * (hints.time_unit not in (None, "s")))
        lines = read_lines(path)
        is_second = any(re.match(r"\s*VERSION\s*=\s*2|PARAMETER SUMMARY", x) for x in lines[:50])
        zones = list(_zones_of_version_2(lines) if is_second else _zones(lines))
        zones = [zone for zone in zones if zone.value("NBLK") > 1]
        if zones and len(zones[-1].rows) < zones[-1].value("NBLK*BS"):
            remarks.notice(
                "incomplete",
                f"{zones.pop().name} is incomplete and was left out. The acquisition may have "
                "been stopped.",
            )
        if not zones:
            raise InputError("No zone holds a whole curve, so it is no decay. Give a T1 profile.")
        delays = [_delays(zone) for zone in zones]
        times = np.unique(np.concatenate(delays))
        check_count(len(times) * len(zones), "values")
        signal = np.full((len(zones), len(times)), np.nan)
        for row, zone, own in zip(signal, zones, delays, strict=True):
            row[np.searchsorted(times, own)] = _since_zero(own, self._curve(zone, remarks))
        fields = np.array([zone.value("BRLX") for zone in zones])
        metadata = {"instrument": "Stelar", "series_name": "field", "series_unit": "Hz"}
        return Measurement(
            signal,
            (Axis(times, "sr"),),
            arrays={"series_values": fields * 1e6, "series_measured": ~np.isnan(signal)},
            metadata={**metadata, "series_labels": _labels(fields)},
            notes=(
                *dict.fromkeys(remarks.notes),
                "Each curve is the change of the signal since zero delay, whether it rose or fell.",
            ),
            warnings=tuple(remarks.warnings),
        )

    def _curve(self, zone: _Zone, remarks: Remarks) -> Array:
        """The mean of each block: of the magnitude of an FID, or of the real part of echoes."""
        try:
            values = np.array([row.split() for row in zone.rows], float)
            blocks = values[:, -2:].copy().view(complex).reshape(-1, int(zone.value("BS")))
            if len(blocks) != zone.value("NBLK") or not (np.abs(blocks) < 1e100).all():
                raise ValueError
        except (ValueError, IndexError, OverflowError):
            raise InputError(
                f"{zone.name} does not hold NBLK × BS rows of numbers. Copy it again."
            ) from None
        # A signal that is inverted passes through zero, which its magnitude would hide.
        if re.match(r"IR|.*CPMG", zone.keys.get("EXP", "").partition("[")[0]):
            strongest = blocks[np.argmax(np.linalg.norm(blocks, axis=1))]
            blocks = (blocks * np.exp(-1j * np.angle(strongest))).real
        else:
            blocks = np.abs(blocks)
        return integrate_windows(blocks, self.points or f"1:{blocks.shape[1]}", remarks)


def _undefined(name: str) -> float:
    raise ValueError(name)


def _zones(lines: list[str]) -> Iterator[_Zone]:
    keys: dict[str, str] = {}
    zone = None
    for number, line in enumerate(lines, 1):
        if match := _KEY.fullmatch(line.strip()):
            if zone:
                yield zone
                keys, zone = {}, None
            keys[match[1].upper()] = match[2].strip()
            if match[1].upper() == "DATA":
                zone = _Zone(keys, [], number)
        elif zone and line.strip() and not line.lstrip()[0].isalpha():
            zone.rows.append(line)
    if zone:
        yield zone


def _zones_of_version_2(lines: list[str]) -> Iterator[_Zone]:
    """In the terms of version 1. A summary's parameters hold until the next summary."""
    summary: dict[str, str] = {}
    rows: list[str] | None = None
    own, sequence = summary, ""
    for number, line in enumerate((line.strip() for line in lines), 1):
        if line.upper().startswith(("PARAMETER SUMMARY", "ZONE")):
            own, rows = {}, None
            summary = summary if line[0] in "Zz" else own
        elif "SEQUENCE NAME" in line.upper():
            sequence = re.sub(r".*[/\\:]\s*[\d_]*", "", line).upper()
        elif match := _KEY.fullmatch(line):
            own[match[1].upper()] = match[2].strip()
        elif line.upper() == "DATA":
            keys, rows = summary | own, []
            keys |= {"EXP": sequence, "BRLX": keys.get("BR", ""), **_grid(keys.get("TAU", ""))}
            yield _Zone(keys, rows, number)
        elif rows is not None and line and not line[0].isalpha():
            rows.append(" ".join(line.split()[:2]))  # The magnitude and the time follow.


def _grid(tau: str) -> dict[str, str]:
    """For `[log:FIRST:LAST:COUNT]` or a list, in µs."""
    match = _TAU.fullmatch(tau[:5000].upper())
    if match and match[1]:
        return {"BGRD": "LIST", "BLST": "({1})/1e6:({2})/1e6;{0}:{3}".format(*match.groups())}
    delays = re.split("[;,]", match[5]) if match else []
    return {"BGRD": "LIST", "BLST": ",".join(f"({delay})/1e6" for delay in delays)}


def _delays(zone: _Zone) -> Array:
    spacing, count = zone.keys.get("BGRD", "").upper(), int(zone.value("NBLK"))
    check_count(count, "blocks in a zone", len(zone.rows))
    ends, listed = ["BINI", "BEND"], zone.keys.get("BLST", "")
    if spacing == "LIST" and (span := _SPAN.fullmatch(listed[:500].upper())):
        ends, spacing = [span[1], span[2]], span[3]
        count = count if zone.value(span[4]) == count else 0
    if spacing == "LIST":
        delays = np.array([zone.value(part) for part in re.split("[;,]", listed) if part.strip()])
    else:
        first, last = map(zone.value, ends)
        is_log = spacing == "LOG" and min(first, last) > 0
        count *= is_log or spacing == "LIN"
        delays = (np.geomspace if is_log else np.linspace)(first, last, count)
    is_stepped = zone.keys.get("BACR", "TAU").upper() == "TAU"
    is_whole = len(set(delays)) == zone.value("NBLK")
    if not (is_stepped and is_whole and delays.min() >= 0 and delays.max() > 1e-9):
        raise InputError(
            f"{zone.name} does not give a delay of its own for each block, by TAU, or by BGRD with "
            "BINI and BEND or BLST. Correct them, or export the curves as a table."
        )
    return delays.round(12)  # So that zones share the delays that they have in common.


def _since_zero(delays: Array, curve: Array) -> Array:
    """A curve a + b·exp(−τ/T1), whatever a and b, as a recovery from 0.

    Its value at zero delay comes from a fit, so that all fields share the kernel's γ. A constant
    does not change T1.
    """
    rates = 1 / np.geomspace(delays.max() / 300, 3 * delays.max(), 400)
    risen = 1 - np.exp(-np.multiply.outer(rates, delays))
    centred = risen - risen.mean(axis=1, keepdims=True)
    slopes = centred @ curve / np.maximum(np.sum(centred**2, axis=1), 1e-12)
    best = np.argmax(slopes * (centred @ curve))
    start = curve.mean() - slopes[best] * risen[best].mean()
    return (curve - start) * (np.sign(slopes[best]) or 1)


def _labels(megahertz: Array) -> list[str]:
    """A field may come twice."""
    labels, seen = [], Counter[str]()
    for label in (f"{field:.4g} MHz" for field in megahertz):
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels
