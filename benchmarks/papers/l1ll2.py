"""L1LL2 against adaptive L1 and 2DUPEN: Bortolotti et al., Table 1."""

from functools import partial

import unspin

from .._measure import table, timed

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
    print(
        "\nOur default keeps x ≥ 0, where the L1 term of `l1ll2` is inert and its map is `upen`'s."
    )
