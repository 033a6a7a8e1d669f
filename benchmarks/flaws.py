"""How often a flawed instrument gives a sound and right answer, and what a clean one pays for it.

The terms were tuned on other peak shapes, and on other forms and sizes of each flaw, than these.
"""

import functools
import itertools
import tempfile
from collections.abc import Iterable

import numpy as np

import unspin

from ._families import HELD_OUT, Case, ratio_of, recovery_map
from ._flaws import FLAWS, flawed, judged
from ._measure import in_turns, table

_FIRST_SEED = 7000


def _row(name: str, cases: Iterable[Case]) -> list[object]:
    cases = list(cases)
    auto, none = (judged(cases, terms=terms) for terms in ("auto", "none"))
    shares = (f"{found.right.mean():.0%}, {found.wrong.mean():.0%}" for found in (auto, none))
    widths = np.median(auto.widths, axis=0) / np.median(none.widths, axis=0)
    return [name, len(cases), *shares, f"{np.mean(list(map(bool, auto.fitted))):.0%}", widths.max()]


def _accuracy(count: int) -> None:
    seeds = range(_FIRST_SEED, _FIRST_SEED + count)
    rows = [_row("none", (flawed(seed, (), True) for seed in seeds))]
    rows += [_row(f"`{name}`", (flawed(seed, [name], True) for seed in seeds)) for name in FLAWS]
    pairs = itertools.cycle(itertools.combinations(FLAWS, 2))
    rows.append(_row("two at once", (flawed(seed, next(pairs), True) for seed in seeds)))
    drifts = itertools.cycle((0.005, 0.01, 0.02))
    maps = (recovery_map(k, HELD_OUT, ratio_of(k, 50), next(drifts)) for k in seeds[: count // 2])
    rows.append(_row("maps with gains off by 0.5–2%", maps))
    header = ["flaw", "cases", "right, wrong", "with `--terms none`", "anything fitted"]
    table("Sound and right, and sound and wrong", [*header, "widest interval, relative"], rows)


def _batch(series: unspin.Measurement, terms: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        unspin.batch(series, f"{folder}/a.zarr", workers=1, terms=terms)


def _cost() -> None:
    trains = [flawed(seed, (), True).measurement for seed in range(20)]
    first, random = flawed(0, (), True, 500).measurement, np.random.default_rng(0)
    times = first.axes[0].values
    signals = np.exp(-times / 10 ** random.uniform(-1.5, -0.5, (10_000, 1)))
    series = first.changed(
        signal=signals + 5e-3 * random.standard_normal((10_000, 500, 2)) @ [1, 1j]
    )
    works = {
        "20 trains of 3,000 echoes": lambda terms: [unspin.invert(m, terms=terms) for m in trains],
        "a batch of 10,000 trains of 500 echoes": functools.partial(_batch, series),
    }
    rows = []
    for name, work in works.items():
        found = in_turns({terms: functools.partial(work, terms) for terms in ("none", "auto")}, 3)
        (none, _), (auto, _) = found.values()
        rows.append([name, none, auto, auto / none])
    table("Clean complex trains", ["", "`none`, s", "`auto`, s", "ratio"], rows)


def main(count: int = 120) -> None:
    _accuracy(count)
    _cost()
