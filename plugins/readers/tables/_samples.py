"""Tells the samples of a table from the columns that only accompany them.

A sample may be called "Std", "Model oil" or "Phase 2". So a column is one unless its numbers, or
the headings around it, bear out what its wording suggests.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from unspin.sdk import Array

from .._files import Remarks, listed
from .._text._table import Table
from .._trend import trend

_SIGNALS = ("signal", "real", "magnitude")
# As shares of a signal's peak: the largest error, the poorest fit, and what rounding leaves.
_ERROR, _MISFIT, _ROUNDING = 0.25, 0.1, 2e-3
# A column is compared with this many on each side, from which it may have been computed.
_NEIGHBOURS = 6


def confirmed(
    suggested: Sequence[str], table: Table, axes: Sequence[int], remarks: Remarks
) -> list[str]:
    """The role of each column. Those that are left out are named."""
    columns = _Columns(suggested, table, axes)
    columns.find_bookkeeping()
    columns.find_parts()
    columns.find_derived()
    columns.find_errors()
    columns.find_strays()
    roles = [columns.settled.get(k, "signal") for k in range(len(suggested))]
    left = [k for k, role in enumerate(roles) if role == "skip"]
    names = {k: repr(table.headings[k].text[:40] or k + 1) for k in left}
    if sure := [names[k] for k in left if k not in columns.doubted]:
        remarks.notes.append(f"Left out the column(s) {listed(sure)}, which hold no sample.")
    if columns.doubted:
        remarks.doubt(
            "left-out",
            f"Left out the column(s) {listed([names[k] for k in columns.doubted])}. If one is a "
            "sample, say what each column is with `columns=…`.",
        )
    return roles


class _Columns:
    """Each `find_…` settles some roles. What stays open is a sample."""

    def __init__(self, suggested: Sequence[str], table: Table, axes: Sequence[int]) -> None:
        peak = np.abs(table.values.real).max(axis=0)
        self.values, self.peak = np.clip(table.values.real, -1e100, 1e100), np.minimum(peak, 1e100)
        self.headings = table.headings
        quadrature = {"i": "real", "q": "imag"}
        self.suggested = [
            quadrature.get(heading.text.lower(), role)
            for heading, role in zip(self.headings, suggested, strict=True)
        ]
        self.settled = {k: suggested[k] for k in axes}
        self.doubted: list[int] = []
        self.axes = [
            np.unique(self.values[:, k], return_inverse=True)
            for k in axes
            if suggested[k] != "skip"
        ]

    def open(self, *suggested: str) -> list[int]:
        every = (k for k in range(len(self.suggested)) if k not in self.settled)
        return [k for k in every if not suggested or self.suggested[k] in suggested]

    def is_plain(self, k: int) -> bool:
        return not self.headings[k].own_words

    def relaxes(self, k: int) -> bool:
        """Whether a column has the shape of a decay or a recovery, or may have under its noise."""
        for times, at in self.axes:
            means = np.bincount(at, self.values[:, k]) / np.bincount(at)
            if len(times) < 4 or trend(means, 0, times):
                return True
            first, last = np.array_split(means, 2)
            change = abs(first.mean() - last.mean())
            if change > max(0.02 * self.peak[k], 6 * _noise(means) / np.sqrt(len(means))):
                return len(times) > 15
        return False

    def is_one_signal(self) -> bool:
        """Whether the headings name the quantities of one measurement, and not samples."""
        signals = len(self.open(*_SIGNALS)) + list(self.settled.values()).count("real")
        named = [k for k in self.open() if not (self.suggested[k] and self.is_plain(k))]
        named = [k for k in named if self.suggested[k] not in (*_SIGNALS, "skip", "sigma")]
        return signals == 1 and not any(map(self.relaxes, named))

    def find_bookkeeping(self) -> None:
        """Columns that count the rows, hold a setting, or number the items of a long form."""
        has_signal = bool(self.open(*_SIGNALS))
        for k in self.open("", "skip", "index", "series", "frequency"):
            column, steps = self.values[:, k], np.diff(self.values[:, k])
            if len(self.open()) == 1:
                return
            is_count = np.mean(steps == 1) > 0.5 and not (column % 1).any()
            if steps.any() and self._names_items(column):
                self.settled[k] = "series"
            elif not steps.any() and (self.suggested[k] or has_signal or column[0]):
                self.settled[k] = "series"  # As text, 1.1 and 1.10 differ.
            elif is_count:
                self.settled[k] = "skip"

    def _names_items(self, column: Array) -> bool:
        _, item, counts = np.unique(column, return_inverse=True, return_counts=True)
        if counts.min() < 2:
            return False
        is_in_blocks = np.count_nonzero(np.diff(item)) + 1 == len(counts) and counts.min() > 2
        rows = [at for _, at in self.axes]
        pairs, places = (np.unique(keys, axis=1).shape[1] for keys in ([item, *rows], rows))
        return bool(is_in_blocks or pairs > places)

    def find_parts(self) -> None:
        """Real and imaginary parts come in pairs, with like names or with one time course."""
        imaginary = self.open("imag")
        real = self.open("real") or self.open("signal", "")
        if not imaginary or len(real) != len(imaginary):
            return
        others = [k for k in self.open() if not (self.suggested[k] and self.is_plain(k))]
        others = [k for k in others if k not in real + imaginary and self.relaxes(k)]
        for one, other in zip(real, imaginary, strict=True):
            words = [self.headings[k].own_words for k in (one, other)]
            is_alike = self.suggested[one] == "real" and words[0] == words[1]
            is_named = bool(self.suggested[one]) or self.is_plain(other)
            if not ((is_alike and not others) or (is_named and self._share_course(one, other))):
                return
        self.settled |= dict.fromkeys(real, "real") | dict.fromkeys(imaginary, "imag")

    def _share_course(self, one: int, other: int) -> bool:
        signal = self.values[:, one] + 1j * self.values[:, other]
        across = (signal * np.exp(-0.5j * np.angle(np.sum(signal**2)))).imag
        return _rms(across) <= 3 * _noise(across) + _ROUNDING * np.abs(signal).max()

    def find_derived(self) -> None:
        """Fits, residuals, logarithms, magnitudes and phases of the columns beside them."""
        is_one_signal = self.is_one_signal()
        for k in self.open("skip", "magnitude", "phase"):
            near = range(max(k - _NEIGHBOURS, 0), min(k + _NEIGHBOURS + 1, len(self.suggested)))
            near_by = [j for j in near if j != k and self.settled.get(j) in (None, "real", "imag")]
            sources = [j for j in near_by if self.suggested[j] != self.suggested[k]]
            if self.suggested[k] != "skip":
                is_derived = any(self._is_polar(k, j) for j in sources)
            else:
                is_derived = any(self._follows(k, j, is_one_signal) for j in sources) or any(
                    _is_near(self.values[:, k], self.values[:, i] - self.values[:, j], 0.02)
                    for i, j in itertools.permutations(sources + self._fits(near), 2)
                    if k not in (i, j) and self.peak[k] < _ERROR * self.peak[i]
                )
            if is_derived:
                self.settled[k] = "skip"

    def _fits(self, near: range) -> list[int]:
        return [j for j in near if self.suggested[j] == "skip"]

    def _is_polar(self, k: int, j: int) -> bool:
        real, imaginary = ([i for i, r in self.settled.items() if r == p] for p in ("real", "imag"))
        if j not in real:  # The imaginary part may have been left behind.
            own, other = self.values[:, k], np.abs(self.values[:, j])
            is_named = (self.suggested[j], self.suggested[k]) == ("real", "magnitude")
            return is_named and (own >= 0.999 * other).all() and _is_near(own, other, _MISFIT)
        signal = self.values[:, j] + 1j * self.values[:, imaginary[real.index(j)]]
        is_named = self.is_plain(k) and self.suggested[k] == "phase"
        return is_named or _is_near(self.values[:, k], np.abs(signal), 0.01)

    def _follows(self, k: int, j: int, is_one_signal: bool) -> bool:
        """Whether column k is a fit to column j, its logarithm, or a copy scaled to 1 or 100."""
        own, other = self.values[:, k], self.values[:, j]
        is_plain, miss, noise = self.is_plain(k), _rms(own - other), _noise(other)
        is_close = miss <= (_MISFIT * self.peak[j] if is_plain else 2 * noise)
        # Least squares leave no part of the fit in the residual.
        is_close = is_close and abs((own - other) @ own) <= 0.01 * (
            own @ own
        ) + noise * np.linalg.norm(own)
        # A fit is smooth where the measurement scatters; a like sample scatters too.
        is_smooth = _noise(own) < 0.2 * noise and _is_scatter(other)
        if is_close and (is_smooth or (is_plain and is_one_signal)):
            return True
        if (np.abs(own[0]) in (1, 100) or self.peak[k] in (1, 100)) and is_scaled(own, other):
            return "norm" in self.headings[k].text.lower()
        return bool(other.min() > 0 and is_scaled(own, np.log(other)) and not is_scaled(own, other))

    def find_errors(self) -> None:
        """Errors are small and positive, and each signal has its own. A phase goes with one."""
        is_one_signal = self.is_one_signal()
        phases = [k for k in self.open("phase") if self.is_plain(k) and self.peak[k] <= 360]
        if is_one_signal and len(phases) == 1 and self.open("magnitude", "signal"):
            self.settled[phases[0]] = "phase"
        errors = self.open("sigma")
        signals = [k for k, role in self.settled.items() if role == "real"]
        signals = signals or [k for k in self.open() if k not in errors and self._is_sample(k)]
        if len(errors) != len(signals):
            return
        for k, j in zip(errors, signals, strict=True):
            own, its = self.headings[k].own_words, self.headings[j].own_words
            is_named = own == its if own else len(errors) > 1 or not self.relaxes(k)
            is_small = self.values[:, k].min() >= 0 and self.peak[k] < _ERROR * self.peak[j]
            is_small |= is_one_signal and self.values[:, k].min() > 0 and not self.relaxes(k)
            if not (is_small and (is_named or is_one_signal)):
                return
        self.settled |= dict.fromkeys(errors, "sigma")

    def _is_sample(self, k: int) -> bool:
        is_named = self.suggested[k] in ("", *_SIGNALS) or not self.is_plain(k)
        return is_named or self.relaxes(k)

    def find_strays(self) -> None:
        """What is plainly headed as something else, or cannot stand beside a complex signal."""
        is_one_signal, is_complex = self.is_one_signal(), "real" in self.settled.values()
        if is_complex:
            strays = self.open()
        elif is_one_signal:
            others = [k for k in self.open() if self.suggested[k] not in _SIGNALS]
            strays = [k for k in others if not self.relaxes(k)]
        else:
            strays = [k for k in self.open() if not self._is_sample(k)]
        if not is_complex and strays == self.open():
            return
        is_alone = is_complex or len(self.open()) - len(strays) == 1
        for k in strays:
            self.settled[k] = "skip"
            if not (is_alone and self.suggested[k] in ("skip", "index")) or self.relaxes(k):
                self.doubted.append(k)
        if (
            self.open() == self.open("magnitude")
            and self.values[:, self.open()].min(initial=0) >= 0
        ):
            self.settled |= dict.fromkeys(self.open(), "magnitude")


def is_scaled(own: Array, other: Array, share: float = _ROUNDING, rising: bool = False) -> bool:
    """Whether one is a + b × the other, to within a share of its range."""
    with np.errstate(all="ignore"):
        own, other = ((values - values.mean()) / np.ptp(values) for values in (own, other))
        signs = (1,) if rising else (1, -1)
        return any(np.abs(own - sign * other).max() < share for sign in signs)


def _is_near(own: Array, other: Array, share: float) -> bool:
    return _rms(own - other) <= share * _rms(own)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _noise(values: Array) -> float:
    """From third differences, in which little of a smooth curve is left."""
    return float(np.median(np.abs(np.diff(values, 3)))) / 3 if len(values) > 3 else 0.0


def _is_scatter(values: Array) -> bool:
    """Whether those differences are noise, whose sign keeps changing, and not a curve's bend."""
    return len(values) > 7 and np.mean(np.diff(np.sign(np.diff(values, 3))) != 0) > 0.4
