"""Takes the items of a chunk through the steps, and finds those that share an operator."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._pipeline.plan import Plan
from .._pipeline.run import _LARGEST, check_scale, labelled
from .._storage.layout import Status
from .sources import Block, item_of, only, reason

_OPERATORS_KEPT = 4
_EMPTY = Diagnostic("left-out", "The signal is all zeros.")

Reject = Callable[[int | Array, Status, str], None]


@dataclass(frozen=True, eq=False)
class Group:
    """Prepared items with equal axes and variance, at these `rows` of a chunk.

    `described` holds all of them as a series, or else one measurement for each.
    """

    rows: Array
    described: Measurement | Sequence[Measurement]

    def item(self, k: int) -> Measurement:
        whole = self.described
        found = item_of(whole, k) if isinstance(whole, Measurement) else whole[k]
        if isinstance(found, str):
            raise InputError(found)
        return found

    @property
    def descriptions(self) -> Sequence[Measurement]:
        """One for each item, or one for all."""
        return [self.described] if isinstance(self.described, Measurement) else self.described

    @property
    def signal(self) -> Array:
        if isinstance(self.described, Measurement):
            return self.described.signal
        return np.stack([item.signal for item in self.described])

    @property
    def noise(self) -> Array:
        """NaN where it is unknown."""
        if not isinstance(self.described, Measurement):
            return np.array([item.noise for item in self.described], float)
        common = np.full(len(self.rows), self.described.noise, float)
        own = self.described.arrays.get("noise", common)
        return np.where(np.isnan(own), common, own)


def prepared_groups(
    plan: Plan, block: Block, reference: Measurement, reject: Reject
) -> Iterator[Group]:
    """The good items after the steps; the others are passed to `reject`."""
    rows, items = block.rows, block.items
    if isinstance(items, Measurement):
        sizes = np.abs(items.signal).reshape(len(rows), -1).max(axis=1)
        good = (sizes >= 1 / _LARGEST) & (sizes <= _LARGEST)
        for k in np.flatnonzero(~good & (sizes != 0)):
            reject(rows[k], Status.FAILED, flaw(item_of(items, int(k))))
        reject(rows[sizes == 0], Status.SKIPPED, _EMPTY)
        if not good.any():
            return
        rows, series = rows[good], labelled(plan, items if good.all() else only(items, good))
        yield from _stepped_at_once(plan, rows, series, 0, reference, reject)
    else:
        yield from _stepped_apart(plan, rows, items, 0, reference, reject)


def _stepped_apart(
    plan: Plan,
    rows: Array,
    items: Sequence[Measurement | str],
    done: int,
    reference: Measurement,
    reject: Reject,
) -> Iterator[Group]:
    """Take each item by itself through the steps after the first `done`."""
    alike: dict[bytes, dict[int, Measurement]] = {}
    for row, item in zip(rows, items, strict=True):
        if isinstance(item, str):
            reject(row, Status.FAILED, item)
        elif not item.signal.any():
            reject(row, Status.SKIPPED, _EMPTY)
        else:
            try:
                item = _stepped(plan, item, reference, done)
                alike.setdefault(sampling_key(item), {})[row] = item
            except MemoryError:
                raise
            except Exception as error:
                reject(row, Status.FAILED, reason(error))
    for members in alike.values():
        yield Group(np.array(list(members)), list(members.values()))


def flaw(item: Measurement | str) -> str:
    """Why an item cannot be inverted by any pipeline; empty if nothing is against it."""
    if isinstance(item, str):
        return item
    try:
        check_scale(item.signal)
    except InputError as error:
        return str(error)
    return ""


def _stepped_at_once(
    plan: Plan, rows: Array, series: Measurement, done: int, reference: Measurement, reject: Reject
) -> Iterator[Group]:
    """The same for a series, which stays whole for as long as the steps allow."""
    for step in plan.steps[done:]:
        stepped = alone = None
        with contextlib.suppress(InputError):
            stepped = step.apply_many(series)
            alone = step.leaves_alone(series) if stepped is None else None
        if alone is not None and alone.any():
            stepped = series
        if stepped is None:
            break
        unsolved = (
            np.isnan(stepped.signal.reshape(len(rows), -1)[:, 0]) if alone is None else ~alone
        )
        if unsolved.any():
            others = [item_of(series, k) for k in np.flatnonzero(unsolved).tolist()]
            yield from _stepped_apart(plan, rows[unsolved], others, done, reference, reject)
            if unsolved.all():
                return
            rows, stepped = rows[~unsolved], only(stepped, ~unsolved)
        series, done = stepped, done + 1
    if done == len(plan.steps) and (series.variance is None or len(series.variance) == 1):
        yield Group(rows, series)
    else:
        items = [item_of(series, k) for k in range(len(rows))]
        yield from _stepped_apart(plan, rows, items, done, reference, reject)


def _stepped(plan: Plan, item: Measurement, reference: Measurement, done: int) -> Measurement:
    kernels = plan.pipeline.kernels or [""] * len(reference.axes)
    if len(item.axes) != len(reference.axes) or any(
        own.kernel not in (None, usual.kernel, kernel)
        for own, usual, kernel in zip(item.axes, reference.axes, kernels, strict=True)
    ):
        held = ",".join(axis.kernel or "unknown" for axis in item.axes)
        raise InputError(f"It is another experiment ({held}) than the rest. Invert it by itself.")
    check_scale(item.signal)
    item = labelled(plan, item)
    for step in plan.steps[done:]:
        item = step.apply(item)
    return item


def sampling_key(item: Measurement, variance: bool = True) -> bytes:
    """Equal for items that were sampled, and weighted, alike."""
    arrays = [axis.values for axis in item.axes]
    arrays += [item.variance] if variance and item.variance is not None else []
    arrays += [np.asarray(item.arrays[key]) for key in ("repetition_times",) if key in item.arrays]
    digest = hashlib.sha256(repr([array.shape for array in arrays]).encode())
    for array in arrays:
        digest.update(array.tobytes())
    return digest.digest()


class Operators:
    """The last few operators met, each with its factorizations."""

    def __init__(self) -> None:
        self._known: list[Problem] = []

    def adopted(self, problem: Problem) -> Problem:
        """`problem`, knowing all that was worked out for an equal operator."""
        white = problem.whitened
        twin = next((known for known in self._known if self.equal(white, known)), None)
        if twin is None:
            self._known = [white, *self._known[: _OPERATORS_KEPT - 1]]
        else:
            object.__setattr__(white, "_of_operator", twin._of_operator)
        return problem

    @staticmethod
    def equal(first: Problem, second: Problem) -> bool:
        ours, theirs = ([f for term in p.terms or () for f in term] for p in (first, second))
        return 0 < len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))
