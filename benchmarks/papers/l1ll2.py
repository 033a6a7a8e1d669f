"""L1LL2 against adaptive L1 and 2DUPEN: Bortolotti et al., Tables 1 and 3."""

from functools import partial

import numpy as np

import unspin

from .._measure import DATA, distance, table, timed

CEMENT = DATA / "nmr" / "matrix-t1t2-cement"
PAPER_MODE = {"inner": "fista", "start": "gradient-projection"}
# Erel² and seconds.
PAPER = {
    "2pks": {"l1ll2": (0.122, 10.8), "adaptive-l1": (0.141, 10.1), "upen": (0.0879, 386.0)},
    "3pks": {"l1ll2": (0.109, 29.0), "adaptive-l1": (0.131, 19.8), "upen": (0.0851, 85.6)},
}


def figures(name: str, solver: str, options: dict[str, str]) -> list[float]:
    work = partial(unspin.invert, unspin.simulate(name), solver=solver, options=options, raw=True)
    seconds, result = timed(work, 1)
    return [result.summary["error"] ** 2, seconds]


def measured_map() -> None:
    """A set of the sizes of the paper's T1–T2 test, with 2DUPEN as the reference, as there."""
    scan = unspin.read(CEMENT, time_unit="ms")
    ranges = [(grid.values[0], grid.values[-1]) for grid in unspin.problem(scan).grids]
    grids = [np.geomspace(*ends, 80) for ends in ranges]
    ways = {"`upen`": ("upen", {}), "`l1ll2`": ("l1ll2", {})}
    ways["`l1ll2`, with the paper's steps"] = ("l1ll2", PAPER_MODE)
    found = {
        label: timed(partial(unspin.invert, scan, solver=solver, options=options, grids=grids), 1)
        for label, (solver, options) in ways.items()
    }
    unit, reference = found["`upen`"]
    rows = []
    for label, (seconds, result) in found.items():
        x, wanted = result.distribution, reference.distribution
        residual = result.summary["residual_rms"] / reference.summary["residual_rms"]
        projections = [distance(x.sum(axis), wanted.sum(axis)) for axis in (1, 0)]
        rows.append([label, f"{residual:.4f}", seconds / unit, distance(x, wanted), *projections])
    header = ["solver", "RMSD", "time", "distance of the map", "of its T1", "of its T2 projection"]
    table("Cement on 80 × 80 bins, relative to `upen` (Table 3, Figs. 5 and 6)", header, rows)
    print("\nThe paper's L1LL2: an RMSD of 0.9985 times 2DUPEN's, in 0.064 of its time.")


def main() -> None:
    rows = []
    for name, solvers in PAPER.items():
        for solver, theirs in solvers.items():
            published = {"start": "gradient-projection"} if solver == "upen" else PAPER_MODE
            ours = [*figures(name, solver, published), *figures(name, solver, {})]
            rows.append([name, f"`{solver}`", *theirs, *ours])
    ways = ("paper", "its steps", "our default")
    header = ["set", "solver", *(f"{way}, {what}" for way in ways for what in ("Erel²", "s"))]
    table("Error and time (Table 1)", header, rows)
    if CEMENT.is_dir():
        measured_map()
    else:
        print("The measured map is skipped: set UNSPIN_SAMPLE_DATA.")
