"""The one analysis: the quantities, intervals, checks and verdict of every item of a stack."""

import functools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.types import Array
from .._data.diagnostic import Diagnostic, prefixed
from .._data.quantity import Quantity
from .._data.summary import of_residual
from .._data.verdict import Verdict
from .._plugins.quantity import DerivedQuantity, Distributions
from .causes import UNKNOWN, cause_of, flipped_doubts, kernel_doubts, within_spacing
from .checks import Found, cut_short_doubts, edge_doubts, imitation_notices, unseen_doubts
from .directions import RangeBasis, scatter_of, squares
from .draws import bands_of_draws, ranges_of_draws
from .evidence import supported
from .intervals import (
    Ranges,
    bands_of,
    is_signed,
    lacks_intervals,
    parameter_ends,
    ranges_of,
    t_quantiles,
)
from .peaks import surroundings
from .posterior import Posterior
from .quantities import derived, measured
from .regions import Region, far_cutoffs, parse_cutoffs
from .residuals import Residual, Symptoms, symptoms
from .settings import Analysis, is_distribution
from .signal import NO_SIGNAL, few_points_doubts, lacks_signal, smooth_noise
from .solved import Solved

#: Gives the intervals of the whole and of some parts, as `ranges_of` does.
Intervals = Callable[[Sequence[Region], Sequence[Region], bool], list[Ranges]]

_ZERO = Diagnostic(
    "zero-result",
    "The result is zero everywhere. Check the signal's sign, its phase and the kernel.",
)
# A fit this much smaller than the data is none; entropy never gives exact zeros.
_NOTHING = 1e-6
# A flaw's form was chosen from a few, which the posterior does not know. Intervals widen so.
_FORM_ERROR = 1.2


@dataclass(eq=False)
class Findings:
    """What was found of each item.

    Attributes
    ----------
    checks
        For each check that applies, the items that fail it.
    quantities
        Whatever is added here reaches summaries, columns, tables, reports and exports.
    diagnostics, refused
        Pairs of an item's number and a diagnostic; and why some items can have no result.
    coarse
        The items whose residual fails only by what the gaps between the bins leave.
    ranges
        The intervals of the whole, the regions and the peaks; NaN for items that have none.
    supported, bands
        Of the first item, if its peaks were given.
    """

    checks: dict[str, Collection[int]]
    verdicts: Array
    quantities: list[Quantity] = field(default_factory=list)
    diagnostics: Found = field(default_factory=list)
    refused: dict[int, str] = field(default_factory=dict)
    coarse: set[int] = field(default_factory=set)
    ranges: list[Ranges] = field(default_factory=list)
    supported: list[bool] = field(default_factory=list)
    bands: dict[str, Array] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Array]:
        """A value for each item, under the names of a series' columns."""
        columns = {name: v for one in self.quantities for name, v in one.columns.items()}
        return columns | {"verdict": self.verdicts}


def analyse(
    solved: Solved,
    settings: Analysis,
    regions: Sequence[Region],
    peaks: Sequence[Region] | None = None,
    plugins: Sequence[DerivedQuantity] = (),
) -> Findings:
    """`peaks` are those of a stack of one, for which all that a summary holds is worked out."""
    relaxation = is_distribution(solved.grids)
    directions = RangeBasis.of(solved.white) if relaxation else None
    unknown = directions is None and np.isnan(solved.noise).any()
    freedom = solved.freedom() if unknown else None
    scatter = scatter_of(directions, solved.data, solved.residual, freedom or 0.0)
    residual = Residual(solved.data, solved.residual, scatter, solved.noise)
    found = symptoms(residual, solved.axes if relaxation else ())
    findings = Findings(dict(found.checks), np.full(len(solved), Verdict.SOUND, np.uint8))
    if unknown:  # The noise is then taken from the residual, which so cannot exceed it.
        del findings.checks["residual_size"]

    data, fit = (v.reshape(len(solved), -1) for v in (solved.data, solved.fit))
    empty, silent = squares(fit) <= _NOTHING**2 * squares(data), np.zeros(len(data), bool)
    posterior, multiple = None, np.zeros(0)
    if directions is None:
        findings.diagnostics += found.explained(UNKNOWN)
    else:
        noise, degrees = smooth_noise(solved, scatter)
        silent = lacks_signal(solved, directions, noise, degrees)
        posterior = Posterior(solved, directions, scatter, noise)
        multiple = t_quantiles(degrees, settings.confidence)
        multiple *= _FORM_ERROR if solved.is_corrected else 1.0
        multiple[silent | empty | is_signed(solved.x)] = np.nan
        _explain(findings, solved, residual, found, posterior, silent | empty)
        findings.diagnostics += few_points_doubts(solved)
    intervals = _add_intervals(findings, solved, settings, posterior, multiple, regions, peaks)
    if peaks and silent[0]:
        findings.supported = [False] * len(peaks)
    if relaxation:
        _check_ranges(findings, solved, settings)
    if (void := silent | empty).any():
        findings.diagnostics = [pair for pair in findings.diagnostics if not void[pair[0]]]
        rows = np.flatnonzero(void).tolist()
        findings.diagnostics += [(row, NO_SIGNAL if silent[row] else _ZERO) for row in rows]

    quantities = [*measured(solved, settings, regions, _ends(findings, solved, regions))]
    quantities += [one for term in solved.terms for one in term.quantities]
    reach = parameter_ends(posterior, multiple) if posterior and findings.ranges else {}
    reach |= {
        t.quantities[0].name: np.nan * np.ones(2)
        for t in solved.terms
        if t.gradient.size and not t.jacobian
    }
    named = {
        one.name: replace(one, ends=one.values[:, None] + reach[one.name])
        if one.name in reach
        else one
        for one in quantities
    }
    for term in (term for term in solved.terms if term.alias):
        own = named[term.quantities[0].name]
        named[term.alias] = Quantity(term.alias, own.values, own.ends)
    findings.quantities += named.values()
    findings.quantities += of_residual(residual.noise, scatter.rms)
    if relaxation:
        _derive(findings, solved, settings, intervals, plugins)
    doubted = [row for row, one in findings.diagnostics if one.severity == "doubt"]
    findings.verdicts[doubted] = Verdict.DOUBTFUL
    findings.verdicts[silent] = Verdict.NO_SIGNAL
    return findings


def _add_intervals(
    findings: Findings,
    solved: Solved,
    settings: Analysis,
    posterior: Posterior | None,
    multiple: Array,
    regions: Sequence[Region],
    peaks: Sequence[Region] | None,
) -> Intervals | None:
    """From the solver's own draws, or else from `posterior`. It returns the way to have more."""
    intervals: Intervals | None = None
    parts, rooms = [*regions, *(peaks or ())], [*regions, *surroundings(peaks or (), solved.x[0])]
    if posterior:
        ranges = ranges_of(solved, posterior, multiple, parts, rooms, means=peaks is not None)
        if peaks:
            certainties = [float(part.certainty[0]) for part in ranges[-len(peaks) :]]
            findings.supported = supported(posterior, peaks, certainties)
            if solved.imitated is not None:
                lead = solved.x[0] - 2 * solved.imitated[0]
                pairs = zip(findings.supported, peaks, strict=True)
                findings.supported = [needed and lead[p.mask].sum() > 0 for needed, p in pairs]
        if not lacks_intervals(solved):
            intervals = functools.partial(ranges_of, solved, posterior, multiple)
            findings.ranges = ranges
            if peaks is not None and not np.isnan(multiple[0]):
                findings.bands = bands_of(solved, posterior, multiple[0])
    if (draws := solved.draws) is not None and is_distribution(solved.grids):

        def intervals(parts: Sequence[Region], *_: object) -> list[Ranges]:
            return ranges_of_draws(draws, solved.grids, parts, settings.confidence)

        findings.ranges = intervals(rooms, rooms, True)
        findings.bands = bands_of_draws(draws, solved.grids, settings.confidence)
    return intervals


def _ends(findings: Findings, solved: Solved, regions: Sequence[Region]) -> dict[str, Array]:
    """The intervals, by the names of their quantities."""
    if not findings.ranges:
        return {}
    whole, *parts = findings.ranges
    ends = {f"{g.name}_log_mean": e for g, e in zip(solved.grids, whole.log_mean, strict=True)}
    for k, part in enumerate(parts[: len(regions)], 1):
        assert part.fraction is not None
        ends |= {f"region{k}_amplitude": part.amplitude, f"region{k}_fraction": part.fraction}
    return ends | {"total": whole.amplitude}


def _derive(
    findings: Findings,
    solved: Solved,
    settings: Analysis,
    intervals: Intervals | None,
    plugins: Sequence[DerivedQuantity],
) -> None:
    x, known = solved.x.real, {one.name: one for one in findings.quantities}

    def measure(given: Array) -> tuple[Quantity, Quantity]:
        shares = np.broadcast_to(np.asarray(given, float), x.shape[1:])
        if not 0 <= shares.min() <= shares.max() <= 1:
            raise ValueError("the share of a bin lies between 0 and 1")
        part, unknown = [Region("", shares > 0, shares)], np.full((len(x), 2), np.nan)
        own = intervals(part, part, False)[1] if intervals else None
        amplitude = x.reshape(len(x), -1) @ shares.ravel()
        fraction = amplitude / known["total"].values
        return (
            Quantity("amplitude", amplitude, own.amplitude if own else unknown),
            Quantity("fraction", fraction, own.fraction if own else unknown, unit="%"),
        )

    found = Distributions(
        x=x,
        grids=solved.grids,
        quantities=known,
        settings=settings,
        measure=measure,
        stated=solved.stated,
        diagnostics=findings.diagnostics,
        refused=findings.refused,
    )
    findings.quantities += derived(plugins, found)


def _explain(
    findings: Findings,
    solved: Solved,
    residual: Residual,
    found: Symptoms,
    posterior: Posterior,
    void: Array,
) -> None:
    """One diagnostic for each residual that is no noise: its symptom, and the likeliest cause."""
    told, flipped = found.told, flipped_doubts(solved)
    causes = kernel_doubts(solved) | flipped
    if flipped:
        findings.checks["residual_structure"] = {*(found.structure or ()), *flipped}
    rows = np.array([row for row in told if row not in causes and not void[row]], int)
    if len(rows):
        findings.coarse.update(rows[within_spacing(solved, residual, rows)].tolist())
    for row in set(rows.tolist()) - findings.coarse:
        cause = found.first.get(row) or cause_of(solved, residual, posterior, row)
        causes[row] = prefixed(f"{told[row]} ", cause)
    findings.diagnostics += causes.items()


def _check_ranges(findings: Findings, solved: Solved, settings: Analysis) -> None:
    grids, marginals = solved.grids, solved.marginals
    checks: dict[str, Found] = {}
    for k, kernel in enumerate(solved.kernels_in_use):
        checks.setdefault("decay_complete", []).extend(
            cut_short_doubts(
                grids[k].name,
                grids[k].values,
                marginals[k],
                kernel,
                solved.axes[k],
                solved.problem.offset,
            )
        )
    if all(grid.visible for grid in grids):
        x = solved.x.real
        checks["peaks_visible"] = unseen_doubts(x, marginals, grids, settings.smallest_peak)
    if solved.imitated is not None:
        findings.diagnostics += imitation_notices(solved.imitated, marginals[0].sum(axis=1))
        marginals = [marginals[0] - np.maximum(solved.imitated, 0.0)]
    checks["grid_edges"] = edge_doubts(marginals, grids)
    for name, found in checks.items():
        findings.checks[name] = [row for row, _ in found]
        findings.diagnostics += found
    for far in far_cutoffs(parse_cutoffs(settings.cutoffs, grids), grids):
        findings.diagnostics += [(row, far) for row in range(len(solved))]
