"""GCGLS against GCGME: de Leeuw den Bouter et al., Figs. 4 to 11, which give no numbers."""

import unspin
from unspin._simulations import measured_field

from .._imaging import as_published
from .._measure import DATA, table

# What the paper reports, by penalty and by CG steps in each of ten rounds.
PAPER = {
    ("l2", 10): "the same image",
    ("gradient", 10): "the same image",
    ("lasso", 10): "GCGME much better",
    ("lasso", 100): "GCGME slightly worse than before, GCGLS nearer to it",
    ("lasso", 1000): "no great change",
    ("tv", 10): "GCGME much better",
    ("tv", 100): "almost the same image",
    ("tv", 1000): "",
}
RUNS = (("gcgls", {}), ("gcgme", {}), ("gcgls", {"preconditioner": "shifted"}))
HEADER = ["penalty", "CG steps", "GCGLS", "GCGME", "GCGLS, preconditioned"]


def errors(scan: unspin.Measurement, penalty: str, steps: int) -> list[object]:
    found = [as_published(scan, name, penalty, steps, **more) for name, more in RUNS]
    shown = f"10 × {steps}" if penalty in ("lasso", "tv") else 10 * steps
    return [penalty, shown, *(result.summary["error"] for result in found)]


def main() -> None:
    scan = unspin.simulate("halbach")
    rows = [[*errors(scan, *case), claim] for case, claim in PAPER.items()]
    table("Relative error on `halbach`", [*HEADER, "paper"], rows)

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
