"""Where each file of a series lies along a study: by a table of samples, its name, or its time."""

import collections
import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, unknown
from .._base.naming import naming
from .._base.types import Array
from .._data.pipeline import PlainPipeline
from .sheet import read_sheet

#: A dash is a sign in gel_-10C, but not in run-10.
NUMBER = re.compile(r"((?:(?<![^_\s=(])-)?\d+(?:\.\d+)?)")
_STAMP = re.compile(r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)[ T_-]?(\d\d)[:.-]?(\d\d)[:.-]?(\d\d)(?!\d)")
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, eq=False)
class Trend:
    """The files in the order of their `positions`, and the metadata that name those."""

    paths: list[Path]
    positions: Array
    metadata: dict[str, Any]


def trend_of(paths: Sequence[Path], pipeline: PlainPipeline) -> Trend | None:
    if not (pipeline.sheet or pipeline.along):
        return None
    if len(paths) < 2:
        raise InputError("`sheet` and `along` place the files of a series. Give several files.")
    if pipeline.sheet:
        with naming(pipeline.sheet):
            heading, values = _from_sheet(paths, read_sheet(Path(pipeline.sheet)), pipeline.along)
    elif pipeline.along == "name":
        heading, values = "number in the name", _from_names(paths)
    elif pipeline.along == "time":
        heading, values = _from_times(paths)
    else:
        raise InputError(
            f"There is no table with a column '{pipeline.along}'. Give one with `sheet`, or use "
            "`along=name` or `along=time`."
        )
    (name, unit), order = _name_and_unit(heading), np.argsort(values, kind="stable")
    metadata = {"series_name": name, "series_unit": unit}
    return Trend([paths[k] for k in order], np.array(values)[order], metadata)


def check_unplaced(pipeline: PlainPipeline) -> None:
    """For data that are read already, and so have no files to place."""
    if pipeline.sheet or pipeline.along:
        raise InputError("These data are already read. Give `sheet` and `along` to `read`.")


def _from_names(paths: Sequence[Path]) -> list[float]:
    numbers = [[float(text) for text in NUMBER.findall(path.name)] for path in paths]
    if odd := next(
        (p for p, n in zip(paths, numbers, strict=True) if len(n) != len(numbers[0])), None
    ):
        raise InputError(f"{odd.name} is not named like {paths[0].name}. Give a `sheet`.")
    varying = [list(own) for own in zip(*numbers, strict=True) if len(set(own)) > 1]
    if len(varying) != 1:
        raise InputError(f"The names differ in {len(varying)} numbers, not in one. Give a `sheet`.")
    return varying[0]


def _from_times(paths: Sequence[Path]) -> tuple[str, list[float]]:
    """Seconds from the first: by the stamps in the names if all have one, or else by the disk's."""
    stamps = [_stamp(path.name) for path in paths]
    times = [stamp for stamp in stamps if stamp is not None]
    heading = "time (s)"
    if len(times) < len(paths):
        heading, times = "time of saving (s)", [path.stat().st_mtime for path in paths]
        if np.median(np.diff(sorted(times))) < 0.5:
            raise InputError(
                "The names hold no date and time, and the files were saved all at once, as copies "
                "are. Give their times in a `sheet`."
            )
    return heading, list(np.subtract(times, min(times)))


def _stamp(text: str) -> float | None:
    if not (found := _STAMP.search(text)):
        return None
    try:
        return datetime.datetime.fromisoformat("{}{}{}T{}{}{}Z".format(*found.groups())).timestamp()
    except ValueError:  # Fourteen digits that are no date.
        return None


def _from_sheet(
    paths: Sequence[Path], rows: list[list[str]], along: str | None
) -> tuple[str, list[float]]:
    """The column that names most of the files joins them. The headings stand above the samples."""
    names = [{path.name.casefold(), path.stem.casefold()} for path in paths]
    counts = collections.Counter(name for own in names for name in own)
    if twice := next((path for path in paths if counts[path.name.casefold()] > 1), None):
        raise InputError(f"Two files are named {twice.name}, so no row can be theirs. Rename one.")
    columns = [
        [re.split(r"[/\\]", cell)[-1].casefold() for cell in c] for c in zip(*rows, strict=True)
    ]
    key = max(range(len(columns)), key=lambda k: len(counts.keys() & columns[k]), default=0)
    places = collections.defaultdict(list)
    for k, cell in enumerate(columns[key] if columns else ()):
        places[cell].append(k)
    own = [[k for name in both for k in places[name]] for both in names]
    for path, found in zip(paths, own, strict=True):
        if len(found) != 1:
            raise InputError(f"It has {len(found) or 'no'} rows for {path.name}. Give it one.")
    first = next(k for k, row in enumerate(rows) if sum(map(bool, row)) > 1 or k == len(rows) - 1)
    if [first] in own:
        raise InputError("It has no headings above the samples. Add a row that names the columns.")
    header, used = rows[first], {k for (k,) in own}
    if spare := next(
        (r[key] for k, r in enumerate(rows) if k > first and k not in used and r[key]), None
    ):
        raise InputError(f"It lists {spare}, and there is no such file. Add that, or drop its row.")
    cells = {
        name: [rows[k][j] for (k,) in own] for j, name in enumerate(header) if name and j != key
    }
    heading = _chosen(cells, along)
    if header.count(heading) > 1:
        raise InputError(f"Two columns are headed '{heading}'. Rename one.")
    stamps = [stamp for stamp in map(_stamp, cells[heading]) if stamp is not None]
    if len(stamps) == len(paths):
        return f"{_name_and_unit(heading)[0]} (s)", list(np.subtract(stamps, min(stamps)))
    for path, cell in zip(paths, cells[heading], strict=True):
        if math.isnan(_number(cell)):
            raise InputError(f"'{heading}' of {path.name} is '{cell[:30]}'. Write a number there.")
    with_commas = [cell for cell in cells[heading] if "," in cell]
    if with_commas and all(map(_THOUSANDS.fullmatch, with_commas)):
        raise InputError(
            f"The comma in '{with_commas[0]}' may mark decimals or thousands. Write it with a "
            "point, or with no mark."
        )
    return heading, list(map(_number, cells[heading]))


def _chosen(cells: dict[str, list[str]], along: str | None) -> str:
    if along is None:
        numeric = [name for name, own in cells.items() if not np.isnan([*map(_number, own)]).any()]
        if len(numeric) != 1:
            raise InputError(f"Choose a column of numbers with `along`: {', '.join(cells)}.")
        return numeric[0]
    alike = [name for name in cells if _name_and_unit(name)[0].casefold() == along.casefold()]
    if along not in cells and len(alike) != 1:
        raise unknown("column", along, cells)
    return along if along in cells else alike[0]


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(heading)
    return (found[1], found[2]) if found else (heading, "")


def _number(cell: str) -> float:
    """NaN for what is none."""
    text = cell.replace("−", "-").replace(",", ".")
    is_number = re.fullmatch(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text)
    return float(text) if is_number else math.nan
