"""A series' summary as labelled lines, for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

from ..._base.units import format_quantity
from .notation import within
from .rock import rock_rows
from .summary import parameters_text

_BRACKETS = "Brackets hold the median ends of the items' own intervals."
_NO_INTERVALS = "There is no calibrated interval for these items; `unspin invert --item` says why."


def method_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    shape = summary["shape"]
    sides = f" ({' × '.join(map(str, shape))})" if len(shape) > 1 else ""
    fates = [f"{n:,} {name.replace('_', ' ')}" for name, n in summary["status"].items() if n]
    method = summary["solver"]
    if summary["factorization"]:
        method += f" ({summary['factorization']})"
    if summary["weight"] is not None:
        rule, each = summary["weight_rule"], summary["per_item"]
        method += f", {'median ' if rule and each else ''}weight {summary['weight']:.3g}"
        if rule:
            method += f" by '{rule}' {'for each item' if each else 'for the series'}"
    evidence = [f"{summary['seconds']:.2f} s"]
    if summary["gap"] is not None:
        evidence.append(f"largest gap {summary['gap']:.1e}")
    if summary["distance"] is not None and summary["distance"] < 1:
        evidence.append(f"each within {max(summary['distance'], 1e-4):.2%} of its minimizer")
    verdicts = [f"{n:,} {word}" for word, n in summary.get("verdicts", {}).items() if n]
    return [
        *([("Verdict", f"{summary['verdict']}: {', '.join(verdicts)}")] if verdicts else []),
        ("Items", f"{math.prod(shape):,}{sides}: {', '.join(fates)}"),
        ("Solver", method),
        ("Converged", f"{'yes' if summary['converged'] else 'NOT ALL'}: {', '.join(evidence)}"),
    ]


def median_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    rms, noise = format_quantity(summary["residual_rms"]), format_quantity(summary["noise"])
    ends = summary.get("interval") or {}
    rows = [
        ("Residual", f"median RMS {rms}, noise {noise}"),
        ("Total", f"median {within(summary['total'], ends.get('total'))}"),
    ]
    if summary["volume"] is not None:
        rows.append(("Volume", f"median {within(summary['volume'], ends.get('volume'))}"))
    if summary.get("offset") is not None:
        rows.append(("Offset", f"median {format_quantity(summary['offset'])}"))
    for k, axis in enumerate(summary["axes"]):
        if axis["kernel"]:
            mean = within(axis["log_mean"], ends["log_mean"][k] if ends else None, axis["unit"])
            mode = format_quantity(axis["mode"], axis["unit"])
            rows.append(
                (axis["name"], f"median log mean {mean}, mode {mode}{parameters_text(axis)}")
            )
    for region in summary["regions"]:
        if region["fraction"] is not None:
            share = within(region["fraction"], region.get("interval", {}).get("fraction"), "%")
            rows.append((region["name"], f"median share {share}"))
    rows += rock_rows(summary, "median ")
    if "interval" in summary:
        rows.append(("Intervals", _BRACKETS if ends else _NO_INTERVALS))
    return rows
