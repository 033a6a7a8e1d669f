"""Compares two samples from end to end, and arranges the summary."""

from collections.abc import Sequence
from typing import Any

from .._base.json import plain
from .._base.progress import Progress
from .._base.threads import single_thread
from .._data.diagnostic import Diagnostic, in_doubt, prefixed
from .._data.difference import PlainDifference
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.quantity import Quantity
from .._data.summary import diagnostic_keys, diagnostics_in
from .._data.verdict import Verdict
from .._pipeline.amplitudes import scale_doubt
from .._plugins.registry import Registry
from .change import Change
from .drainage import drainage_quantities
from .quantities import Changes
from .repeats import Repeat, invert_alike, repeats_in
from .sample import sample_of

#: Without repeats, totals this close may differ by the receiver's drift alone. That of a minispec
#: was 1.4% over 120 repeats.
GAIN_DRIFT = 0.02
# The shares of the test's level that go to the shape and to the total. They leave a margin for
# noise that is not quite white.
_OF_SHAPE, _OF_TOTAL = 0.4, 0.2


def difference(
    pipeline: PlainPipeline,
    a: Sequence[Measurement],
    b: Sequence[Measurement],
    registry: Registry,
    progress: Progress = None,
) -> PlainDifference:
    a, b = repeats_in(a, "A"), repeats_in(b, "B")
    with single_thread():
        repeats = invert_alike(pipeline, [*a, *b], registry, progress)
        settings, grids = repeats[0].plan.analysis, repeats[0].solved.grids
        level, (scales, notes) = settings.confidence, _scales(repeats)
        sides = slice(len(a)), slice(len(a), None)
        ours, theirs = (sample_of([r.solved for r in repeats[s]], scales[s]) for s in sides)
        change, summaries = Change(ours, theirs, grids), [one.result.summary for one in repeats]
        found = Changes(change, grids, summaries, scales, level)
        total, means = found.total(), [found.log_mean(k) for k in range(len(grids))]
        regions = [found.region(k, one) for k, one in enumerate(settings.regions_on(grids), 1)]
        changes = {grid.name: found.curve(k) for k, grid in enumerate(grids)}
        _, (low,), (high,) = found.at(1 - _OF_TOTAL * (1 - level)).total().columns.values()
        drift = GAIN_DRIFT if len(repeats) == 2 else 0.0
        differs = {
            "shape": change.p_value() < _OF_SHAPE * (1 - level),
            "total": low > 1 + drift or high < 1 / (1 + drift),
        }

    if drift and not differs["total"] and (low > 1 or high < 1):
        notes.append(
            f"A change of the total by up to {drift:.0%} is not counted, since a receiver's gain "
            "may drift that far. Repeats would show how steady it is."
        )
    quantities = [total, *means, *(one for pair in regions for one in pair)]
    rock = []
    if settings.rock:
        rock = drainage_quantities([one.result for one in repeats[sides[0]]], total, settings)
    warnings = _inherited(repeats)
    if set(scales) == {1.0}:
        warnings += [doubt for one in (*b, *a) if (doubt := scale_doubt(one, a[0]))][:1]
    summary = {
        "inputs": {"a": [one.source for one in a], "b": [one.source for one in b]},
        "verdict": Verdict.SOUND.after(in_doubt(warnings)).word,
        "converged": all(one["converged"] for one in summaries),
        "differ": any(differs.values()),
        "differ_in": [name for name, found in differs.items() if found],
        "confidence": level,
        "axes": [{"name": grid.name, "unit": grid.unit} for grid in grids],
        "ratio": {"total": _entry(total), "log_mean": list(map(_entry, means))},
        "regions": [
            {"name": amplitude.owner, "amplitude": _entry(amplitude), "fraction": _entry(fraction)}
            for amplitude, fraction in regions
        ],
        "rock": {"kind": settings.rock} | {one.name: _entry(one) for one in rock} if rock else None,
        "quantities": {one.name: one.to_dict() for one in (*quantities, *rock)},
        "notes": notes,
        **diagnostic_keys(warnings),
    }
    shape = repeats[0].result.distribution.shape
    return PlainDifference(
        summary=plain(summary),
        a=tuple(one.result for one in repeats[sides[0]]),
        b=tuple(one.result for one in repeats[sides[1]]),
        distributions=(
            (ours.x * ours.total).reshape(shape),
            (theirs.x * theirs.total).reshape(shape),
        ),
        changes=changes,
    )


def _scales(repeats: Sequence[Repeat]) -> tuple[list[float], list[str]]:
    """What brings each one's amplitudes to the unit of the first, and notes on that."""
    calibrations = [one.result.summary["calibration"] for one in repeats]
    if all(calibrations) and len(set(calibrations)) > 1:
        note = "The calibrations differ, so volumes were compared, in the unit of A's amplitudes."
        return [own / calibrations[0] for own in calibrations], [note]
    return [1.0] * len(repeats), []


def _inherited(repeats: Sequence[Repeat]) -> list[Diagnostic]:
    """What all have is said once. Of each other kind, the first stands for the rest."""
    each = [diagnostics_in(one.result.summary) for one in repeats]
    found = [one for one in each[0] if all(one in own for own in each)]
    kinds: dict[tuple[str, str], list[Diagnostic]] = {}
    for repeat, own in zip(repeats, each, strict=True):
        for one in (one for one in own if one not in found):
            named = prefixed(f"{repeat.result.measurement.source}: ", one)
            kinds.setdefault((one.code, one.severity), []).append(named)
    for alike in kinds.values():
        many = f"In {len(alike)} measurements, such as "
        found += alike if len(alike) <= 2 else [prefixed(many, alike[0])]
    return found


def _entry(one: Quantity) -> dict[str, Any]:
    return {"value": one.value, "interval": one.interval}
