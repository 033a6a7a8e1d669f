"""What a Magritek parameter file says of the experiment and its axes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, to_si

from .._axes import DecayReader, Ticks, read_ticks, seconds
from .._files import Remarks
from .._headings import RECOVERY
from ._fids import Scale
from ._prospa import Parameters

# The first that matches the name of the sequence holds.
_SEQUENCES: dict[str, tuple[str, ...]] = {
    r"rho|imag|rare|cosy|hsqc|hmbc|noesy|tocsy": (),
    r"t2.?t2": ("t2", "t2"),
    r"^d.?t2|(?:diff|pgse|pgste|pfg).*(?:t2|cpmg)": ("diffusion", "t2"),
    r"(?:t1|^ir|^sr).*t2|^(?:ir|sr).?cpmg": (RECOVERY, "t2"),
    r"pgse|pgste|pfg|diff|dosy": ("diffusion",),
    r"(?<!tes)t1|^ir\b|(?:inv|sat)\w*rec": (RECOVERY,),
    r"cpmg|(?<!tes)t2": ("t2",),
}
_DELAYS = "delayTimes.txt"
# A list agrees with a parameter within the first factor, and hints at its unit within the second.
_EXACT, _NEAR = 1.05, 5.0
_STEPS = ("tauSteps", "nrSteps", "nrPntsT1", "nrEchoSteps")
_FIRST, _LAST = ("minTau", "minDelay", "tMin"), ("maxTau", "maxDelay", "tMax", "maxEcho")
_TIME_UNITS = {unit: to_si(unit, "s") for unit in ("s", "ms", "µs")}
_B_UNITS = {unit: to_si(unit, "s/m²") for unit in ("s/m²", "s/cm²", "s/mm²", "1e9 s/m²")}
_GRADIENT_UNITS = {unit: to_si(unit, "T/m") for unit in ("T/m", "mT/m", "G/cm")}


def sequence_name(parameters: Parameters) -> str:
    return parameters.text("experiment", "macroName", "Protocol", "exptName")


def kernels_of(parameters: Parameters, hints: Hints, remarks: Remarks) -> tuple[str, ...]:
    """The kernels of the experiment, by its name or else by the parameters that it has."""
    name = sequence_name(parameters)
    known = (kernels for pattern, kernels in _SEQUENCES.items() if re.search(pattern, name.lower()))
    if kernels := next(known, ()):
        if kernels[0] == RECOVERY and re.search(r"T1.?IR|^IR", name.upper()):
            return ("ir", *kernels[1:])
        return kernels
    if hints.kernels and len(hints.kernels) <= 2:
        return hints.kernels
    signs = {"gradMax": "diffusion", **dict.fromkeys(_LAST[:3], RECOVERY), "nrEchoes": "t2"}
    key = next((key for key in signs if parameters.text(key)), None)
    if key is None or name:
        what = f"The experiment '{name[:40]}' is" if name else f"{parameters.name} describes"
        raise InputError(
            f"{what} no relaxation or diffusion decay that unspin knows. Give a T1, T2 or "
            "diffusion experiment, or if this is one, name its kernel with `kernels`."
        )
    remarks.notes.append(f"{parameters.name} names no experiment; its {key} shows what it is.")
    return (signs[key],)


@dataclass(frozen=True)
class Sequence:
    """The axes that the parameters imply, and the units of those that a file lists."""

    reader: DecayReader
    parameters: Parameters
    folder: Path
    axes: int
    hints: Hints
    remarks: Remarks

    def echo_spacing(self) -> float:
        """In seconds; 0 if it is not given."""
        parameters = self.parameters
        # The Terranova works in the Earth's field, with its frequency in Hz. Its echoTime is in
        # ms, and is the time from a pulse to the echo.
        is_slow = parameters.text("polzTime") or (parameters.number("b1Freq") or 0) > 1300
        return (parameters.number("echoTime") or 0) * (2e-3 if is_slow else 1e-6)

    def echoes(self, count: int) -> Ticks:
        self.parameters.positive("echoTime")
        return self._checked(seconds(self.echo_spacing() * np.arange(1, count + 1), "t2"))

    def has_echo_steps(self) -> bool:
        """Whether this T2 experiment ends each of its trains with an FID."""
        return bool(self.parameters.text("echoesperstep")) or (self.folder / _DELAYS).is_file()

    def _checked(self, train: Ticks) -> Ticks:
        """A train has to fit into the repetition time, and each echo's window between pulses."""
        times, number = np.unique(train.values) * (train.scale or 1.0), self.parameters.number
        repetition, fault = (number("repTime") or 0) * 1e-3, ""
        window = (number("acqTime") or 0) * 1e-3 * (not self.has_echo_steps())
        if 0 < 1.02 * repetition < times[-1]:
            fault = f"its train of {times[-1]:.3g} s is longer than repTime"
        elif len(times) > 1 and np.diff(times).max() < 0.98 * window:
            fault = f"its echoes are {np.diff(times).max():.3g} s apart, which is less than acqTime"
        if fault:
            self.remarks.doubt(
                "odd-scale",
                f"The echo times may be in another unit than assumed: {fault}. Check "
                f"{self.parameters.name}, or give the true times with `axis_files`.",
            )
        return train

    def steps(self, kernel: str) -> Ticks:
        """The whole planned axis of the steps: from a list beside the data, or computed."""
        listed = self.folder / ("gradients.par" if kernel == "diffusion" else "T1Axis.dat")
        if kernel != "t2" and listed.is_file():
            values = read_ticks(listed, self.remarks, self.reader.decimal).values
            self.remarks.notes.append(f"Took the steps from {listed.name}.")
            return self._b(values) if kernel == "diffusion" else seconds(values * 1e-3, kernel)
        if kernel != "diffusion" and (self.folder / _DELAYS).is_file():
            self.remarks.notes.append(f"Took the steps from {_DELAYS}.")
            axis = read_ticks(self.folder / _DELAYS, self.remarks, self.reader.decimal)
            return self.listed(axis, kernel, False)
        parameters, count = self.parameters, self.parameters.count(*_STEPS)
        if count and kernel == "t2" and parameters.text("echoesperstep"):
            step = parameters.positive("echoesperstep") * parameters.positive("techo") * 1e-6
            return self._checked(seconds(step * np.arange(1, count + 1), "t2"))
        spacing = parameters.text("logspace", "delaySpacing").lower()
        is_known = parameters.text(*_FIRST) and (spacing or not parameters.text("tMin"))
        if count is None or kernel == "t2" or not (is_known or kernel == "diffusion"):
            raise InputError(
                f"The values of the first axis do not follow from {parameters.name}. List them in "
                "a file, one a line, and give it with `axis_files`."
            )
        if kernel == "diffusion":
            return self._b(self._gradients(count))
        last = parameters.positive(*_LAST)
        if spacing in ("yes", "true", "log"):
            return seconds(np.geomspace(parameters.positive(*_FIRST), last, count) * 1e-3, kernel)
        if not spacing:
            self.remarks.assume(
                "assumed-axis",
                f"Assumed evenly spaced delays: {parameters.name} does not give their spacing. "
                "Give the true list with `axis_files`.",
            )
        return seconds(np.linspace(parameters.number(*_FIRST) or 0, last, count) * 1e-3, kernel)

    def _gradients(self, count: int) -> Array:
        parameters = self.parameters
        largest = parameters.positive("gradMax") * 1e-3
        # Only the sequences of one axis are known to step as their parameters say.
        if self.axes == 1:
            largest = self._strongest_gradient()
            if parameters.text("gradSpacing").lower() == "yes":
                self.remarks.notes.append(
                    f"The gradients rise to {largest * 1e3:g} mT/m in equal steps of b, as "
                    "gradSpacing says."
                )
                return largest * np.sqrt((np.arange(count) + 0.2) / (count - 0.8))
        first = (parameters.number("gradMin") or 1.0) * 1e-3
        self.remarks.assume(
            "assumed-axis",
            f"The gradients were not saved. Assumed {count} equal steps from {first * 1e3:g} to "
            f"{largest * 1e3:g} mT/m; D depends on this. Give the true list with `axis_files`.",
        )
        return np.linspace(first, largest, count)

    def _strongest_gradient(self) -> float:
        number = self.parameters.number
        return (number("gradMax") or 0) * 1e-3 * (number("gradAmpPC") or 100) / 100

    def listed(self, axis: Ticks, kernel: str, is_train: bool) -> Ticks:
        """An axis that a file lists, with the unit that makes it agree with the parameters."""
        axis, values = axis.but(kernel=kernel), np.unique(axis.values)
        if axis.role == "gradient" and axis.scale:
            return self._b(axis.values * axis.scale)
        if axis.scale or len(values) < 2 or not 1e-30 < values[-1] < 1e30 or values[0] < 0:
            return axis
        if kernel == "diffusion":
            return self._listed_diffusion(axis, values[-1])
        number = self.parameters.number
        echo = self.echo_spacing()
        evidence = {
            "step with echoTime": (np.median(np.diff(values)), echo * is_train),
            "end with nrEchoes": (values[-1], echo * is_train * (number("nrEchoes") or 0)),
            "end with the longest delay": (values[-1], (number(*_LAST) or 0) * 1e-3),
            "start with the shortest delay": (values[0], (number(*_FIRST) or 0) * 1e-3),
        }
        misses = [
            (max(have * scale / expected, expected / have / scale), words, unit)
            for words, (have, expected) in evidence.items()
            for unit, scale in _TIME_UNITS.items()
            if min(have, expected) > 1e-30
        ]
        miss, words, unit = min(misses, key=lambda m: max(m[0], _EXACT), default=(np.inf, "", ""))
        if miss <= _EXACT:
            self.remarks.notes.append(f"The times are in {unit}, by comparing their {words}.")
        elif miss < _NEAR and not self.hints.time_unit:
            self.remarks.assume(
                "assumed-unit",
                f"Assumed that the times are in {unit}, although comparing their {words} leaves a "
                f"factor of {miss:.2g}. Give `time_unit` to say so, or otherwise.",
            )
        else:
            return axis.but(role="time")
        axis = axis.but(role="time", scale=_TIME_UNITS[unit])
        return self._checked(axis) if is_train else axis

    def _listed_diffusion(self, axis: Ticks, largest: float) -> Ticks:
        strongest = self._strongest_gradient()
        if strongest <= 0 or self.reader.b_unit:
            return axis
        b = self._b(np.array([strongest])).values[0]
        # The b of a sequence with ramps or bipolar pairs is a little off Stejskal and Tanner's.
        as_b = [u for u, size in _B_UNITS.items() if b / 1.3 < largest * size < b * 1.3]
        as_gradient = [
            unit
            for unit, size in _GRADIENT_UNITS.items()
            if abs(largest * size - strongest) < 0.02 * strongest and axis.role != "b"
        ]
        if as_b and axis.role != "gradient" and not as_gradient:
            self.remarks.notes.append(f"The list holds b values in {as_b[0]}, going by gradMax.")
            return axis.but(role="b", scale=_B_UNITS[as_b[0]])
        if as_gradient and (axis.role == "gradient" or not as_b):
            self.remarks.notes.append(
                f"The list holds gradients in {as_gradient[0]}: it ends at the strongest."
            )
            return self._b(axis.values * _GRADIENT_UNITS[as_gradient[0]])
        how = "both as a gradient and as b" if as_gradient else "in no usual unit"
        raise InputError(
            f"The list of steps ends at {largest:g}, which agrees with gradMax {how}. Head it "
            "`g (T/m)` or `b (s/m2)`, or for b values give `b_unit=…`."
        )

    def _b(self, gradients: Array) -> Ticks:
        small, big = ((self.parameters.number(key) or 0) * 1e-3 for key in ("lDelta", "bDelta"))
        nucleus = self.parameters.text("nucleus", "rxChannel").split("-")[0] or "1H"
        return Ticks(self.reader.b_values(gradients, small, big, nucleus), "b", 1.0, "diffusion")

    def scale(self) -> Scale | None:
        """Prospa's frequencies run against the chemical shift."""
        number = self.parameters.number
        dwell, lowest = number("dwellTime"), number("lowestFrequency")
        megahertz = number("b1Freq", "b1Freq1H")
        if not dwell or not megahertz or min(dwell, megahertz) < 1e-6:
            return None
        if lowest is None:
            self.remarks.notes.append("Nothing gives the chemical shifts; the carrier is at 0 ppm.")
        centre = 0.0 if lowest is None else (lowest + 0.5e6 / dwell) / megahertz
        return Scale(centre, -1e6 / dwell, megahertz * 1e6)
