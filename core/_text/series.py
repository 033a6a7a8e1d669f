"""A series' summary as labelled lines, for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

from .._base.units import format_quantity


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
    return [
        ("Items", f"{math.prod(shape):,}{sides}: {', '.join(fates)}"),
        ("Solver", method),
        ("Converged", f"{'yes' if summary['converged'] else 'NOT ALL'}: {', '.join(evidence)}"),
    ]


def median_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    rms, noise = format_quantity(summary["residual_rms"]), format_quantity(summary["noise"])
    rows = [
        ("Residual", f"median RMS {rms}, noise {noise}"),
        ("Total", f"median {format_quantity(summary['total'])}"),
    ]
    if summary["volume"] is not None:
        rows.append(("Volume", f"median {format_quantity(summary['volume'])}"))
    for axis in summary["axes"]:
        if axis["kernel"]:
            mean, mode = (format_quantity(axis[key], axis["unit"]) for key in ("log_mean", "mode"))
            gamma = f", γ {axis['gamma']:.3f}" if axis.get("gamma") else ""
            rows.append((axis["name"], f"median log mean {mean}, mode {mode}{gamma}"))
    for region in summary["regions"]:
        if region["fraction"] is not None:
            rows.append((region["name"], f"median share {region['fraction']:.1%}"))
    return rows
