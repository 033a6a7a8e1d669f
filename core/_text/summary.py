"""A result's summary as labelled lines, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from .._base.units import format_quantity
from .notation import written


def solver_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    method = summary.get("method") or summary["solver"]
    if summary["factorization"]:
        method += f" ({summary['factorization']})"
    if isinstance(penalty := summary["details"].get("penalty"), str):
        method += f", penalty {penalty}"
    if summary["weight"] is not None:
        rule = f" by '{summary['weight_rule']}'" if summary["weight_rule"] else ""
        method += f", weight {summary['weight']:.3g}{rule}"
    evidence = [f"{summary['iterations']} iterations", f"{summary['seconds']:.2f} s"]
    for key, wording in (("gap", "gap {:.1e}"), ("kkt", "KKT residual {:.1e}")):
        if summary[key] is not None:
            evidence.append(wording.format(summary[key]))
    if summary["distance"] is not None and summary["distance"] < 1:
        evidence.append(f"within {max(summary['distance'], 1e-4):.2%} of the minimizer")
    rms, noise = format_quantity(summary["residual_rms"]), format_quantity(summary["noise"])
    return [
        ("Solver", method),
        ("Converged", f"{'yes' if summary['converged'] else 'NO'}: {', '.join(evidence)}"),
        ("Residual", f"RMS {rms}, noise {noise}"),
    ]


def summary_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = solver_rows(summary)
    if summary["unknown"] != "image":
        volume = f", volume {written(summary['volume'])}" if summary["volume"] is not None else ""
        rows.append(("Total", written(summary["total"]) + volume))
    for axis in summary["axes"]:
        if axis["kernel"]:
            mean, mode = (format_quantity(axis[key], axis["unit"]) for key in ("log_mean", "mode"))
            gamma = f", γ {axis['gamma']:.3f}" if "gamma" in axis else ""
            rows.append((axis["name"], f"log mean {mean}, mode {mode}{gamma}"))
    if summary.get("error") is not None:
        rows.append(("Error", f"{summary['error']:.1%} from the simulated truth"))
    return rows
