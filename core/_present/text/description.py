"""What was understood of a measurement, as JSON and as labelled lines."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._base.units import format_quantity
from ..._data.measurement import Axis, Measurement, checksum


def describe(measurement: Measurement, reader: str | None) -> dict[str, Any]:
    return {
        "source": measurement.source,
        "reader": reader,
        "model": measurement.model,
        "shape": measurement.signal.shape,
        "complex": np.iscomplexobj(measurement.signal),
        "series_shape": measurement.series_shape,
        "axes": [_axis(axis) for axis in measurement.axes],
        "noise": measurement.noise,
        "arrays": {name: np.shape(array) for name, array in measurement.arrays.items()},
        "metadata": dict(measurement.metadata),
        "checksum": checksum(measurement),
        "notes": measurement.notes,
        "warnings": measurement.warnings,
    }


def description_rows(described: Mapping[str, Any]) -> list[tuple[str, str]]:
    metadata = described["metadata"]
    kind = "complex" if described["complex"] else "real"
    rows = [
        ("Source", described["source"]),
        ("Reader", described["reader"]),
        ("Signal", f"{_sizes(described['shape'])} {kind} values"),
    ]
    if described["series_shape"]:
        labels = metadata.get("series_labels")
        span = (
            f": {metadata.get('series_name', 'item')} {labels[0]} to {labels[-1]}" if labels else ""
        )
        rows.append(("Series", f"{_sizes(described['series_shape'])} items{span}"))
    for k, axis in enumerate(described["axes"], 1):
        low, high = (format_quantity(axis[end], axis["unit"]) for end in ("min", "max"))
        kernel = f"{axis['kernel'] or 'no kernel named'}: " * (described["model"] == "separable")
        rows.append(
            (f"Axis {k}", f"{kernel}{axis['size']} points, {low} to {high}, {axis['spacing']}")
        )
    if described["noise"] is not None:
        rows.append(("Noise", format_quantity(described["noise"])))
    rows += [
        (
            key.replace("_", " ").capitalize(),
            f"{value:.6g}" if isinstance(value, float) else str(value),
        )
        for key, value in metadata.items()
        if isinstance(value, str | int | float) and not key.startswith("series_")
    ]
    arrays = [
        f"{n} ({_sizes(s)})" if s else n
        for n, s in described["arrays"].items()
        if not n.startswith("series_")
    ]
    rows.append(("Arrays", ", ".join(arrays)))
    rows = [(label, text) for label, text in rows if text]
    return rows + [("Notes" * (k == 0), note) for k, note in enumerate(described["notes"])]


def _axis(axis: Axis) -> dict[str, Any]:
    values = axis.values
    is_log = values.min() > 0 and _is_even(np.log(values))
    return {
        "kernel": axis.kernel,
        "unit": axis.unit,
        "size": len(values),
        "min": float(values.min()),
        "max": float(values.max()),
        "spacing": "linear" if _is_even(values) else "logarithmic" if is_log else "irregular",
    }


def _is_even(values: Array) -> bool:
    """Whether each value is within a quarter of a step of its place: files round their times."""
    step = np.ptp(values) / max(len(values) - 1, 1)
    return bool(np.abs(values - np.linspace(values[0], values[-1], len(values))).max() <= step / 4)


def _sizes(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
