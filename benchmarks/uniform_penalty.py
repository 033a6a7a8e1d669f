"""`upen` and `l1ll2` on measured ridges, and on `2pks` against a peer and the paper's steps."""

from functools import partial

import unspin

from ._measure import DATA, distance, table, timed
from .large import flint
from .papers.l1ll2 import PAPER_MODE

_MEASURED = {
    "spinsolve-t1t2-berea": None,
    "matrix-t1t2-cement": "ms",
    "helios-t1t2": None,
    "spinsolve-dt2": None,
}


def _measured(name: str, unit: str | None) -> list[object]:
    scan = unspin.read(DATA / "nmr" / name, time_unit=unit)
    default, chosen = unspin.invert(scan), unspin.invert(scan, solver="upen")
    fixed = unspin.invert(scan, solver="upen", options={"slope": 1.0})
    return [
        name,
        chosen.summary["details"]["slope"],
        distance(chosen.distribution, default.distribution),
        chosen.summary["residual_rms"] / default.summary["residual_rms"],
        distance(fixed.distribution, default.distribution),
    ]


def main() -> None:
    if (DATA / "nmr").is_dir():
        header = ["set", "β chosen", "distance", "residual", "distance with β = 1"]
        table("`upen` against `me-dual`", header, map(_measured, _MEASURED, _MEASURED.values()))
    scan = unspin.simulate("2pks")
    truth, axes = scan.arrays["truth"], scan.axes
    # The peer is given the weight that suits Tikhonov's objective best.
    weights = [10.0**power for power in range(-4, 3)]
    maps = {w: unspin.invert(scan, solver="brd", weight=w, raw=True).distribution for w in weights}
    weight = min(weights, key=lambda w: distance(maps[w], truth))
    problem = scan.signal, [axis.values for axis in axes], [axis.grid for axis in axes], weight
    unit, x = timed(partial(flint, *problem))
    rows = [["flintpy-nmr, one solve", unit, 1.0, distance(x, truth) ** 2, ""]]
    found = []
    for name, solver, options in (
        ("`upen`", "upen", {}),
        ("`l1ll2`", "l1ll2", {}),
        ("`l1ll2`, the paper's steps", "l1ll2", PAPER_MODE),
    ):
        work = partial(unspin.invert, scan, solver=solver, options=options, raw=True)
        seconds, result = timed(work, 1 if options else 3)
        found.append(result.distribution)
        summary = result.summary
        rows.append([name, seconds, seconds / unit, summary["error"] ** 2, summary["converged"]])
    header = ["", "seconds", "in flintpy-nmr solves", "Erel²", "converged"]
    table("`2pks`: 128 × 2048 data, 80 × 80 bins", header, rows)
    print(f"\nThe paper's steps take {rows[3][1] / rows[2][1]:.3g} times as long as `l1ll2`'s own.")
    print(f"With x ≥ 0 the map of `l1ll2` lies {distance(found[1], found[0]):.0e} from `upen`'s.")
