"""A T1–D–T2 correlation of 16 × 16 × 2000 points on a 40³ grid: time, memory and gap."""

import json

from ._measure import in_new_process, table

CODE = """
import json, unspin
print(json.dumps(unspin.invert(unspin.simulate("t1dt2"), **{settings}).summary))
"""
CASES = [("brd", 1.0), ("brd", "auto"), ("me-dual", 1e-3), ("me-dual", "auto")]


def main() -> None:
    rows = []
    for solver, weight in CASES:
        settings = {"solver": solver, "weight": weight, "raw": weight != "auto"}
        megabytes, lines = in_new_process(CODE.format(settings=settings))
        summary = json.loads(lines[-1])
        chosen = "λ and γ" if weight == "auto" else "nothing"
        figures = (summary[key] for key in ("weight", "converged", "gap", "distance", "error"))
        rows.append([solver, chosen, *figures, summary["seconds"], megabytes])
    header = ["solver", "chosen", "λ", "converged", "gap", "distance bound", "error from truth"]
    table("16 × 16 × 2000 on 40³", [*header, "seconds", "peak MB"], rows)
