"""Tells a decay from a recovery by its shape."""

import numpy as np

from unspin.sdk import Array


def trend(signal: Array, dimension: int, values: Array) -> str | None:
    """`t2` for a clear decay along a dimension, `ir` or `sr` for a clear recovery, else None."""
    curves = np.nan_to_num(np.moveaxis(signal, dimension, -1), posinf=0, neginf=0)
    curves = curves.reshape(-1, len(values))
    peak = max(np.abs(curves.real).max(), np.abs(curves.imag).max())
    if len(values) < 4 or not np.finfo(float).tiny < peak:
        return None
    curves = curves / peak
    # The strongest curve weighs the others, so that signs and phases cannot cancel.
    strongest = curves[np.argmax(np.linalg.norm(curves, axis=1))]
    curve = ((curves @ strongest.conj()).conj() @ curves)[np.argsort(values, kind="stable")]
    curve = (curve * np.exp(-0.5j * np.angle(np.sum(curve**2)))).real

    # Means over spans that widen with time: they average noise, and follow a fast decay.
    edges = np.unique(np.geomspace(1, len(curve) + 1, 40).astype(int)) - 1
    edges = np.arange(len(curve) + 1) if len(curve) <= 64 else edges[edges != 1]
    means = np.add.reduceat(curve, edges[:-1]) / np.diff(edges)
    start, end, span = means[0], means[-1], np.ptp(means)
    if span <= 0.05 * np.abs(means).max():
        return None
    lowest = int(np.argmin(np.abs(means)))
    if start * end > 0 and abs(means[lowest]) < 0.3 * min(abs(start), abs(end)) > 0.1 * span:
        unfolded = np.concatenate([-means[:lowest], means[lowest:]])
        return "ir" if _is_one_way(unfolded) else None
    if not _is_one_way(means):
        return None
    if abs(start) > abs(end):
        return "ir" if end / start < -0.25 else "t2"
    return "ir" if start / end < -0.25 else "sr"


def _is_one_way(means: Array) -> bool:
    """Whether a curve goes from its start to its end with no large step back."""
    rise = means[-1] - means[0]
    rising = means * np.sign(rise)
    return bool(np.max(np.maximum.accumulate(rising) - rising) < 0.5 * abs(rise))
