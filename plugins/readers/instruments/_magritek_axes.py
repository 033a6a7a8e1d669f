"""What a Magritek parameter file says of the experiment and its axes."""

import re
from pathlib import Path

import numpy as np

from unspin.sdk import Array, Hints, InputError, to_si

from .._axes import DecayReader, Ticks, read_ticks, seconds
from .._files import Remarks
from .._headings import RECOVERY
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
            "diffusion experiment, or if this is one, name its kernel with --kernel."
        )
    remarks.notes.append(f"{parameters.name} names no experiment; its {key} shows what it is.")
    return (signs[key],)


class Sequence:
    """The axes that the parameters imply, and the units of those that a file lists."""

    def __init__(
        self, reader: DecayReader, parameters: Parameters, folder: Path, remarks: Remarks
    ) -> None:
        self.reader, self.parameters, self.folder = reader, parameters, folder
        self.remarks = remarks

    def echoes(self, count: int) -> Ticks:
        spacing = self.parameters.positive("echoTime") * 1e-6
        return seconds(spacing * np.arange(1, count + 1), "t2")

    def steps(self, kernel: str) -> Ticks:
        """The whole planned axis of the steps: from a list beside the data, or computed."""
        listed = self.folder / ("gradients.par" if kernel == "diffusion" else "T1Axis.dat")
        if kernel != "t2" and listed.is_file():
            values = read_ticks(listed, self.remarks, self.reader.decimal).values
            self.remarks.notes.append(f"Took the steps from {listed.name}.")
            return self._b(values) if kernel == "diffusion" else seconds(values * 1e-3, kernel)
        parameters, count = self.parameters, self.parameters.count(*_STEPS)
        spacing = parameters.text("logspace", "delaySpacing").lower()
        is_known = parameters.text(*_FIRST) and (spacing or not parameters.text("tMin"))
        if count is None or kernel == "t2" or not (is_known or kernel == "diffusion"):
            raise InputError(
                f"The values of the first axis do not follow from {parameters.name}. List them in "
                "a file, one a line, and give it with --axis."
            )
        if kernel == "diffusion":
            first, last = parameters.number("gradMin") or 1.0, parameters.positive("gradMax")
            self.remarks.warnings.append(
                f"The gradients were not saved. Assumed {count} equal steps from {first:g} to "
                f"{last:g} mT/m; D depends on this. Give the true list with --axis."
            )
            return self._b(np.linspace(first, last, count) * 1e-3)
        last = parameters.positive(*_LAST)
        if spacing in ("yes", "true", "log"):
            return seconds(np.geomspace(parameters.positive(*_FIRST), last, count) * 1e-3, kernel)
        if not spacing:
            self.remarks.warnings.append(
                f"Assumed evenly spaced delays: {parameters.name} does not give their spacing. "
                "Give the true list with --axis."
            )
        return seconds(np.linspace(parameters.number(*_FIRST) or 0, last, count) * 1e-3, kernel)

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
        echo = (number("echoTime") or 0) * 1e-6
        evidence = {
            "step with echoTime": (np.median(np.diff(values)), echo * is_train),
            "end with nrEchoes": (values[-1], echo * is_train * (number("nrEchoes") or 0)),
            "end with the longest delay": (values[-1], (number(*_LAST) or 0) * 1e-3),
            "start with the shortest delay": (values[0], (number(*_FIRST) or 0) * 1e-3),
        }
        for words, (have, expected) in evidence.items():
            for unit, scale in _TIME_UNITS.items():
                if expected / 5 < have * scale < expected * 5:
                    self.remarks.notes.append(
                        f"The times are in {unit}, by comparing their {words}."
                    )
                    return axis.but(role="time", scale=scale)
        return axis.but(role="time")

    def _listed_diffusion(self, axis: Ticks, largest: float) -> Ticks:
        strongest = (self.parameters.number("gradMax") or 0) * 1e-3
        if strongest <= 0 or self.reader.b_unit:
            return axis
        for unit, scale in _GRADIENT_UNITS.items():
            if axis.role != "b" and abs(largest * scale - strongest) < 0.02 * strongest:
                self.remarks.notes.append(
                    f"The list holds gradients in {unit}: it ends at gradMax."
                )
                return self._b(axis.values * scale)
        expected = self._b(np.array([strongest])).values[0]
        for unit, scale in _B_UNITS.items():
            if axis.role != "gradient" and expected / 1.3 < largest * scale < expected * 1.3:
                self.remarks.notes.append(f"The list holds b values in {unit}, going by gradMax.")
                return axis.but(role="b", scale=scale)
        raise InputError(
            f"The list of steps ends at {largest:g}, which agrees with gradMax in no usual unit. "
            "Head it `g (T/m)` or `b (s/m2)`, or for b values give --set b_unit=…."
        )

    def _b(self, gradients: Array) -> Ticks:
        small, big = ((self.parameters.number(key) or 0) * 1e-3 for key in ("lDelta", "bDelta"))
        nucleus = self.parameters.text("nucleus", "rxChannel").split("-")[0] or "1H"
        return Ticks(self.reader.b_values(gradients, small, big, nucleus), "b", 1.0, "diffusion")

    def shifts(self, count: int) -> Array | None:
        """The chemical shift of each bin of an FID's FFT. Prospa's frequencies run against it."""
        number = self.parameters.number
        dwell, lowest = number("dwellTime"), number("lowestFrequency")
        megahertz = number("b1Freq", "b1Freq1H")
        if not dwell or lowest is None or not megahertz or min(dwell, megahertz) < 1e-6:
            return None
        return (lowest + 0.5e6 / dwell - np.fft.fftfreq(count, dwell * 1e-6)) / megahertz
