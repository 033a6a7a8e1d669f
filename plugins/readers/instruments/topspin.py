import re
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, import_extra, option

from .._axes import DecayReader, rows_that_exist
from .._files import Remarks, check_count, check_size
from ._fids import PPM_HELP, Scale, integrate_spectra
from ._records import Parameters
from ._scale import scale_settings
from ._topspin_axes import Steps

_OWN_FILES = re.compile(
    r"ser|fid|acqu\d?s?|v[cdp]list|diff\.xml|difflist|pulseprogram|proc\d?s?|2rr|title"
)
_BLOCK_BYTES = 1024


class TopSpin(DecayReader):
    """Bruker TopSpin pseudo-2D experiment: `ser` with a list of delays, counts or gradients."""

    name = "topspin"

    ppm: str | None = option(None, PPM_HELP)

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
        acqus, second = (Parameters.of_topspin(folder / name) for name in ("acqus", "acqu2s"))
        given = self.given_ticks(hints, remarks)
        if len(given) > 1:
            raise InputError(
                "A pseudo-2D experiment has one axis. Give one file with `axis_files`."
            )
        steps = Steps(self, folder, acqus, remarks)
        axis = given[0].but(kernel=given[0].kernel or steps.kernel) if given else steps.ticks()
        if axis.role == "gradient" and axis.scale:
            axis = steps.diffusion(axis.values * axis.scale)
        fids = _fids(folder / "ser", acqus)
        planned = int(second.number("TD", len(axis.values)))
        check_count(planned, "rows in acqu2s")
        if 0 < planned < len(axis.values) and len(fids) <= planned:
            remarks.notes.append(f"The run used the first {planned} of {len(axis.values)} steps.")
            axis = axis.but(values=axis.values[:planned])
        fids = rows_that_exist(fids, len(axis.values), remarks)
        signal, fields = integrate_spectra(fids, _scale(folder, acqus), self.ppm, remarks)
        fields["metadata"] |= {"instrument": "TopSpin", "experiment": acqus.text("PULPROG")}
        fields["metadata"] |= scale_settings(acqus.text("RG"), acqus.text("NS"))
        ticks = [axis.but(values=axis.values[: len(signal)])]
        read = self.measurement(signal, ticks, hints, remarks, **fields)
        is_recovery = read.axes[0].kernel in ("ir", "sr")
        return read.changed(warning="" if is_recovery else steps.unsure_of_decay)


def _experiment_folder(path: Path) -> Path | None:
    if not path.is_dir() and not _OWN_FILES.fullmatch(path.name):
        return None
    folder = path if path.is_dir() else path.parent
    for above in (folder, folder.parent):
        folder = above.parent if above.name == "pdata" else folder
    return folder if (folder / "acqus").is_file() else None


def _fids(path: Path, acqus: Parameters) -> Array:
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


def _scale(folder: Path, acqus: Parameters) -> Scale | None:
    width, carrier, base = (acqus.number(key, 0) for key in ("SW_h", "SFO1", "BF1"))
    if min(width, carrier, base) < 1e-6:
        return None
    # The operator's referencing, unless the processing parameters are those of another magnet.
    reference = Parameters.of_topspin(folder / "pdata" / "1" / "procs").number("SF", base)
    zero = reference if abs(reference - base) < 1e-3 * base else base
    return Scale((carrier - zero) * 1e6 / zero, width, zero * 1e6)
