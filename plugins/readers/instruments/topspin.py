import re
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, import_extra, option

from .._axes import DecayReader, Ticks, rows_that_exist, seconds
from .._files import Remarks, check_count, check_size, read_lines
from .._headings import RECOVERY
from ._delays import parse_delays
from ._fids import integrate_spectra

_OWN_FILES = re.compile(r"ser|fid|acqu\d?s?|v[cd]list|difflist|pulseprogram|proc\d?s?|2rr|title")
_BLOCK_BYTES = 1024


class TopSpin(DecayReader):
    """Bruker TopSpin pseudo-2D experiment: `ser` with `vdlist`, `vclist` or `difflist`."""

    name = "topspin"

    ppm: str | None = option(None, "LOW:HIGH, the part of each spectrum to integrate")

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 if not hints.imaging and _experiment_folder(path) else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        folder, remarks = _experiment_folder(path), Remarks()
        if folder is None:
            raise InputError("No `acqus` lies with it. Give the numbered folder of an experiment.")
        if not (folder / "ser").is_file() or (folder / "acqu3s").exists():
            raise InputError(
                "It has no `ser` file of two dimensions, so it is a spectrum and no decay. Give a "
                "pseudo-2D T1, T2 or diffusion experiment."
            )
        acqus, second = _Jcamp(folder / "acqus"), _Jcamp(folder / "acqu2s")
        given = self.given_ticks(hints, remarks)
        if len(given) > 1:
            raise InputError("A pseudo-2D experiment has one axis. Give --axis once.")
        axis = self._given(given[0], acqus) if given else self._steps(folder, acqus, remarks)
        fids = _fids(folder / "ser", acqus)
        planned = int(second.number("TD", len(axis.values)))
        check_count(planned, "rows in acqu2s")
        if 0 < planned < len(axis.values) and len(fids) <= planned:
            remarks.notes.append(f"The run used the first {planned} of {len(axis.values)} steps.")
            axis = axis.but(values=axis.values[:planned])
        fids = rows_that_exist(fids, len(axis.values), remarks)
        signal = integrate_spectra(fids, _shifts(folder, acqus, fids.shape[1]), self.ppm, remarks)
        metadata = {"instrument": "TopSpin", "experiment": acqus.text("PULPROG")}
        ticks = [axis.but(values=axis.values[: len(signal)])]
        return self.measurement(signal, ticks, hints, remarks, metadata=metadata)

    def _given(self, axis: Ticks, acqus: "_Jcamp") -> Ticks:
        if axis.role == "gradient" and axis.scale:
            return self._diffusion(axis.values * axis.scale, acqus, Remarks())
        return axis

    def _steps(self, folder: Path, acqus: "_Jcamp", remarks: Remarks) -> Ticks:
        program = acqus.text("PULPROG").lower()
        lists = [name for name in ("difflist", "vdlist", "vclist") if (folder / name).is_file()]
        is_t1 = re.search(r"t1(?!r)|satrec|invrec", program)
        if is_t1 and "vdlist" in lists:
            lists = ["vdlist"]
        elif "cpmg" in program and "vclist" in lists:
            lists = ["vclist"]
        if not lists:
            raise InputError(
                f"The experiment '{program[:40]}' has no vdlist, vclist or difflist, so it is no "
                "decay. Give a T1, T2 or diffusion experiment, or its steps with --axis."
            )
        lines = read_lines(folder / lists[0])
        values = parse_delays(" ".join(line.split("#")[0].split(";")[0] for line in lines))
        if values is None:
            raise InputError(f"{lists[0]} is no list of numbers. Correct it, or give --axis.")
        if lists[0] == "difflist":
            return self._diffusion(values * 1e-2, acqus, remarks)
        if lists[0] == "vclist":
            cycle = 2 * acqus.element("D", 20) + acqus.element("P", 2) * 1e-6
            remarks.warnings.append(
                f"Assumed that each count of vclist is one echo of 2·D20 + P2 = {cycle:.4g} s, as "
                "in Bruker's `cpmg`. For another loop, give the times with --axis."
            )
            return seconds(values * cycle, "t2")
        if not is_t1:
            remarks.notes.append("Took each delay of vdlist as the whole time of relaxation.")
        return seconds(values, RECOVERY if is_t1 else None)

    def _diffusion(self, gradients: Array, acqus: "_Jcamp", remarks: Remarks) -> Ticks:
        program = acqus.text("PULPROG").lower()
        pulses = 2 if "bp" in program else 1
        small, big = pulses * acqus.element("P", 30) * 1e-6, acqus.element("D", 20)
        if program.startswith("diff"):
            small = big = 0.0  # The sequences of diffusion probes keep their timing elsewhere.
        b = self.b_values(gradients, small, big, acqus.text("NUC1") or "1H")
        small_from = "small_delta" if self.small_delta else "2·P30" if pulses == 2 else "P30"
        remarks.notes.append(
            f"Computed b values with δ = {(self.small_delta or small) * 1e3:g} ms ({small_from}) "
            f"and Δ = {(self.big_delta or big) * 1e3:g} ms "
            f"({'big_delta' if self.big_delta else 'D20'})."
        )
        return Ticks(b, "b", 1.0, "diffusion")


class _Jcamp:
    """The parameters of a JCAMP-DX file. nmrglue's own parser never returns from a cut one."""

    def __init__(self, path: Path) -> None:
        records = "\n".join(["", *read_lines(path)]).split("\n##$") if path.is_file() else []
        pairs = (record.split("\n##")[0].split("$$")[0].partition("=") for record in records)
        self.name = path.name
        self.values = {key.strip(): value.strip() for key, _, value in pairs}

    def text(self, key: str) -> str:
        return self.values.get(key, "").strip("<>")

    def number(self, key: str, default: float | None = None) -> float:
        return (
            default
            if default is not None and not self.text(key)
            else self._parse(key, self.text(key))
        )

    def element(self, key: str, index: int) -> float:
        elements = self.text(key).partition(")")[2].split()
        return self._parse(f"{key}{index}", elements[index] if index < len(elements) else "")

    def _parse(self, key: str, text: str) -> float:
        try:
            if abs(float(text)) < 1e15:
                return float(text)
        except ValueError:
            pass
        raise InputError(f"{self.name} has no usable {key}. It is damaged: copy it again.")


def _experiment_folder(path: Path) -> Path | None:
    if not path.is_dir() and not _OWN_FILES.fullmatch(path.name):
        return None
    folder = path if path.is_dir() else path.parent
    for above in (folder, folder.parent):
        folder = above.parent if above.name == "pdata" else folder
    return folder if (folder / "acqus").is_file() else None


def _fids(path: Path, acqus: _Jcamp) -> Array:
    """The rows of `ser`, without their padding and the delay of the digital filter."""
    check_size(path)
    if acqus.number("AQ_mod", 3) not in (1, 3):
        raise InputError("Its FIDs were not sampled in quadrature. Export a table of integrals.")
    points, is_float = int(acqus.number("TD")), acqus.number("DTYPA", 0) == 2
    width, size = 8 if is_float else 4, path.stat().st_size
    padded = -(-points * width // _BLOCK_BYTES) * _BLOCK_BYTES
    if points < 4 or size % padded:
        raise InputError(
            f"`ser` has {size:,} bytes, which is no whole number of rows of TD = {points} points. "
            "It is truncated, or not the file that acqus describes: copy it again."
        )
    check_count(size // width // 2, "values")
    bruker = import_extra("nmrglue", "formats").bruker
    shape, is_big = (size // padded, padded // width // 2), acqus.number("BYTORDA") == 1
    with np.errstate(invalid="ignore"):
        rows = bruker.read_binary(str(path), shape, cplex=True, big=is_big, isfloat=is_float)[1]
    fids = rows[:, : points // 2]
    if not (np.abs(fids.view(float)) < 1e100).all():
        raise InputError("`ser` holds NaN or absurd values. It is damaged: copy it again.")
    if acqus.number("DIGMOD", 1) != 0:
        decimation, firmware = acqus.number("DECIM", 1), acqus.number("DSPFVS", 0)
        delay = acqus.number("GRPDLY", 0)
        if delay <= 0:
            delay = bruker.bruker_dsp_table.get(firmware, {}).get(decimation, 0)
        if 2 * delay + 8 > fids.shape[1] and delay:
            raise InputError("Its FIDs end within the delay of the filter. Check TD in acqus.")
        if delay:
            fids = bruker.rm_dig_filter(fids, decimation, firmware, delay, truncate_grpdly=False)
    return fids * 2.0 ** (0 if is_float else np.clip(acqus.number("NC", 0), -60, 60))


def _shifts(folder: Path, acqus: _Jcamp, count: int) -> Array | None:
    width, carrier, base = (acqus.number(key, 0) for key in ("SW_h", "SFO1", "BF1"))
    if min(width, carrier, base) < 1e-6:
        return None
    # The operator's referencing, unless the processing parameters are those of another magnet.
    reference = _Jcamp(folder / "pdata" / "1" / "procs").number("SF", base)
    zero = reference if abs(reference - base) < 1e-3 * base else base
    return ((carrier - zero) * 1e6 + np.fft.fftfreq(count, 1 / width)) / zero
