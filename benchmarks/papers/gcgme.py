"""GCGLS against GCGME: de Leeuw den Bouter et al., Figs. 4 to 11, which give no numbers."""

import numpy as np

import unspin
from unspin._simulations import measured_field

from .._imaging import WEIGHTS, as_published
from .._measure import DATA, distance, table

# What the paper reports, by penalty and by CG steps in each of ten rounds.
PAPER = {
    ("l2", 10): "the same image",
    ("gradient", 10): "the same image",
    ("lasso", 10): "GCGME much better",
    ("lasso", 100): "GCGME slightly worse than before, GCGLS nearer to it",
    ("tv", 10): "GCGME much better",
    ("tv", 100): "almost the same image",
}
RUNS = (("gcgls", {}), ("gcgme", {}), ("gcgls", {"preconditioner": "shifted"}))
HEADER = ["penalty", "CG steps", "GCGLS", "GCGME", "GCGLS, preconditioned"]


def errors(scan: unspin.Measurement, penalty: str, steps: int) -> list[object]:
    found = [as_published(scan, name, penalty, steps, **more) for name, more in RUNS]
    shown = f"10 × {steps}" if penalty in ("lasso", "tv") else 10 * steps
    return [penalty, shown, *(result.summary["error"] for result in found)]


def long_runs(scan: unspin.Measurement) -> None:
    """On R of the QR factors of [K y], which gives the same iterates from a seventh of the rows."""
    whole = unspin.problem(scan, options={"nodes": 1}).whitened
    r = np.linalg.qr(np.c_[whole.operator.todense(), whole.data.ravel()], mode="r")
    small = unspin.sdk.Problem([r[:, :-1].copy()], r[:, -1], whole.grids, noise=whole.noise)
    rows = []
    for penalty in ("lasso", "tv"):
        for steps in (100, 1000):
            options = {"penalty": penalty, "max_iterations": 10, "inner_iterations": steps}
            options |= {"tolerance": 1e-12, "preconditioner": "none"}
            found = [
                unspin.invert(small, solver=name, weight=WEIGHTS[penalty], options=options)
                for name in ("gcgls", "gcgme")
            ]
            errors = [distance(each.distribution, scan.arrays["truth"]) for each in found]
            rows.append([penalty, f"10 × {steps}", *errors])
    table("Relative error after longer runs (Figs. 10 and 11)", HEADER[:4], rows)


def main() -> None:
    scan = unspin.simulate("halbach")
    rows = [[*errors(scan, *case), claim] for case, claim in PAPER.items()]
    table("Relative error on `halbach`", [*HEADER, "paper"], rows)
    long_runs(scan)

    rows = []
    for penalty in ("l2", "gradient"):
        options = {"max_iterations": 2000, "tolerance": 1e-4}
        found = [as_published(scan, name, penalty, **options) for name in ("gcgls", "gcgme")]
        rows.append([penalty, *(result.summary["iterations"] for result in found), "GCGLS fewer"])
    table("CG steps to a KKT residual of 10⁻⁴", ["penalty", "GCGLS", "GCGME", "paper"], rows)

    path = DATA / "mri" / "halbach-field" / "B0map.mat"
    if not path.exists():
        print("The measured field is skipped: set UNSPIN_SAMPLE_DATA.")
        return
    options = {"variable": "Pre_shimmed", "unit": "mT", "step": "5mm", "slice": 30}
    field = measured_field(str(path), {f"field_{key}": value for key, value in options.items()})
    scan = unspin.simulate("halbach", field=field)
    rows = [errors(scan, penalty, 10) for penalty in ("lasso", "tv")]
    table("Relative error in a measured Halbach field", HEADER, rows)
