"""The steps of a TopSpin experiment, from its lists and the timing that its files state."""

import contextlib
import os
import re
from pathlib import Path, PureWindowsPath

from unspin.sdk import Array, Diagnostic, InputError

from .._axes import DecayReader, Ticks, seconds
from .._delays import listed_words, parse_delays
from .._files import Remarks, read_lines
from .._headings import RECOVERY
from ._pulse_program import Encoding, PulseProgram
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
        files = {kind: self._list_file(kind) for kind in ("diff", "vd", "vc", "vp")}
        self._lists = {kind: file for kind, file in files.items() if file}
        named = (found for pattern, found in _NAMES.items() if re.search(pattern, self.name))
        self._named_list, self.kernel = next(named, ("", None))
        #: A warning that holds if the signal turns out to be a decay.
        self.unsure_of_decay = ""

    def ticks(self) -> Ticks:
        kind = self._which_list()
        values = parse_delays(listed_words(self._lists[kind]), "us" if kind == "vp" else "s")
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
        small, big, source = self.reader.small_delta, self.reader.big_delta, "the options"
        if not (small and big):
            own_small, own_big, source = self._deltas()
            small, big = small or own_small, big or own_big
        b = self.reader.b_values(gradients, small, big, self.acqus.text("NUC1") or "1H")
        lost = self._encoding().lost(small)
        if lost >= big - small / 3:
            raise InputError(f"Its gradient pulses take longer than Δ. {_GIVE_TIMING}")
        less = f", less {lost * 1e3:.3g} ms for the sequence's form" if lost > 1e-9 else ""
        self.remarks.notes.append(
            f"Computed b values with δ = {small * 1e3:g} ms and Δ = {big * 1e3:g} ms, from "
            f"{source}{less}."
        )
        return Ticks(b * (1 - lost / (big - small / 3)), "b", 1.0, "diffusion")

    def _list_file(self, kind: str) -> Path | None:
        """From version 4.1.4, lists keep their names, in a folder for each kind."""
        kept = self.folder / "lists" / kind
        named = kept / PureWindowsPath(self.acqus.text(f"{kind}list")).name
        only = list(kept.glob("[!.]*"))
        files = [named, self.folder / f"{kind}list", *(only if len(only) == 1 else ())]
        return next(filter(os.path.isfile, files), None)

    def _which_list(self) -> str:
        """A folder may keep the lists of the experiment from which it was copied."""
        kinds = list(self._lists)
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
        lack, cure = "No `pulseprogram` lies with it", "Copy that file too, or give"
        if self.program:
            try:
                time = self.program.time_per_step(kind)
            except ValueError as error:
                lack, cure = f"The times do not follow from the pulse program: {error}", "Give"
            else:
                what = f"count of {kind}list is {time:.4g} s"
                what = what if kind == "vc" else f"time of {kind}list counts {time:.4g} time(s)"
                self.remarks.notes.append(f"By the pulse program, each {what}.")
                return time
        cure = f"{cure} the times with `axis_files`."
        if kind == "vc":
            half = self.acqus.element("D", 20)
            if half <= 0:
                raise InputError(f"{lack}, so nothing says how long a count of vclist is. {cure}")
            cycle = 2 * half + self.acqus.element("P", 2) * 1e-6
            self.remarks.assume(
                "assumed-axis",
                f"{lack}. Assumed that each count of vclist is one echo of 2·D20 + P2 = "
                f"{cycle:.4g} s, as in Bruker's cpmg. {cure}",
            )
            return cycle
        if self._named_list != "vp" and self.kernel in ("t2", None):
            self.unsure_of_decay = Diagnostic(
                "assumed-axis",
                f"{lack}. Assumed that each time of {kind}list is the whole time of the decay; an "
                f"echo waits it twice. {cure}",
                assumption=True,
            )
        if self.program and self.kernel in ("ir", "sr", RECOVERY):
            self.remarks.notes.append(f"{lack}. A recovery waits each time of {kind}list once.")
        elif self.program:
            self.remarks.assume(
                "assumed-axis", f"{lack}. Assumed that each time of {kind}list counts once. {cure}"
            )
            self.unsure_of_decay = ""
        return 1.0

    def _deltas(self) -> tuple[float, float, str]:
        """δ and Δ, and where they are from."""
        if (settings := self.folder / "diff.xml").is_file():
            text = "\n".join(read_lines(settings))
            found = [re.search(rf"<{t}>\s*(\d+\.?\d*)\s*</{t}>", text) for t in ("delta", "DELTA")]
            if not (found[0] and found[1]):
                raise InputError(f"diff.xml has no delta and DELTA. {_GIVE_TIMING}")
            return float(found[0][1]) * 1e-3, float(found[1][1]) * 1e-3, "diff.xml"
        lack = "Neither a `pulseprogram` nor a diff.xml gives δ and Δ"
        if self.program:
            try:
                return *self.program.deltas(), "the pulse program"
            except ValueError as error:
                lack = f"δ and Δ do not follow from the pulse program: {error}"
        if not (library := _LIBRARY.match(self.name)):
            raise InputError(
                f"{lack}. In '{self.name[:40]}', P30 may be δ or half of it. {_GIVE_TIMING}"
            )
        source = f"P30 and D20, as in Bruker's {library[0]}"
        if self.program:
            self.remarks.assume("assumed-axis", f"{lack}. Took them from {source}. {_GIVE_TIMING}")
        small = (2 if library[1] else 1) * self.acqus.element("P", 30) * 1e-6
        return small, self.acqus.element("D", 20), source

    def _encoding(self) -> Encoding:
        """By the program's gradient pulses, or else by its name."""
        if self.program and not (self.folder / "diff.xml").is_file():
            with contextlib.suppress(ValueError):
                return self.program.encoding()
        if library := _LIBRARY.match(self.name):
            gap = self.acqus.element("D", 16) if library[1] else 0.0
            return Encoding(1 + self.name.startswith("d"), gap)
        return Encoding()
