"""The steps of a TopSpin experiment, from its lists and the timing that its files state."""

import re
from pathlib import Path

from unspin.sdk import Array, Diagnostic, InputError

from .._axes import DecayReader, Ticks, seconds
from .._files import Remarks, read_lines
from .._headings import RECOVERY
from ._delays import parse_delays
from ._pulse_program import Gradients, PulseProgram
from ._records import Parameters

# The first that matches the name of the pulse program holds: its list, and its kernel.
_NAMES: dict[str, tuple[str, str | None]] = {
    r"t1r(?:ho|o)?(?![a-z])": ("vp", "t2"),
    r"t1_?ir|inv_?rec": ("vd", "ir"),
    r"sat_?rec|t1_?sat": ("vd", "sr"),
    r"(?<![a-z]s)t1": ("vd", RECOVERY),
    r"cpmg": ("vc", "t2"),
    r"t2|hahn": ("vd", "t2"),
}
# Bruker's library names its diffusion sequences so, with `bp` for bipolar pairs.
_LIBRARY = re.compile(r"(?:d?ste|led)(bp)?gp(?!.*b(?:p|ipol))")
_GIVE_TIMING = "Give both, as in `small_delta=3ms` `big_delta=20ms`."
_STRONGEST_GRADIENT = 1e5  # G/cm; a difflist that goes beyond it holds b values.


class Steps:
    """The list of the experiment in `folder`, as an axis."""

    def __init__(
        self, reader: DecayReader, folder: Path, acqus: Parameters, remarks: Remarks
    ) -> None:
        self.reader, self.folder, self.acqus, self.remarks = reader, folder, acqus, remarks
        self.name = acqus.text("PULPROG").lower()
        self.program = PulseProgram.in_folder(folder, acqus)
        named = (found for pattern, found in _NAMES.items() if re.search(pattern, self.name))
        self._named_list, self.kernel = next(named, ("", None))
        #: A warning that holds if the signal turns out to be a decay.
        self.unsure_of_decay = ""

    def ticks(self) -> Ticks:
        kind = self._which_list()
        lines = read_lines(self.folder / f"{kind}list")
        words = " ".join(line.split("#")[0].split(";")[0] for line in lines)
        values = parse_delays(words, "us" if kind == "vp" else "s")
        if values is None:
            raise InputError(f"{kind}list is no list of numbers. Correct it, or give `axis_files`.")
        if kind == "diff" and values.max() > _STRONGEST_GRADIENT:
            self.remarks.notes.append("difflist holds b values, in s/m².")
            return Ticks(values, "b", 1.0, "diffusion")
        if kind == "diff":
            return self.diffusion(values * 1e-2)
        if self._named_list == "vp":
            self.remarks.notes.append("The times are those of the spin lock: T2 stands for T1ρ.")
        return seconds(values * self._time_per_step(kind), "t2" if kind == "vc" else self.kernel)

    def diffusion(self, gradients: Array) -> Ticks:
        """b values from gradients in T/m."""
        reader = self.reader
        if reader.small_delta and reader.big_delta:
            timing, source = Gradients(reader.small_delta, reader.big_delta), "the options"
        else:
            timing, source = self._gradient_timing()
        small, big = reader.small_delta or timing.small, reader.big_delta or timing.big
        b = reader.b_values(gradients, small, big, self.acqus.text("NUC1") or "1H")
        if timing.lost >= big - small / 3:
            raise InputError(f"Its gradient pulses take longer than Δ. {_GIVE_TIMING}")
        self.remarks.notes.append(
            f"Computed b values with δ = {small * 1e3:g} ms and Δ = {big * 1e3:g} ms, from "
            f"{source}."
        )
        return Ticks(b * (1 - timing.lost / (big - small / 3)), "b", 1.0, "diffusion")

    def _which_list(self) -> str:
        """A folder may keep the lists of the experiment from which it was copied."""
        kinds = [k for k in ("diff", "vd", "vc", "vp") if (self.folder / f"{k}list").is_file()]
        if not kinds:
            raise InputError(
                f"The experiment '{self.name[:40]}' has no vdlist, vclist, vplist or difflist, so "
                "it is no decay. Give a T1, T2 or diffusion experiment, or its steps with "
                "`axis_files`."
            )
        is_diffusion = _LIBRARY.match(self.name) or re.search("diff|dosy", self.name)
        used = self.program.uses() if self.program else set()
        for clue in (used, {"diff" if is_diffusion else self._named_list}):
            kinds = [kind for kind in kinds if kind in clue] or kinds
        if len(kinds) > 1:
            raise InputError(
                f"Nothing says whether it stepped through {'list or '.join(kinds)}list. "
                "Remove the list that it did not use, or give its steps with `axis_files`."
            )
        return kinds[0]

    def _time_per_step(self, kind: str) -> float:
        if self.program:
            try:
                time = self.program.time_per_step(kind)
            except ValueError as error:
                raise InputError(
                    f"The times do not follow from the pulse program: {error}. List them in a "
                    "file, and give it with `axis_files`."
                ) from None
            what = f"count of {kind}list is {time:.4g} s"
            what = what if kind == "vc" else f"time of {kind}list counts {time:.4g} time(s)"
            self.remarks.notes.append(f"By the pulse program, each {what}.")
            return time
        if kind == "vc":
            half = self.acqus.element("D", 20)
            if half <= 0:
                raise InputError(
                    "Without its `pulseprogram`, nothing says how long a count of vclist is. Copy "
                    "that file too, or give the times with `axis_files`."
                )
            cycle = 2 * half + self.acqus.element("P", 2) * 1e-6
            self.remarks.assume(
                "assumed-axis",
                f"Assumed that each count of vclist is one echo of 2·D20 + P2 = {cycle:.4g} s, as "
                "in Bruker's `cpmg`. Copy its `pulseprogram` too, or give the times with "
                "`axis_files`.",
            )
            return cycle
        if self._named_list != "vp" and self.kernel in ("t2", None):
            self.unsure_of_decay = Diagnostic(
                "assumed-axis",
                f"Assumed that each time of {kind}list is the whole time of the decay; an echo "
                "waits it twice. Copy its `pulseprogram` too, or give the times with `axis_files`.",
                assumption=True,
            )
        return 1.0

    def _gradient_timing(self) -> tuple[Gradients, str]:
        if (settings := self.folder / "diff.xml").is_file():
            text = "\n".join(read_lines(settings))
            found = [re.search(rf"<{t}>\s*(\d+\.?\d*)\s*</{t}>", text) for t in ("delta", "DELTA")]
            if not (found[0] and found[1]):
                raise InputError(f"diff.xml has no delta and DELTA. {_GIVE_TIMING}")
            return Gradients(float(found[0][1]) * 1e-3, float(found[1][1]) * 1e-3), "diff.xml"
        if self.program:
            try:
                return self.program.gradients(), "the pulse program"
            except ValueError as error:
                raise InputError(
                    f"δ and Δ do not follow from the pulse program: {error}. {_GIVE_TIMING}"
                ) from None
        library = _LIBRARY.match(self.name)
        if not library:
            raise InputError(
                f"Neither a `pulseprogram` nor a diff.xml gives the timing of '{self.name[:40]}', "
                f"where P30 may be δ or half of it. Copy that file too, or set δ and Δ. "
                + _GIVE_TIMING
            )
        small = (2 if library[1] else 1) * self.acqus.element("P", 30) * 1e-6
        echoes, gap = 1 + self.name.startswith("d"), self.acqus.element("D", 16) * bool(library[1])
        timing = Gradients.of(small, self.acqus.element("D", 20), gap, echoes)
        return timing, f"P30 and D20, as in Bruker's {library[0]}"
