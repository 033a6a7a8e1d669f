import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, import_extra, option

from .._axes import DecayReader, Ticks, rows_that_exist, seconds
from .._delays import parse_delays
from .._files import (
    SIGNED,
    Remarks,
    check_count,
    check_size,
    files_in,
    first_bytes,
    head,
    read_lines,
)
from .._text._table import parse_table
from ._fids import integrate_windows

_ECHO_TIME = re.compile(r"echo.?(?:time|spacing)|t.?echo|te", re.IGNORECASE)
_NAME = re.compile(rb"[\x01-\x40]\0\0\0(?=[A-Za-z])")
_MOST_TWINS = 50


@dataclass(frozen=True, eq=False)
class _Acquisition:
    """`records` has a row for each step; a `window` of its samples is one echo or FID."""

    records: Array
    window: int
    variables: dict[str, str]
    tables: dict[str, Array]
    dwell: float = 0.0


class Tecmag(DecayReader):
    """Tecmag TNMR: a `.tnt` file or its text export, with echoes, a delay table or both."""

    name = "tecmag"

    points: str | None = option(None, "FIRST:LAST, the samples of each window to average, from 1")
    echo_time: float | None = option(None, "the spacing of the echoes", unit="s", above=0)

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        if hints.imaging or not path.is_file():
            return 0.0
        if _is_binary(path):
            return SIGNED
        return 0.9 if "data point listing of file" in head(path).lower() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        remarks = Remarks()
        found = _binary(path) if _is_binary(path) else _text(path, self.decimal, remarks)
        records, window = found.records, found.window
        if window < 1 or records.shape[1] % window:
            raise InputError(
                f"A record of {records.shape[1]} points is no whole number of windows of {window}. "
                "Check that the file is whole."
            )
        signal = integrate_windows(records.reshape(len(records), -1, window), self.points, remarks)
        if signal.size == 1:
            raise InputError("It is a single FID, and no decay. Give a CPMG or a T1 experiment.")
        given, ticks = self.given_ticks(hints, remarks), []
        if len(signal) > 1:
            steps = given.pop(0) if given else _delays(found, path, remarks)
            if len(steps.values) > len(signal):
                remarks.notice(
                    "incomplete",
                    f"{len(steps.values)} delays are listed for {len(signal)} records; the first "
                    f"{len(signal)} are used. The run was shorter than its table, or was stopped.",
                )
            signal = rows_that_exist(signal, min(len(steps.values), len(signal)), remarks)
            ticks.append(steps.but(values=steps.values[: len(signal)]))
        if signal.shape[1] > 1:
            signal = rows_that_exist(signal.T, signal.shape[1], remarks, "echoes").T
            ticks.append(given.pop(0) if given else self._echoes(found, signal.shape[1], remarks))
        if given or not ticks:
            raise InputError(f"It has {len(ticks)} axis or axes. Check the data, and `axis_files`.")
        signal = signal.ravel() if len(ticks) == 1 else signal
        return self.measurement(signal, ticks, hints, remarks, metadata={"instrument": "Tecmag"})

    def _echoes(self, found: _Acquisition, count: int, remarks: Remarks) -> Ticks:
        spacing = self.echo_time
        if spacing is None:
            name = next(filter(_ECHO_TIME.fullmatch, found.variables), "")
            values = parse_delays(found.variables.get(name, ""))
            if values is None or values[0] == 0:
                raise InputError(
                    "No variable of its sequence, such as Echo_Time, gives the spacing of the "
                    "echoes. Give it, as in `echo_time=200us`."
                )
            spacing = float(values[0])
            remarks.notes.append(f"Took the echo time from {name} = {found.variables[name]}.")
            if spacing < found.window * found.dwell:
                raise InputError(
                    f"Its {name} is shorter than the {found.window * found.dwell:.3g} s in which "
                    "an echo was sampled, so it is not their spacing. Give `echo_time=…`."
                )
        return seconds(spacing * np.arange(1, count + 1), "t2")


def _is_binary(path: Path) -> bool:
    return first_bytes(path, 5) == b"TNT1." or path.suffix.lower() == ".tnt"


def _delays(found: _Acquisition, path: Path, remarks: Remarks) -> Ticks:
    """The one delay table that steps with the records. A text export has it only in its twin."""
    tables = found.tables if _is_binary(path) else _tables_of_twin(found, path, remarks)
    fitting = {name: t for name, t in tables.items() if len(t) >= len(found.records)}
    # TNMR ends the name of a table with the dimension in which it steps.
    fitting = {name: t for name, t in fitting.items() if name.endswith(":2")} or fitting
    if len({table.tobytes() for table in fitting.values()}) != 1:
        cause = f"The tables {', '.join(fitting)} all fit" if fitting else "No delay table fits"
        raise InputError(
            f"{cause} its {len(found.records)} records. List their delays or b values in a file, "
            "and give it with `axis_files`."
        )
    name, values = fitting.popitem()
    remarks.notes.append(f"Took the delays from the table {name}.")
    return seconds(values)


def _tables_of_twin(found: _Acquisition, path: Path, remarks: Remarks) -> dict[str, Array]:
    for file in files_in(path.parent, ".tnt")[:_MOST_TWINS]:
        try:
            twin = _binary(file)
        except InputError:
            continue
        ours, theirs = found.records, twin.records
        if ours.shape == theirs.shape and np.abs(ours - theirs).max() < 1e-4 * np.abs(ours).max():
            remarks.notes.append(f"The export lists no delays, but {file.name} has the same data.")
            return twin.tables
    return {}


def _binary(path: Path) -> _Acquisition:
    check_size(path)
    tecmag = import_extra("nmrglue", "formats").tecmag
    try:
        with np.errstate(all="ignore"):
            header, data = tecmag.read(str(path))
            records = np.array(data, complex)
    except (AssertionError, ValueError, KeyError, IndexError, OverflowError, TypeError):
        raise InputError(
            "Its sections do not have the sizes that its header claims. It is truncated, or no "
            "TNMR file: copy it again."
        ) from None
    if records.size == 0 or records.shape[2:] != (1, 1) or not np.isfinite(records).all():
        raise InputError("It holds no finite data of one or two dimensions. Save it again as such.")
    raw = path.read_bytes()
    variables, tables = _sequence(raw[max(raw.find(b"PSEQ", data.nbytes), 0) :])
    dwell = float(header["dwell"][0])
    return _Acquisition(records[:, :, 0, 0].T, int(header["acq_points"]), variables, tables, dwell)


def _sequence(block: bytes) -> tuple[dict[str, str], dict[str, Array]]:
    """The variables and delay tables among the length-prefixed strings of the PSEQ block."""

    def string(start: int) -> tuple[str, int]:
        length = int.from_bytes(block[start : start + 4], "little")
        end = start + 4 + length
        return ("\0" if length > 2**16 else block[start + 4 : end].decode("latin-1")), end

    variables: dict[str, str] = {}
    tables: dict[str, Array] = {}
    for match in _NAME.finditer(block):
        name, end = string(match.start())
        value, end = string(end)
        if not value:
            value = string(end)[0]
            if value and value.isprintable():
                variables.setdefault(name, value)
        elif value[0] in "0123456789." and re.search(r"\d[nums]", value):
            delays = parse_delays(value)
            if delays is not None and len(delays) > 1:
                tables.setdefault(name, delays)
    return variables, tables


def _text(path: Path, decimal: str | None, remarks: Remarks) -> _Acquisition:
    lines = read_lines(path)
    start = next((k for k, line in enumerate(lines[:100]) if "imag" in line.lower()[:20]), None)
    stop = next((k for k, line in enumerate(lines) if line.lstrip().startswith("[")), len(lines))
    above = "\n".join(lines[: start or 0])
    ends = [int(n) for n in re.findall(r"(?:Point|Record):\s*(\d{1,12})\b", above, re.IGNORECASE)]
    settings = [line.partition(",") for line in lines[stop:]]
    variables = {name.strip(): value.strip() for name, _, value in settings}
    window = next((v for name, v in variables.items() if name.lower() == "acq. points"), "")
    if start is None or len(ends) < 4 or not re.fullmatch(r"[0-9]{1,9}", window):
        raise InputError(
            "Its heading or its [Parameters] are missing. Export it again with them, or give the "
            ".tnt file."
        )
    width, count = ends[1] - ends[0] + 1, ends[3] - ends[2] + 1
    check_count(width * count, "points")
    values = parse_table(lines[start:stop], remarks, decimal, skipped=start).values.real
    if (ends[0], ends[2]) != (1, 1) or values.shape[1] < 2 or len(values) != width * count:
        raise InputError(
            f"It holds {len(values):,} points, and its heading claims {count} record(s) of "
            f"{width:,}. Export all of the data again, from the first point."
        )
    records = (values[:, 0] + 1j * values[:, 1]).reshape(count, width)
    return _Acquisition(records, int(window), variables, {})
