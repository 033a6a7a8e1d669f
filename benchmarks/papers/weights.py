"""Weight selection and pulse angle: Chouzenoux et al., Table IV and Figs. 10 and 11.

As in the paper, the data are compressed to ranks 5 × 5.
"""

import numpy as np

import unspin

from .._measure import table
from .maxent import AT_RANK_5

# Q at the best weight, and at that of Algorithm 3.
PAPER = {
    ("A", "me-dual"): (2.05, 2.43),
    ("A", "brd"): (3.92, 4.67),
    ("B", "me-dual"): (13.8, 22.9),
    ("B", "brd"): (10.7, 10.7),
}


def summary(name: str, solver: str, weight: float | str, gamma: float = 1.0) -> dict:
    measurement, options = unspin.simulate(name), {"gamma": gamma} | AT_RANK_5[solver]
    return unspin.invert(
        measurement, solver=solver, weight=weight, options=options, raw=True
    ).summary


def quadratic_error(found: dict) -> float:
    return 100 * found["error"] ** 2


def least_error(name: str, solver: str, gamma: float = 1.0) -> float:
    chosen = summary(name, solver, "auto", gamma)["weight"]
    weights = chosen * np.geomspace(1e-3, 10, 17)
    return min(quadratic_error(summary(name, solver, weight, gamma)) for weight in weights)


def main() -> None:
    rows = []
    for (name, solver), (best, chosen) in PAPER.items():
        by_rule = [
            quadratic_error(summary(name, solver, rule)) for rule in ("chi2-s-curve", "auto")
        ]
        rows.append([name, solver, least_error(name, solver), best, by_rule[0], chosen, by_rule[1]])
    header = ["set", "solver", "best weight", "paper", "`chi2-s-curve`", "paper", "`auto`"]
    table("Weight selection: error Q, % (Table IV)", header, rows)

    gammas = (0.9, 0.95, 1.0, 1.05, 1.1)
    rows = [[s, *(least_error("A", s, g) for g in gammas)] for s in ("me-dual", "brd")]
    table("Least Q on `A` by the γ assumed (Fig. 10)", ["solver", *map(str, gammas)], rows)

    rows = []
    for name in "AB":
        found = [
            unspin.invert(unspin.simulate(name), options={"pulse_angle": method}).summary
            for method in ("marginal", "fit")
        ]
        rows.append([name, *(f"{each['axes'][0]['gamma']:.3f}" for each in found), "1"])
    table("γ found, where it is 1 (Fig. 11)", ["set", "T2 marginal", "fit", "paper"], rows)
