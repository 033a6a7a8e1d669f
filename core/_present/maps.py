"""Which columns of a series make its maps, and what they are called."""

import dataclasses
import re
from collections.abc import Sequence

from .._base.errors import InputError, unknown
from .._data.quantity import ENDS, Quantity
from .._data.summary import quantities_in
from .._storage.series import PlainSeries

_NO_NUMBERS = ("label", "position", "message", "converged")
_OF_THE_SOLVER = ("objective", "iterations", "gap", "distance")
_FILE_NAME = re.compile(r"\w[\w .+-]*")


def is_fit(series: PlainSeries) -> bool:
    return not series.dimensions


def named_maps(series: PlainSeries, asked: Sequence[str] = ()) -> dict[str, str]:
    """The column of each map by its name. `asked` is as in `Series.export`; by default, all."""
    columns = {name: name for name in series.columns if name not in _NO_NUMBERS}
    shares = {
        q.owner: q.name for q in quantities_in(series.summary) if q.group == "region" and q.unit
    }
    if not asked and is_fit(series):
        return _of_a_fit(series)
    if not asked:
        named = {name: column for name, column in shares.items() if name.isidentifier()}
        return named | {name: name for name in columns if name not in _OF_THE_SOLVER}
    ends = [end for end in ENDS if any(column + end in columns for column in shares.values())]
    columns = {
        n + end: column + end for n, column in shares.items() for end in ("", *ends)
    } | columns
    found: dict[str, str] = {}
    for text in [asked] if isinstance(asked, str) else asked:
        name, _, what = (text, "", text) if text in columns else text.partition("=")
        if (what or name) not in columns:
            raise unknown("map", what or name, columns)
        name = name if what != text or _FILE_NAME.fullmatch(name) else columns[what]
        if not _FILE_NAME.fullmatch(name) or found.get(name, columns[what]) != columns[what]:
            raise InputError(
                f"A map cannot be called '{name}'. Give each its own name, of letters and digits."
            )
        found[name] = columns[what]
    return found


def leading_quantities(series: PlainSeries, asked: Sequence[str] = ()) -> list[Quantity]:
    """Those that were asked for; or else what was derived or fitted, the regions, and the rest."""
    known = {one.name: one for one in quantities_in(series.summary) if one.name in series.columns}
    if asked:
        return [
            _renamed(known, name, column)
            for name, column in named_maps(series, asked).items()
            if column not in ("distribution", "verdict")
        ]
    if is_fit(series):
        return [one for one in known.values() if one.group != "residual"]
    leading = [one for one in known.values() if one.group == "derived" and one.interval]
    leading += [one for one in known.values() if one.group == "region" and one.unit]
    whole = [one for name, one in known.items() if name.endswith("_log_mean")]
    return [*leading[:3], *whole, known["total"], *leading[3:]]


def _renamed(known: dict[str, Quantity], name: str, column: str) -> Quantity:
    end = next((end for end in ENDS if column not in known and column.endswith(end)), "")
    one = known.get(column.removesuffix(end)) or Quantity(column, [])  # type: ignore[arg-type]
    is_named = name not in (column, one.owner + end)
    label = name if is_named else one.label + end.replace("_", ", ")
    return dataclasses.replace(one, name=column, label=label)


def _of_a_fit(series: PlainSeries) -> dict[str, str]:
    """The times with their intervals, what else was fitted, and the verdict."""
    ends = {one.name: ("", *ENDS) if one.unit else ("",) for one in leading_quantities(series)}
    return {n: n for n in [*(name + end for name in ends for end in ends[name]), "verdict"]}
