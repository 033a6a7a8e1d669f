"""A result's summary as labelled lines, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from ..._base.units import format_quantity
from .notation import within, written
from .rock import rock_rows, vendor_rows

VERDICTS = {
    "sound": "every check passed",
    "doubtful": "read the warnings first",
    "no-signal": "the data hold only noise",
}
_OF_EVERY_AXIS = ("name", "kernel", "unit", "log_mean", "mode")


def solver_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    method = summary.get("method") or summary["solver"]
    if summary["factorization"]:
        method += f" ({summary['factorization']})"
    if isinstance(penalty := summary["details"].get("penalty"), str):
        method += f", penalty {penalty}"
    if summary["weight"] is not None:
        rule = f" by '{summary['weight_rule']}'" if summary["weight_rule"] else ""
        method += f", weight {summary['weight']:.3g}{rule}"
    count = summary["iterations"]
    evidence = [f"{count} iteration{'s' * (count != 1)}", f"{summary['seconds']:.2f} s"]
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
    """Results that were stored without a verdict and intervals are shown without them."""
    rows = [("Verdict", verdict_text(summary))] if summary.get("verdict") else []
    rows += solver_rows(summary)
    if summary.get("verdict") == "no-signal":
        return rows
    ends = summary.get("interval") or {}
    if summary["unknown"] != "image":
        total = within(summary["total"], ends.get("total"))
        if summary["volume"] is not None:
            total += f", volume {within(summary['volume'], ends.get('volume'))}"
        rows.append(("Total", total))
    if summary.get("offset") is not None:
        rows.append(("Offset", written(summary["offset"])))
    for k, axis in enumerate(summary["axes"]):
        if axis["kernel"]:
            mean = within(axis["log_mean"], ends["log_mean"][k] if ends else None, axis["unit"])
            mode = format_quantity(axis["mode"], axis["unit"])
            rows.append((axis["name"], f"log mean {mean}, mode {mode}{parameters_text(axis)}"))
    rows += [*vendor_rows(summary), *rock_rows(summary)]
    if summary.get("error") is not None:
        rows.append(("Error", f"{summary['error']:.1%} from the simulated truth"))
    return rows


def verdict_text(summary: Mapping[str, Any]) -> str:
    text = f"{summary['verdict']}: {VERDICTS[summary['verdict']]}"
    if summary.get("interval"):
        text += f"; {level(summary['interval'])} intervals are in brackets"
    return text


def level(described: Mapping[str, Any]) -> str:
    return f"{described['confidence'] * 100:g}%"


def parameters_text(axis: Mapping[str, Any]) -> str:
    """The kernel's parameters, each after a comma."""
    own = {k: v for k, v in axis.items() if k not in _OF_EVERY_AXIS and v is not None}
    return "".join(f", γ {v:.3f}" if k == "gamma" else f", {k} {v:.4g}" for k, v in own.items())
