import re
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Hints, InputError, Measurement

from .._axes import DecayReader, seconds
from .._delays import parse_delays
from .._files import Remarks, head, read_lines
from .._headings import RECOVERY
from .._text._dialect import Dialect

_TITLE = re.compile(r"^\W*(INTENSITY|AREA|INTEGRAL) fit\s*:", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(r"(\d{1,9}) points for")


class TopSpinFit(DecayReader):
    """The report of a fit in TopSpin, such as `ct1t2.txt`: a curve for each peak."""

    name = "topspin-fit"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.8 if not hints.imaging and _TITLE.search(head(path)) else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        lines, remarks = read_lines(path), Remarks()
        title = _TITLE.search(text := "\n".join(lines))
        starts = [k for k, line in enumerate(lines) if "tau" in line.lower().split()]
        if not title or not starts:
            raise InputError(
                "It holds no table of delays under a heading `tau`. Give the report of a T1 or T2 "
                "fit, or the experiment's folder."
            )
        fitted = "intensity" if title[1].lower() == "intensity" else "integral"
        times, signals, shifts = zip(*(_curve(lines, k, fitted) for k in starts), strict=True)
        counts = {*map(len, times), *map(int, _COUNT.findall(text))}
        if len(counts) > 1 or any((own != times[0]).any() for own in times):
            raise InputError("Its tables differ in their delays, or are cut short. Copy it again.")
        model = text[title.end() :][:200].lower()
        named = {"saturation": "sr", "inversion": "ir", r"t1\b": RECOVERY, r"t2|t1r": "t2"}
        kernel = next((k for words, k in named.items() if re.search(words, model)), None)
        fields: dict[str, Any] = {"metadata": {"instrument": "TopSpin"}}
        if len(starts) > 1 and np.isfinite(shifts).all():
            labels = [f"{shift:.3f} ppm" for shift in shifts]
            named = {"series_name": "shift", "series_unit": "ppm"}
            fields["metadata"] |= {"series_labels": labels, **named}
            fields["arrays"] = {"series_values": np.array(shifts)}
        signal = np.stack(signals) if len(starts) > 1 else signals[0]
        return self.measurement(signal, [seconds(times[0], kernel)], hints, remarks, **fields)


def _curve(lines: list[str], start: int, fitted: str) -> tuple[Array, Array, float]:
    """The delays, the measured values and the chemical shift in the table under a heading."""
    names, rows = lines[start].lower().split(), list[list[str]]()
    for cells in (lines[k].split() for k in range(start + 1, len(lines))):
        if cells and (not cells[0][0].isdigit() or "points" in cells):
            break
        rows += [cells] if cells else []
    columns = dict(zip(names, zip(*rows, strict=False), strict=False))
    times = parse_delays(" ".join(columns.get("tau", ())).replace(",", "."))
    values = [Dialect(None).number(cell) for cell in columns.get("expt", columns.get(fitted, ()))]
    is_whole = values and all(isinstance(value, float) for value in values)
    if times is None or not is_whole or any(len(row) != len(names) for row in rows):
        raise InputError(f"The table below line {start + 1} is damaged. Copy it again.")
    shift = Dialect(None).number(columns.get("ppm", ("nan",))[0])
    return times, np.array(values), shift if isinstance(shift, float) else np.nan
