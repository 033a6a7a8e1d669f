"""A row for each labelled region: the result for its pooled signal, and its voxels' spread."""

import collections
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from .._base.errors import InputError
from .._base.types import Array
from .._data.measurement import Measurement
from .._data.quantity import Quantity
from .._data.verdict import Verdict
from .._storage.layout import Status
from .._storage.series_writer import Writer
from .items import sampling_key
from .job import Worker
from .sources import Block, Source, item_of

# The spread of a larger region is taken from about so many of its voxels.
_MOST_KEPT = 5_000
# In σ. Above the first, a magnitude's bias is under 2%; the table of its mean ends at the second.
_NEAR_FLOOR, _FAR = 5.0, 40.0


class _Pool:
    """The sum of a region's signals, and the columns of its voxels."""

    def __init__(self, first: Measurement, stride: int) -> None:
        self.first, self.stride = first, stride
        self.sum: Array = np.zeros(first.signal.size)
        self.count, self.sound, self.is_magnitude = 0, 0, True
        self.kept = collections.defaultdict[str, list[Array]](list)

    def add(self, signals: Array, columns: dict[str, Array]) -> None:
        if np.iscomplexobj(signals):  # Each voxel has a phase of its own.
            common = self.sum if self.count else signals[np.abs(signals).sum(axis=1).argmax()]
            signals = signals * np.exp(-1j * np.angle(signals @ common.conj()))[:, None]
        self.is_magnitude &= np.isrealobj(signals) and bool(signals.min() >= 0)
        self.sum = self.sum + signals.sum(axis=0)
        self.count += len(signals)
        self.sound += int(np.sum(columns["verdict"] == Verdict.SOUND))
        has_signal = columns["verdict"] != Verdict.NO_SIGNAL
        for name, values in columns.items():
            self.kept[name].append(values[has_signal][:: self.stride])

    def spread(self, name: str) -> tuple[float, float]:
        """The median and the standard deviation."""
        values = np.concatenate(self.kept[name])
        values = values[np.isfinite(values)]
        median = np.median(values) if len(values) else math.nan
        return float(median), float(values.std(ddof=1)) if len(values) > 1 else math.nan

    def pooled(self, has_floor: bool) -> Measurement:
        first, noise = self.first, self.spread("noise")[0]
        mean, variance = (self.sum / self.count).reshape(first.signal.shape), first.variance
        is_near = self.is_magnitude and mean.min() < _NEAR_FLOOR * noise
        metadata = {**first.metadata, "magnitude": self.count == 1 and self.is_magnitude}
        if has_floor and is_near and self.count > 1 and variance is None:
            mean, variance = _without_floor(mean, noise, self.count)
        level = first.noise and first.noise / math.sqrt(self.count)
        return first.changed(signal=mean, variance=variance, noise=level, metadata=metadata)


def label_rows(
    source: Source, labels: Array, writer: Writer, worker: Worker, quantities: Sequence[Quantity]
) -> list[dict[str, Any]]:
    """`writer` holds the results of all voxels, and `worker` solves the pooled signals."""
    spread = [one.name for one in quantities if one.group not in ("residual", "term")]
    pools = _pools(source, labels, writer, {*spread, "noise", "verdict"})
    has_floor = any(model.iterations for model in worker.plan.flaws.noise_models)
    rows = []
    for label in np.unique(labels[labels > 0]).tolist():
        pool = pools.get(label)
        item = (
            pool.pooled(has_floor) if pool else "None of its voxels is inside the mask and finite."
        )
        table = worker.table(Block((1,), np.zeros(1, int), [item]))
        row = {"label": label, "voxels": pool.count if pool else 0}
        row |= {name: table[name][0] for one in quantities for name in one.columns if name in table}
        for name in spread:
            ends = pool.spread(name) if pool else (math.nan, math.nan)
            row[f"{name}_median"], row[f"{name}_sd"] = ends
        verdict, status = table["verdict"][0], Status(table["status"][0])
        row["sound_voxels"] = pool.sound if pool else 0
        row["verdict"] = Verdict(verdict).word if verdict else status.name.lower()
        rows.append(row | {"message": table["message"][0]})
    return rows


def _pools(source: Source, labels: Array, writer: Writer, names: set[str]) -> dict[int, _Pool]:
    sizes = dict(zip(*np.unique(labels, return_counts=True), strict=True))
    pools: dict[int, _Pool] = {}
    for number in range(len(writer.layout)):
        box = writer.layout.box(number)
        if not labels[box].any():
            continue
        block, own = source.block(box, labels[box] > 0), labels[box].ravel()
        stored = {c.name: writer.read(c, number) for c in writer.columns if c.name in names}
        for rows, series in _as_series(block):
            signals = series.signal.reshape(len(rows), -1)
            finite = np.isfinite(signals).all(axis=1)
            for label in np.unique(own[rows[finite]]).tolist():
                members = np.flatnonzero(finite & (own[rows] == label))
                first = item_of(series, int(members[0]))
                assert isinstance(first, Measurement)
                pool = pools.setdefault(label, _Pool(first, math.ceil(sizes[label] / _MOST_KEPT)))
                if sampling_key(first, variance=False) != sampling_key(pool.first, variance=False):
                    raise InputError(
                        f"The items of label {label} were measured at different times, and cannot "
                        "be pooled. Give them labels of their own."
                    )
                pool.add(signals[members], {n: v[rows[members]] for n, v in stored.items()})
    return pools


def _as_series(block: Block) -> list[tuple[Array, Measurement]]:
    if isinstance(block.items, Measurement):
        return [(block.rows, block.items)]
    return [
        (block.rows[[k]], item.changed(signal=item.signal[None]))
        for k, item in enumerate(block.items)
        if isinstance(item, Measurement)
    ]


def _without_floor(mean: Array, noise: float, count: int) -> tuple[Array, Array]:
    """The signal whose magnitudes have this mean, and its relative variance.

    Averaging lessens the noise of magnitudes but not their bias, so the Rician mean is inverted.
    """
    signals = np.linspace(0.0, _FAR, 2001)
    means = math.sqrt(math.pi / 2) * scipy.special.hyp1f1(-0.5, 1, -(signals**2) / 2)
    ratios = mean / noise
    found = np.where(ratios < means[-1], np.interp(ratios, means, signals), ratios)
    if ratios.flat[-1] < _NEAR_FLOOR:
        # Where a decay has ended, noise must be able to take it below zero as often as above.
        found -= np.interp(2 * means[0] - ratios, means, signals)
    variances = (2 + signals**2 - means**2) / np.gradient(means, signals) ** 2
    # The mean is flat at zero, where the error of the signal falls as the count's fourth root.
    return noise * found, np.interp(np.maximum(np.abs(found), count**-0.25), signals, variances)
