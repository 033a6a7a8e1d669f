import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement, to_si

from .._axes import DecayReader, Ticks, rows_that_exist
from .._files import SIGNED, Remarks, check_count, head, read_lines
from .._headings import RECOVERY
from .._text._table import parse_table

# The kernels of each test type, along Y and then X.
_TESTS: dict[int, tuple[str, ...]] = {
    3: ("t2",),
    7: (RECOVERY,),
    105: ("diffusion",),
    106: (RECOVERY, "t2"),
    108: ("diffusion", "t2"),
    110: ("t2", "t2"),
}
_OTHER_TESTS = {4: "a saturation profile", 9: "an FID", 111: "a spatial T2 profile"}
_MOST_AVERAGED = 100  # Echoes that an export may join into one point.
_SECTION = re.compile(r'[\s"]*\[([^\]]*)\]')


class GeoSpec(DecayReader):
    """Text export of a GeoSpec rock-core analyser (GIT Systems)."""

    name = "geospec"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return SIGNED if "[gitdata]" in head(path).lower() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        lines, remarks = read_lines(path), Remarks()
        settings, start = _settings(lines)
        kernels = _kernels(_number(settings, "testtype"), hints)
        values = parse_table(lines[start:], remarks, self.decimal, skipped=start).values.real
        if values.shape[1] not in (3, 4):
            raise InputError(
                f"[Data] has {values.shape[1]} columns, and not X, Y, real and imaginary. Export "
                "it again."
            )
        signal = values[:, -2] + 1j * values[:, -1]
        planned = _planned(settings, len(values))
        if len(kernels) == 1:
            signal = rows_that_exist(signal, planned or len(signal), remarks, "points")
            columns = [values[: len(signal), 0]]
        else:
            signal, columns = _matrix(values, signal, planned, remarks)
        ticks = [
            Ticks(column, "b", None, kernel)
            if kernel == "diffusion"
            else Ticks(column, "time", 1e-3, kernel)
            for column, kernel in zip(columns, kernels, strict=True)
        ]
        if kernels[-1] == "t2" and not hints.axes[len(ticks) - 1 :]:
            _check_spacing(columns[-1], _number(settings, "parameters.tau"), remarks)
        for k, given in enumerate(self.given_ticks(hints, remarks)[: len(ticks)]):
            ticks[k] = given.but(kernel=kernels[k])
        fields: dict[str, Any] = {"metadata": _metadata(settings)}
        if noise := _number(settings, "results.noise"):
            fields["noise"] = noise
            remarks.notes.append(f"Took the noise, {noise:.3g}, from the file.")
        return self.measurement(signal, ticks, hints, remarks, **fields)


def _settings(lines: list[str]) -> tuple[dict[str, str], int]:
    """The values by `section.key` in lower case, and the line at which the data start."""
    settings: dict[str, str] = {}
    section = ""
    for k, line in enumerate(lines):
        if match := _SECTION.match(line):
            section = match[1].strip().lower()
            if section == "data":
                return settings, k + 1
        elif not line.lstrip().startswith((";", "#")):
            key, _, value = line.partition("=")
            key = key.strip().lower()
            settings[key if key == "testtype" else f"{section}.{key}"] = value.strip(' \t"')
    raise InputError("It has no [Data] section. Export it again, with the raw data.")


def _number(settings: dict[str, str], key: str) -> float | None:
    if not settings.get(key):
        return None
    try:
        value = float(re.split(r"\s+[;#]", settings[key])[0].replace(",", "."))
    except ValueError:
        value = np.nan
    if not 0 <= value < np.inf:
        raise InputError(f"Its {key} is '{settings[key][:30]}'. Correct it to a number.")
    return value


def _kernels(test: float | None, hints: Hints) -> tuple[str, ...]:
    if test is not None and test in _TESTS:
        return _TESTS[int(test)]
    if hints.kernels and len(hints.kernels) <= 2 and test not in (4, 111):
        return hints.kernels
    if test is None:
        raise InputError("It has no TestType. Name the experiment with `kernels`.")
    raise InputError(
        f"TestType {test:g} is {_OTHER_TESTS.get(int(test), 'an unknown test')}, and no relaxation "
        "or diffusion decay. Export a T1, T2 or diffusion test, or if it is one, give `kernels`."
    )


def _check_spacing(times: Array, tau: float | None, remarks: Remarks) -> None:
    """Echoes come every 2 Tau, and both are in ms."""
    step = np.diff(times).min(initial=np.inf)
    if tau and len(times) > 1 and not 0.9 * 2 * tau < step < _MOST_AVERAGED * 2 * tau:
        remarks.doubt(
            "odd-scale",
            f"Its echoes are {step:.3g} ms apart, and its Tau is {tau:g} ms, so they may be in "
            "another unit. Check the export, or give the true times with `axis_files`.",
        )


def _planned(settings: dict[str, str], rows: int) -> int | None:
    """The number of points that the header announces."""
    sizes = [int(size) for size in re.findall(r"\d{1,18}", settings.get("results.dimensions", ""))]
    if not sizes:
        return None
    planned = sizes[0] * (sizes[1] if len(sizes) > 1 else 1)
    check_count(planned, "points")
    keys = ("numofechoes", "numtivalues", "numberofdiffusionsteps", "numberofpointsacquired")
    # A short file is a stopped run only if the sequence was set up for that many points.
    if planned > rows and str(sizes[0]) not in (settings.get(f"parameters.{key}") for key in keys):
        raise InputError(
            f"Its header claims {planned:,} points, but it holds {rows:,}. It was cut short or "
            "edited: export it again."
        )
    return planned


def _matrix(
    values: Array, signal: Array, planned: int | None, remarks: Remarks
) -> tuple[Array, list[Array]]:
    """The rows of a 2D test. Whichever of X and Y runs fastest holds the echo times."""
    if values.shape[1] < 4 or len(values) < 4:
        raise InputError("A 2D test needs the columns X, Y, real and imaginary. Export it again.")
    fast, slow = values[:, 0], values[:, 1]
    if fast[0] == fast[1]:
        fast, slow = slow, fast
    width = int(np.argmax(slow != slow[0])) or len(slow)
    count = len(slow) // width
    fast, slow, signal = (a[: count * width].reshape(count, width) for a in (fast, slow, signal))
    if (fast != fast[0]).any() or (slow != slow[:, :1]).any():
        raise InputError("Its X and Y columns do not form a grid. Export it again.")
    signal = rows_that_exist(signal, -(-(planned or len(values)) // width), remarks)
    return signal, [slow[: len(signal), 0], fast[0]]


def _metadata(settings: dict[str, str]) -> dict[str, Any]:
    metadata: dict[str, Any] = {"instrument": "GeoSpec"}
    if calibration := _number(settings, "results.calibration"):
        metadata["calibration"] = calibration
    if bulk := _stated(settings, "sample.bulkvolume"):
        metadata["bulk_volume"] = bulk
    answer = {"volume": _stated(settings, "additional results.total nmr volume")}
    for k in "12":
        mean = _stated(settings, f"additional results.t<sub>{k}</sub> log mean")
        answer[f"T{k}_log_mean"] = mean and mean * to_si("ms", "s")
    if vendor := {key: value for key, value in answer.items() if value}:
        metadata["vendor"] = vendor
    return metadata


def _stated(settings: dict[str, str], key: str) -> float | None:
    """A number that the data can do without."""
    with contextlib.suppress(InputError):
        return _number(settings, key)
    return None
