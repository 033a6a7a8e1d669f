"""The keys of a summary that follow from quantities and diagnostics, and the way back to those."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from .diagnostic import Diagnostic, diagnostic_of
from .grids import Grid
from .quantity import Quantity, quantity_of

Summary = Mapping[str, Any]
_OF_A_ROCK = dict.fromkeys(("porosity", "clay", "bound", "free"), "fraction of the bulk volume")
_OF_A_ROCK |= {"sdr": "mD", "coates": "mD"}


def of_axis(axis: str, key: str, values: Any, ends: Any = None, **more: Any) -> Quantity:
    label = f"{axis} {'γ' if key == 'gamma' else key.replace('_', ' ')}"
    return Quantity(f"{axis}_{key}", values, ends, label=label, group="axis", owner=axis, **more)


def of_region(number: int, region: str, key: str, values: Any, ends: Any) -> Quantity:
    name, unit = f"region{number}_{key}", "%" * (key == "fraction")
    label = f"{region} {'share' if unit else key}"
    return Quantity(name, values, ends, unit=unit, label=label, group="region", owner=region)


def of_residual(noise: Any, rms: Any) -> list[Quantity]:
    return [
        Quantity("noise", noise, group="residual"),
        Quantity("residual_rms", rms, label="residual RMS", group="residual"),
    ]


def quantity_keys(
    quantities: Sequence[Quantity], grids: Sequence[Grid], settings: Any
) -> dict[str, Any]:
    """For the first item. `quantities` holds them all, and the other keys arrange some of them.

    `settings` are those of the analysis.
    """
    value = {one.name: one.value for one in quantities}.get
    ends = {one.name: one.interval for one in quantities}.get

    def owned(group: str) -> dict[str, dict[str, Quantity]]:
        """By the names' prefix, such as T2 or region1, and then by the rest of the name."""
        found: dict[str, dict[str, Quantity]] = {}
        for one in (one for one in quantities if one.group == group):
            prefix = one.name.partition("_")[0] if group == "region" else one.owner
            found.setdefault(prefix, {})[one.name[len(prefix) + 1 :]] = one
        return found

    def part(own: Mapping[str, Quantity]) -> dict[str, Any]:
        return {
            "name": next(iter(own.values())).owner,
            **{key: one.value for key, one in own.items()},
            "interval": {key: one.interval for key, one in own.items()},
        }

    axes, pores = owned("axis"), settings.pore_scale(grids)
    return {
        **{name: value(name) for name in ("noise", "residual_rms", "total", "offset", "volume")},
        "axes": [
            {"name": grid.name, "kernel": grid.kernel, "unit": grid.unit}
            | {key: value(f"{grid.name}_{key}") for key in (*grid.parameters, "log_mean", "mode")}
            for grid in grids
        ],
        "interval": ends("total")
        and {
            "confidence": settings.confidence,
            **{name: ends(name) for name in ("total", "volume")},
            "log_mean": [ends(f"{name}_log_mean") for name in axes],
        },
        "regions": list(map(part, owned("region").values())),
        "rock": {
            "kind": settings.rock,
            **{name: value(name) for name in ("bulk_volume", *_OF_A_ROCK)},
            "interval": {name: ends(name) for name in _OF_A_ROCK},
            "units": {"bulk_volume": "ml", **_OF_A_ROCK},
            "constants": settings.rock_constants,
        }
        if settings.rock or settings.bulk_volume
        else None,
        "pores": pores
        and {
            "axis": grids[pores[0]].name,
            "relaxivity": settings.relaxivity,
            "shape": settings.pore_shape,
            "radius_per_second": pores[1],
        },
        "noise_model": "white",
        "terms": [
            part(own)
            | {"description": next(iter(own.values())).meaning}
            | {"units": {key: one.unit for key, one in own.items() if one.unit}}
            for own in owned("term").values()
        ],
        "quantities": {one.name: one.to_dict() for one in quantities},
    }


def quantities_in(summary: Summary) -> list[Quantity]:
    """Those of a result, the medians of a series, or those of a fit."""
    if "quantities" in summary:
        return [quantity_of(*entry) for entry in summary["quantities"].items()]
    return list(_from_other_keys(summary))


def _from_other_keys(summary: Summary) -> Iterator[Quantity]:
    """For a summary that was stored before there was a key `quantities`."""
    ends = summary.get("interval") or {}
    for name in ("total", "volume", "offset"):
        if summary.get(name) is not None:
            yield Quantity(name, summary[name], ends.get(name))
    for k, axis in enumerate(summary["axes"]):
        if axis["kernel"]:
            name, unit, interval = axis["name"], axis["unit"], ends and ends["log_mean"][k]
            yield of_axis(name, "log_mean", axis["log_mean"], interval or None, unit=unit)
            yield of_axis(name, "mode", axis["mode"], unit=unit)
            others = axis.keys() - {"name", "kernel", "unit", "log_mean", "mode"}
            yield from (of_axis(name, key, axis[key]) for key in sorted(others))
    for k, region in enumerate(summary["regions"], 1):
        for key in ("amplitude", "fraction"):
            interval = (region.get("interval") or {}).get(key)
            yield of_region(k, region["name"], key, region[key], interval)
    yield from of_residual(summary["noise"], summary["residual_rms"])
    rock = summary.get("rock") or {"units": {}}
    for name, unit in rock["units"].items():
        numbers, unit = (rock[name], rock["interval"].get(name)), unit if " " not in unit else "%"
        yield Quantity(name, *numbers, unit=unit, group="derived", owner="rock")


def diagnostic_keys(warnings: Iterable[str]) -> dict[str, Any]:
    """`warnings` lists doubts and notices alike, as sentences."""
    found = list(map(diagnostic_of, warnings))
    return {"warnings": list(map(str, found)), "diagnostics": [one.to_dict() for one in found]}


def diagnostics_in(summary: Summary) -> list[Diagnostic]:
    """A warning that is not among the `diagnostics`, as in an early store, is a doubt."""
    typed = {str(one): one for one in map(diagnostic_of, summary.get("diagnostics", ()))}
    return [typed.get(text) or diagnostic_of(text) for text in summary["warnings"]]
