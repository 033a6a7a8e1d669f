import re
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, option

from .._axes import DecayReader, Ticks, rows_that_exist
from .._files import Remarks, check_count, head, read_lines
from .._headings import RECOVERY, experiment_in, parse_unit
from ._asdf import ordinates
from ._fids import PPM_HELP, Scale, integrate_spectra
from ._records import Parameters, records

_SIGNATURE = re.compile(r"##\s*JCAMP[-_ ]?DX\s*=", re.IGNORECASE)
_TABLE = re.compile(r"\(\s*(\w+)\s*\+\+\s*\(\s*(\w+)\s*\.\.")
_NAMES = {r"t1(?!r)": RECOVERY, r"t2|t1r": "t2"}
_EXPERIMENT = ("$EXPERIMENT", ".PULSE SEQUENCE", "$PULPROG")


class Jcamp(DecayReader):
    """JCAMP-DX series (NTUPLES) of FIDs or spectra, with a page for each delay."""

    name = "jcamp"

    ppm: str | None = option(None, PPM_HELP)

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        # TopSpin's parameter files are JCAMP-DX too, and belong to their folder.
        text = "" if hints.imaging else head(path)
        return 0.8 if _SIGNATURE.search(text) and "Parameter Values" not in text else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        found, remarks = list(records(read_lines(path))), Remarks()
        header = Parameters(path.name, found)
        columns = _Columns(header)
        step, values, along, rows = _pages(found, columns)
        given = self.given_ticks(hints, remarks)
        if len(given) > 1:
            raise InputError("A series of spectra has one axis. Give one file with `axis_files`.")
        name = header.text(*_EXPERIMENT)
        named = (k for pattern, k in _NAMES.items() if re.search(pattern, name.lower()))
        kernel = experiment_in(name) or next(named, None)
        axis = given[0] if given else _steps(values, step, columns, kernel, hints)
        planned = len(axis.values) if given else int(columns.number("VAR_DIM", step, len(rows)))
        fids, scale = _fids(rows, along, columns)
        fids = rows_that_exist(fids, planned, remarks)
        signal, fields = integrate_spectra(fids, scale, self.ppm, remarks)
        fields["metadata"] |= {"instrument": header.text("ORIGIN"), "experiment": name or None}
        axis = axis.but(values=axis.values[: len(signal)], kernel=axis.kernel or kernel)
        return self.measurement(signal, [axis], hints, remarks, **fields)


class _Columns:
    """The records of NTUPLES, which have an entry for each variable."""

    def __init__(self, header: Parameters) -> None:
        self.header = header
        self._symbols = [symbol.strip().upper() for symbol in header.text("SYMBOL").split(",")]

    def text(self, label: str, symbol: str) -> str:
        entries = dict(zip(self._symbols, self.header.text(label).split(","), strict=False))
        return entries.get(symbol, "").strip()

    def number(self, label: str, symbol: str, default: float | None = None) -> float:
        return self.header.parse(f"{label} of {symbol}", self.text(label, symbol), default)


def _pages(found: list[tuple[str, str]], columns: _Columns) -> tuple[str, Array, str, Array]:
    """The symbol and values of the steps, the symbol along a page, and a row for each step."""
    step = along = page = ""
    values, parts = list[str](), dict[str, list[Array]]()
    for label, text in found:
        if label == "PAGE":
            step, _, page = (part.strip().upper() for part in text.partition("="))
        elif label == "DATATABLE" and (table := _TABLE.match(text)):
            along, part = table[1].upper(), table[2].upper()
            count = int(columns.number("VAR_DIM", along))
            check_count(count * (len(values) + 1), "values")
            row = ordinates(text.split("\n")[1:], count) * columns.number("FACTOR", part, 1)
            parts.setdefault(part, []).append(row)
            values += [page] * (part == next(iter(parts)))
    if len(values) < 3:
        raise InputError(
            "It holds a single FID or spectrum, and no decay. Export the whole T1 or T2 experiment "
            "as one JCAMP-DX file."
        )
    real, *others = parts.values()
    steps = [columns.header.parse("PAGE", value) for value in values]
    if len(others) > 1 or any(len(part) != len(real) for part in others) or len(real[0]) < 8:
        raise InputError("Its pages are no pairs of real and imaginary parts. Export it again.")
    rows = np.array(real) + 1j * np.array(others[0]) if others else np.array(real)
    if not (np.abs(rows) < 1e100).all():
        raise InputError("It holds absurd values. It is damaged: export it again.")
    return step, np.array(steps), along, rows


def _steps(values: Array, step: str, columns: _Columns, kernel: str | None, hints: Hints) -> Ticks:
    header, unit = columns.header, parse_unit(columns.text("UNITS", step))
    # TopSpin numbers the pages as if they were increments of a 2D spectrum, whatever its lists say.
    if header.text("$PULPROG") or (unit and unit[0] == "frequency"):
        raise InputError(
            "Its pages do not carry the delays of the experiment. Give the experiment's own "
            "folder, or list the delays or b values in a file and give it with `axis_files`."
        )
    if not (kernel or hints.kernels):
        raise InputError(
            f"The experiment '{header.text(*_EXPERIMENT)[:40]}' is no relaxation or diffusion "
            "decay that unspin knows. If it is one, name its kernel with `kernels`."
        )
    axis = Ticks(values, *(unit or ("", None)))
    stated = header.number("$EXPERIMENT_SETTING_Tau Stop (ms)", 0) * 1e-3
    last = columns.number("LAST", step, values[-1]) * (axis.scale or 1)
    if stated and axis.scale and not 1 / 1.05 < last / stated < 1.05:
        raise InputError(
            f"Its pages end at {last:g} s, and its settings at {stated:g} s. List the true delays "
            "in a file, and give it with `axis_files`."
        )
    return axis


def _fids(rows: Array, along: str, columns: _Columns) -> tuple[Array, Scale | None]:
    """The FIDs of the rows, which may be spectra, and their scale if the file gives one."""
    header, count = columns.header, rows.shape[1]
    megahertz = header.number(".OBSERVE FREQUENCY", 0)
    unit = columns.text("UNITS", along).lower()
    first, last = (columns.number(label, along) for label in ("FIRST", "LAST"))
    span = (last - first) * count / (count - 1)
    if unit in ("hz", "ppm"):
        spectra = np.fft.ifftshift(rows if span > 0 else rows[:, ::-1], axes=1)
        fids = np.fft.ifft(spectra, axis=1) * count
        # A real spectrum holds the first half of its FID, and the mirror image of that.
        fids = fids if np.iscomplexobj(rows) else 2 * fids[:, : count // 2]
        fids[:, 0] *= 2 if np.iscomplexobj(rows) else 1
        per_unit = 1 / max(megahertz, 1e-6) if unit == "hz" else 1.0
        centre = (min(first, last) + abs(span) * (count // 2) / count) * per_unit
        width = abs(span) * per_unit * megahertz
    else:
        time = parse_unit(unit)
        fids, dwell = rows, abs(span) / count * (time[1] if time else 0)
        width = header.number("$SWH", 0) or header.number("$SW_h", 0)
        width = width or (1 / dwell if dwell > 1e-12 else 0)
        base = header.number("$SF", 0) or header.number("$BF1", 0) or megahertz
        centre = header.number("$O1P", (megahertz - base) * 1e6 / base if base > 1e-6 else 0)
    return fids, Scale(centre, width, megahertz * 1e6) if min(width, megahertz) > 1e-6 else None
