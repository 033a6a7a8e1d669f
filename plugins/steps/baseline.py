import numpy as np

from unspin.sdk import Diagnostic, Measurement, Step, option

from ._trains import finite_trains, required_echo_axis

_SIGNIFICANT = 4.0
_UNFINISHED = Diagnostic(
    "early-baseline",
    "The signal is still decaying where the baseline was measured, so slow components were taken "
    "away with it. Give `baseline.offset=…`, or leave the step out.",
)


class Baseline(Step):
    """Subtract a constant offset: the one given, or else the mean of the end of the echo trains."""

    name = "baseline"

    offset: float | None = option(None, "the offset, in the signal's units; found unless set")
    tail: float = option(
        0.1, "share of each train that holds only the offset", above=0, maximum=0.5
    )

    def apply(self, measurement: Measurement) -> Measurement:
        if self.offset is not None:
            note = f"Subtracted a baseline of {self.offset:.3g}."
            return measurement.changed(signal=measurement.signal - self.offset, note=note)
        axis = required_echo_axis(measurement, self.name, 16)
        order = np.argsort(measurement.axes[axis].values)
        count = max(4, int(self.tail * len(order)))
        before, tail = np.split(measurement.signal.take(order[-2 * count :], axis), 2, axis)
        offsets = tail.mean(axis=tuple(range(-len(measurement.axes), 0)), keepdims=True)
        falls = finite_trains((before - tail).real, axis)
        if not len(falls):
            return measurement
        scatter = np.sqrt(np.mean(np.diff(falls) ** 2) / 2)
        unfinished = abs(falls.mean()) > _SIGNIFICANT * scatter / np.sqrt(falls.size)
        return measurement.changed(
            signal=measurement.signal - offsets,
            note=f"Subtracted a baseline of {np.nanmean(offsets.real):.3g}.",
            warning=_UNFINISHED if unfinished else "",
        )
