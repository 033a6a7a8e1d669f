"""Whether `unspin.diff` finds changes, raises no false alarms, and has intervals that hold."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

import unspin
from unspin import Axis, Measurement

from ._families import HELD_OUT, decay, ratio_of, recovery_map
from ._measure import DATA, table
from ._repeats import cement_repeats

_TIMES = 2e-3 * np.arange(1, 1001)
_HEADER = ["", "pairs", "called different", "total", "log mean", "share", "width ÷ own"]


def pair(
    seed: int,
    change: str = "none",
    *,
    shapes: tuple[str, ...] = HELD_OUT,
    times: np.ndarray = _TIMES,
    repeats: int = 1,
    scatter: float = 0.0,
) -> tuple[list[Measurement], list[Measurement], float, np.ndarray]:
    """The repeats of A and of B, a cut-off, and the true changes of the quantities.

    Those are the ratios of the totals and of the log means, and the change of the share below the
    cut-off. B has the given `times`. Each repeat's gain and T2 are off by a share `scatter`.
    """
    random, ratio = np.random.default_rng([seed, 7]), ratio_of(seed, 50, 1000)
    case = decay(seed, shapes, len(_TIMES), ratio)
    (bins,), shift = case.bins, random.choice([-1, 1]) * random.uniform(0.02, 0.12)
    slow = np.clip((case.truth.cumsum() - 0.4) / 0.2, 0, 1)
    other = decay(seed + 10_000, shapes, len(_TIMES), ratio).truth
    moved, truth = {
        "none": (bins, case.truth),
        "stretch": (bins * (1 + shift), case.truth),
        "slow half": (bins * (1 + shift * slow), case.truth),
        "amount": (bins, case.truth * (1 + 2 * shift * slow)),
        "unrelated": (bins, 0.6 * other),
    }[change]

    def measured(at: np.ndarray, values: np.ndarray, x: np.ndarray) -> Measurement:
        gain, stretch = np.exp(scatter * random.standard_normal(2))
        clean = gain * np.exp(-at[:, None] / (stretch * values[x > 0])) @ x[x > 0]
        return Measurement(clean + random.standard_normal(len(at)) / ratio, (Axis(at, "t2"),))

    a = [measured(_TIMES, bins, case.truth) for _ in range(repeats)]
    b = [measured(times, moved, truth) for _ in range(repeats)]
    shares = truth / truth.sum()
    log_mean = np.exp(shares @ np.log(moved) - case.truth @ np.log(bins))
    below = shares[moved < case.cutoff].sum() - case.truth[bins < case.cutoff].sum()
    return a, b, case.cutoff, np.array([truth.sum(), log_mean, below])


def map_pair(seed: int, stretch: float = 1.0) -> tuple[Measurement, Measurement, float, np.ndarray]:
    """As `pair`, for maps. B has every T2 stretched, and its echo times with them."""
    random, case = np.random.default_rng([seed, 8]), recovery_map(seed, HELD_OUT, np.inf)
    clean, (delays, times) = case.measurement.signal, case.measurement.axes
    a, b = clean + random.standard_normal((2, *clean.shape)) / ratio_of(seed, 50, 1000)
    later = replace(times, values=stretch * times.values)
    t2, along = case.bins[1], case.truth.sum(axis=0)
    below = along[stretch * t2 < case.cutoff].sum() - along[t2 < case.cutoff].sum()
    both = Measurement(a, (delays, times)), Measurement(b, (delays, later))
    return *both, case.cutoff, np.array([1.0, stretch, below])


def judged(a: object, b: object, cutoff: float, truth: np.ndarray) -> list[float]:
    """Whether they differ; whether each interval holds; the log mean's width over A's own."""
    found = unspin.diff(a, b, cutoff=cutoff)
    summary = found.summary
    entries = summary["ratio"]["total"], summary["ratio"]["log_mean"][-1]
    ends = np.array([one["interval"] for one in (*entries, summary["regions"][0]["fraction"])])
    own = np.ptp(np.log(found.a[0].summary["interval"]["log_mean"][-1]))
    held = (ends[:, 0] <= truth) & (truth <= ends[:, 1])
    return [summary["differ"], *held, np.ptp(np.log(ends[1])) / own]


def _row(name: str, make: Callable[[int], tuple], seeds: Iterable[int]) -> list[object]:
    found = np.array([judged(*make(seed)) for seed in seeds])
    shares = [f"{share:.0%}" for share in found[:, :4].mean(axis=0)]
    return [name, len(found), *shares, f"{np.median(found[:, 4]):.2f}"]


def simulated(count: int, first: int = 7000, shapes: tuple[str, ...] = HELD_OUT) -> None:
    """Lower seeds and other shapes have served to choose the constants."""
    other, group = {"times": 3e-3 * np.arange(1, 501)}, {"repeats": 3, "scatter": 0.01}
    kinds = [
        ("alike", "none", {}, 1),
        ("all T2 moved by 2–12%", "stretch", {}, 1),
        ("the slow half moved by 2–12%", "slow half", {}, 1),
        ("the slow half's amount changed by 4–24%", "amount", {}, 1),
        ("unrelated", "unrelated", {}, 1),
        ("alike, at other times", "none", other, 1),
        ("all T2 moved, at other times", "stretch", other, 1),
        ("alike, 3 repeats each that scatter by 1%", "none", group, 2),
        ("all T2 moved, 3 such repeats each", "stretch", group, 2),
    ]
    rows = (
        _row(
            name,
            lambda seed, change=change, how=how: pair(seed, change, shapes=shapes, **how),
            range(first, first + count // fewer),
        )
        for name, change, how, fewer in kinds
    )
    table("Decays: how often they are called different, and the intervals hold", _HEADER, rows)


def maps(count: int) -> None:
    rows = (
        _row(name, lambda seed, by=by: map_pair(seed, by), range(7000, 7000 + count))
        for name, by in (("alike", 1.0), ("T2 moved by 5%, and the echo times too", 1.05))
    )
    table("T1–T2 maps", _HEADER, rows)


def stretched(measurement: Measurement, by: float) -> Measurement:
    (axis,) = measurement.axes
    return measurement.changed(axes=(replace(axis, values=by * axis.values),))


def cement() -> None:
    files, rows = cement_repeats(DATA), []
    for by in (1.0, 1.1):
        pairs = itertools.islice(itertools.pairwise(files), None, None, 2)
        found = [unspin.diff(a, stretched(b, by)).summary for a, b in pairs]
        ends = np.array([one["ratio"]["log_mean"][0]["interval"] for one in found])
        held = np.mean((ends[:, 0] <= by) & (by <= ends[:, 1]))
        differ = sum(one["differ"] for one in found)
        rows.append([f"stretched by {by - 1:.0%}", len(found), differ, f"{held:.0%}"])
    table("Neighbouring cement repeats", ["", "pairs", "called different", "log mean held"], rows)


def main() -> None:
    simulated(100)
    maps(20)
    if DATA.is_dir():
        cement()
