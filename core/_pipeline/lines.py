"""Divides a measurement of spectra into a series, with an item for each line or range."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np
import scipy

from .._base.errors import InputError
from .._base.naming import naming
from .._base.types import Array
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._plugins.experiment import Kernel
from .._plugins.registry import Registry
from .spectra import Spectra, transform

# A line stands this many times the noise above its surroundings, and this share of the tallest.
_SIGNIFICANT, _SMALLEST = 10.0, 5e-4
# Lines within this many Hz are one multiplet, if their time courses differ by less than this share.
_COUPLING, _UNLIKE = 15.0, 0.03
# A line is integrated down to this share of its height.
_FOOT = 0.1
# A peak that is this far from rising or falling steadily, as a share of its size, is interference.
_ERRATIC = 0.25
_MOST_POINTS, _DRAWN_POINTS = 200, 1500
_RANGE = re.compile(r"\s*(-?\d*\.?\d+)\s*:\s*(-?\d*\.?\d+)\s*")


def by_lines(
    measurement: Measurement, by: str, pipeline: PlainPipeline, registry: Registry
) -> Measurement:
    """`by` is "peak", "ppm", or ranges such as "7.7:8.6,1:2"; see `unspin.fit`."""
    ranges = measurement.arrays.get("ranges", ()) if by in ("peak", "ppm") else _ranges(by)
    with naming(measurement.source):
        spectra, steps = _spectra(measurement), measurement.axes[0].values
        shifts, given = spectra.shifts, [_span(spectra.shifts, *ends) for ends in ranges]
        what = "lines" if by == "peak" else "ranges" if given else "points"
        if what == "lines":
            hertz = (shifts[1] - shifts[0]) * 1e-6 * measurement.metadata.get("frequency", math.inf)
            found = _lines(spectra, _COUPLING / hertz)
        else:
            found = given or _points(spectra)
        tops = [span.start + np.argmax(spectra.rows[spectra.reference, span]) for span in found]
        items = [
            (span, shifts[top], _integral(spectra, span, follow=what == "lines"))
            for span, top in zip(found, tops, strict=True)
            if not given or any(part.start <= top < part.stop for part in given)
        ]
        kept = [item for item in items if what == "ranges" or _is_steady(item[2], steps)]
        if not kept:
            raise InputError(
                "No line stands out of the noise. Give the ranges to integrate, as in "
                "`by=7.7:8.6,1:2`."
            )
    spans, positions, curves = zip(*sorted(kept, key=lambda item: -item[1]), strict=True)
    signal, kernel = np.array(curves), (*pipeline.kernels, measurement.axes[0].kernel)[0]
    # The reference is upright, but at the first step of a recovery the lines are upside down.
    if kernel and registry.get(Kernel, kernel).quantity == "T1":
        signal *= np.sign(np.sum(signal[:, steps.argmax()] - signal[:, steps.argmin()])) or 1
    notes = [f"Phased the spectra, levelled their baselines and integrated {what}: {len(spans)}."]
    if spectra.drift > spectra.width * (shifts[1] - shifts[0]) / 4:
        notes.append(f"Aligned the spectra, which drift by up to {spectra.drift:.2g} ppm.")
    if erratic := len(items) - len(kept):
        notes.append(f"Left out {erratic} more, which come and go from step to step as noise does.")
    return _series(measurement, signal, np.array(positions), notes, _drawing(spectra, spans, what))


def _ranges(text: str) -> Array:
    matches = [_RANGE.fullmatch(part) for part in str(text).removeprefix("ppm=").split(",")]
    if not all(matches):
        raise InputError(
            f"Cannot divide the spectra by '{text}'. Give `by=peak`, `by=ppm`, or ranges in ppm, "
            "as in `by=7.7:8.6,1:2`."
        )
    return np.sort([[float(end) for end in match.groups()] for match in matches if match])


def _spectra(measurement: Measurement) -> Spectra:
    fids, shifts = (np.asarray(measurement.arrays.get(name)) for name in ("fids", "shifts"))
    if fids.ndim != 2 or fids.shape[:1] != measurement.signal.shape:
        raise InputError(
            "It holds no spectra with a scale in ppm. Give one TopSpin, Spinsolve or JCAMP-DX "
            "experiment with an FID for each step, or leave out `by`."
        )
    is_scaled = shifts.shape == fids.shape[1:] and len(shifts) >= 16 and shifts[0] != shifts[1]
    if not (is_scaled and np.isfinite(shifts).all() and np.isfinite(fids).all() and fids.any()):
        raise InputError("Its FIDs are too short or damaged to give spectra. Leave out `by`.")
    return transform(fids, shifts, measurement.axes[0].values)


def _span(shifts: Array, low: float, high: float) -> slice:
    start, stop = np.searchsorted(shifts, low), np.searchsorted(shifts, high, "right")
    if start == stop:
        raise InputError(
            f"No point of the spectrum lies in {low:g} to {high:g} ppm; it spans {shifts[0]:.4g} "
            f"to {shifts[-1]:.4g}. Give a range within that."
        )
    return slice(int(start), int(stop))


def _smoothed(spectra: Spectra, rows: Array) -> Array:
    return scipy.ndimage.gaussian_filter1d(rows, spectra.width / 4, mode="wrap")


def _threshold(spectra: Spectra) -> float:
    # The window has joined about three points, and smoothing joins those beyond.
    noise = spectra.noise / max(1, spectra.width / 3) ** 0.5
    return max(_SIGNIFICANT * noise, _SMALLEST * spectra.rows[spectra.reference].max())


def _lines(spectra: Spectra, coupling: float) -> list[slice]:
    """The points of each line or multiplet. `coupling` is the widest splitting, in points."""
    height, least = _smoothed(spectra, spectra.rows[spectra.reference]), _threshold(spectra)
    tops, found = scipy.signal.find_peaks(height, height=least, prominence=least)
    # A ripple on the flank of a far taller line would only repeat that line.
    tops = tops[(found["prominences"] > 0.1 * height[tops]) & ~spectra.is_baseline[tops]]
    valleys = [a + int(np.argmin(height[a:b])) for a, b in itertools.pairwise(tops)]
    spans: list[slice] = []
    borders = [0, *valleys, len(height)]
    for k, top in enumerate(tops):
        start, stop = borders[k : k + 2]
        is_foot = height[start:stop] < _FOOT * height[top]
        low = start + np.flatnonzero(is_foot | spectra.is_baseline[start:stop])
        span = slice(low[low < top].max(initial=start - 1) + 1, low[low > top].min(initial=stop))
        if k and top - tops[k - 1] <= coupling and _are_alike(spectra, spans[-1], span):
            span = slice(spans.pop().start, span.stop)
        spans.append(span)
    return spans


def _are_alike(spectra: Spectra, *spans: slice) -> bool:
    curves = [spectra.rows[:, span].sum(axis=1) for span in spans]
    sizes = [np.linalg.norm(curve) for curve in curves]
    points = [3 * len(spectra.rows) * (span.stop - span.start) for span in spans]
    scatter = spectra.noise * np.hypot(*(np.sqrt(points) / sizes))
    apart = np.linalg.norm(curves[0] / sizes[0] - curves[1] / sizes[1])
    return bool(apart < _UNLIKE + 2 * scatter)


def _points(spectra: Spectra) -> list[slice]:
    """Narrow spans of equal width, wherever the spectrum stands out of its noise."""
    is_above = _smoothed(spectra, spectra.rows[spectra.reference]) > _threshold(spectra)
    is_above &= ~spectra.is_baseline
    size = max(int(spectra.width / 2), math.ceil(is_above.sum() / _MOST_POINTS), 1)
    spans = (slice(start, start + size) for start in range(0, len(is_above) - size + 1, size))
    return [span for span in spans if is_above[span].mean() >= 0.5]


def _integral(spectra: Spectra, span: slice, follow: bool) -> Array:
    """The area in each row. With `follow`, the span goes along with a line that moves alone."""
    rows, length = spectra.rows, span.stop - span.start
    areas = rows[:, span].sum(axis=1)
    if not follow:
        return areas
    start, stop = max(span.start - 2 * length, 0), min(span.stop + 2 * length, rows.shape[1])
    shape = rows[spectra.reference, span]
    matches = np.array([np.correlate(row, shape) for row in rows[:, start:stop]])
    at_rest, own = span.start - start, matches[spectra.reference]
    noise = spectra.noise * np.linalg.norm(shape) * 3**0.5
    for k, match in enumerate(np.abs(matches)):
        best = int(np.argmax(match))
        # It has to stand there clearly, and where the reference has no other line to mistake.
        has_moved = match[best] > max(1.02 * match[at_rest], _SIGNIFICANT * noise)
        between = own[min(best, at_rest) : max(best, at_rest) + 1][:: 1 if best > at_rest else -1]
        is_free = np.max(between - np.minimum.accumulate(between)) < 0.05 * own[at_rest]
        if has_moved and is_free and 0 < best < len(match) - 1:
            areas[k] = rows[k, start + best : start + best + length].sum()
    return areas


def _is_steady(curve: Array, steps: Array) -> bool:
    ordered = curve[np.argsort(steps, kind="stable")]
    fits = (scipy.optimize.isotonic_regression(ordered, increasing=way).x for way in (True, False))
    return bool(
        min(np.linalg.norm(ordered - fit) for fit in fits) < _ERRATIC * np.linalg.norm(curve)
    )


def _drawing(spectra: Spectra, spans: Sequence[slice], what: str) -> dict[str, object]:
    """The part of the reference that holds the lines, by the highest point of each stretch."""
    shifts, shown = spectra.shifts, spectra.rows[spectra.reference]
    start, stop = min(span.start for span in spans), max(span.stop for span in spans)
    margin = int(max((stop - start) / 15, 10 * spectra.width))
    start, stop = max(start - margin, 0), min(stop + margin, len(shifts))
    size = math.ceil((stop - start) / _DRAWN_POINTS)
    heights = np.maximum.reduceat(shown[start:stop], np.arange(0, stop - start, size))
    centres = shifts[start] + (shifts[1] - shifts[0]) * (
        size * np.array([0.5, len(heights) - 0.5]) - 0.5
    )
    return {
        "ends": centres.tolist(),
        "heights": np.round(heights / (np.abs(heights).max() or 1), 6).tolist(),
        "items": what,
        "ranges": [[float(shifts[span.start]), float(shifts[span.stop - 1])] for span in spans],
    }


def _series(
    whole: Measurement,
    signal: Array,
    positions: Array,
    notes: list[str],
    drawing: dict[str, object],
) -> Measurement:
    """What the reader said of its own integral no longer holds."""
    metadata = dict(whole.metadata)
    stale = metadata.pop("integration", ())
    digits = next((n for n in (3, 4) if len(set(positions.round(n))) == len(positions)), 5)
    metadata |= {
        "series_labels": [f"{position:.{digits}f} ppm" for position in positions],
        "series_name": "shift",
        "series_unit": "ppm",
        "series_spectrum": drawing,
    }
    return whole.changed(
        signal=signal,
        noise=None,
        variance=None,
        arrays={"series_values": positions},
        metadata=metadata,
        notes=(*(text for text in whole.notes if text not in stale), *notes),
        warnings=tuple(text for text in whole.warnings if text not in stale),
    )
