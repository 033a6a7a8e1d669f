"""The one analysis: the figures, intervals, checks and verdict of every item of a stack."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._base.types import Array
from .._data.verdict import Verdict
from .causes import UNKNOWN, cause_of, flipped_doubts, kernel_doubts, within_spacing
from .checks import cut_short_doubts, edge_doubts, extend, unseen_doubts
from .directions import Directions, scatter_of, squares
from .evidence import supported
from .intervals import Ranges, bands_of, is_signed, lacks_intervals, multiples, ranges_of
from .moments import columns_of
from .peaks import surroundings
from .posterior import Posterior
from .regions import Region, far_cutoffs, parse_cutoffs
from .residuals import Doubts, Residual, Symptoms, symptoms
from .settings import Analysis, is_distribution
from .signal import NO_SIGNAL, lacks_signal, smooth_noise
from .solved import Solved

_ZERO = (
    "The result is zero everywhere. Check the signal's sign, its phase and the kernel. "
    "[zero-result]"
)
# A fit this much smaller than the data is none; entropy never gives exact zeros.
_NOTHING = 1e-6


@dataclass(frozen=True, eq=False)
class Findings:
    """What was found of each item.

    Attributes
    ----------
    columns
        A value for each item, under the names of a series' columns.
    checks
        For each check that applies, the items that fail it.
    coarse
        The items whose residual fails only by what the gaps between the bins leave.
    ranges
        The intervals of the whole, the regions and the peaks; NaN for items that have none.
    supported, bands
        Of the first item, if its peaks were given.
    """

    columns: dict[str, Array]
    checks: dict[str, Doubts]
    warnings: Doubts
    coarse: set[int] = field(default_factory=set)
    ranges: list[Ranges] = field(default_factory=list)
    supported: list[bool] = field(default_factory=list)
    bands: dict[str, Array] = field(default_factory=dict)


def analyse(
    solved: Solved,
    settings: Analysis,
    regions: Sequence[Region],
    peaks: Sequence[Region] | None = None,
) -> Findings:
    """`peaks` are those of a stack of one, for which all that a summary holds is worked out."""
    relaxation = is_distribution(solved.grids)
    directions = Directions.of(solved.white) if relaxation else None
    unknown = directions is None and np.isnan(solved.noise).any()
    freedom = solved.freedom() if unknown else None
    scatter = scatter_of(directions, solved.data, solved.residual, freedom or 0.0)
    residual = Residual(solved.data, solved.residual, scatter, solved.noise)
    found = symptoms(residual, solved.axes if relaxation else ())
    columns = columns_of(solved.x.real, solved.marginals, solved.grids, regions)
    columns |= {"noise": residual.noise, "residual_rms": scatter.rms}
    findings = Findings(columns, found.checks, {})

    data, fit = (v.reshape(len(solved), -1) for v in (solved.data, solved.fit))
    empty, silent = squares(fit) <= _NOTHING**2 * squares(data), np.zeros(len(data), bool)
    if directions is None:
        told = {row: f"{text} {found.first.get(row, UNKNOWN)}" for row, text in found.told.items()}
        findings.warnings.update(told)
    else:
        noise, degrees = smooth_noise(solved, scatter)
        silent = lacks_signal(solved, directions, noise, degrees)
        posterior = Posterior(solved, directions, scatter, noise)
        multiple = multiples(degrees, settings.confidence)
        multiple[silent | empty | is_signed(solved.x)] = np.nan
        _add_intervals(findings, solved, posterior, multiple, regions, peaks)
        if peaks and silent[0]:
            findings.supported[:] = [False] * len(peaks)
        _explain(findings, solved, residual, found, posterior, silent | empty)
    if relaxation:
        _check_ranges(findings, solved, settings)
    findings.warnings.update(dict.fromkeys(np.flatnonzero(empty).tolist(), _ZERO))
    findings.warnings.update(dict.fromkeys(np.flatnonzero(silent).tolist(), NO_SIGNAL))
    columns["verdict"] = np.full(len(data), Verdict.SOUND, np.uint8)
    columns["verdict"][list(findings.warnings)] = Verdict.DOUBTFUL
    columns["verdict"][silent] = Verdict.NO_SIGNAL
    return findings


def _add_intervals(
    findings: Findings,
    solved: Solved,
    posterior: Posterior,
    multiple: Array,
    regions: Sequence[Region],
    peaks: Sequence[Region] | None,
) -> None:
    x, calibrated = solved.x[0], not lacks_intervals(solved)
    parts, rooms = [*regions, *(peaks or ())], [*regions, *surroundings(peaks or (), x)]
    ranges = ranges_of(solved, posterior, multiple, parts, rooms, means=peaks is not None)
    if peaks:
        certainties = [float(part.certainty[0]) for part in ranges[-len(peaks) :]]
        findings.supported.extend(supported(posterior, peaks, certainties))
    if not calibrated:
        return
    findings.ranges.extend(ranges)
    if peaks is not None and not np.isnan(multiple[0]):
        findings.bands.update(bands_of(solved, posterior, multiple[0]))
    named = {"total": ranges[0].amplitude}
    named |= {
        f"{g.name}_log_mean": e for g, e in zip(solved.grids, ranges[0].log_mean, strict=True)
    }
    for k, part in enumerate(ranges[1 : len(regions) + 1], 1):
        assert part.fraction is not None
        named |= {f"region{k}_amplitude": part.amplitude, f"region{k}_fraction": part.fraction}
    for name, ends in named.items():
        findings.columns.update({f"{name}_low": ends[:, 0], f"{name}_high": ends[:, 1]})


def _explain(
    findings: Findings,
    solved: Solved,
    residual: Residual,
    found: Symptoms,
    posterior: Posterior,
    void: Array,
) -> None:
    """One warning for each residual that is no noise: its symptom, and the likeliest cause."""
    told, flipped = found.told, flipped_doubts(solved)
    findings.warnings.update(kernel_doubts(solved, residual.scatter.noise) | flipped)
    if flipped:
        findings.checks.setdefault("residual_structure", {}).update(flipped)
    rows = np.array([row for row in told if row not in findings.warnings and not void[row]], int)
    if len(rows):
        findings.coarse.update(rows[within_spacing(solved, residual, rows)].tolist())
    for row in set(rows.tolist()) - findings.coarse:
        cause = found.first.get(row) or cause_of(solved, residual, posterior, row)
        findings.warnings[row] = f"{told[row]} {cause}"


def _check_ranges(findings: Findings, solved: Solved, settings: Analysis) -> None:
    grids, marginals = solved.grids, solved.marginals
    checks: dict[str, Doubts] = {}
    for k, kernel in enumerate(solved.kernels_in_use):
        short = cut_short_doubts(
            grids[k].name, grids[k].values, marginals[k], kernel, solved.axes[k]
        )
        extend(checks.setdefault("decay_complete", {}), short)
    if all(grid.visible for grid in grids):
        x = solved.x.real
        checks["peaks_visible"] = unseen_doubts(x, marginals, grids, settings.smallest_peak)
    checks["grid_edges"] = edge_doubts(marginals, grids)
    findings.checks.update(checks)
    far = far_cutoffs(parse_cutoffs(settings.cutoffs, grids), grids)
    for doubts in (*checks.values(), *(dict.fromkeys(range(len(solved)), text) for text in far)):
        extend(findings.warnings, doubts)
