"""What a Bruker pulse program states of its timing. A `ValueError` says that it is unclear."""

import re
from dataclasses import dataclass
from pathlib import Path

from unspin.sdk import InputError, to_si

from .._files import read_lines
from ._arithmetic import evaluate, resolver
from ._records import Parameters

_FILES = ("pulseprogram", "pulseprogram.precomp")
_TIME = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)(s|[mu]s?)p?\b")
_PARAMETER = re.compile(r"(d|p|l|cnst)(\d{1,3})")
_FORMULA = re.compile(r'"\s*(\w+)\s*=([^"]*)"')
_DESCRIPTION = re.compile(r";\s*([dp]\d{1,3})\s*:(.*)")
_LOOP = re.compile(r"\blo\s+to\s+(\w+)\s+times\s+(\w+)")
_LABEL = re.compile(r"\d+\s+(?=\S)|\w+,\s*")
_LIST = re.compile(r"define\s+list<(\w+)>\s*(\w+)\s*=\s*<\$?(\w+)>")
_ALIGNED = re.compile(r"\b(?:center|[lr]align|reference)\b")
_TIMED = re.compile(r"[dp]\d|[\d.]+[mus]")
_RAMPED = re.compile(r"\b(p\d{1,3}):gp\d+(\S*\*(?:diff|dosy)\S*)")


@dataclass(frozen=True)
class Encoding:
    """One stimulated echo or two, with a `gap` in seconds between the lobes of a bipolar pair."""

    echoes: int = 1
    gap: float = 0.0

    def lost(self, small: float) -> float:
        """What it takes from Δ − δ/3, where δ is `small`.

        A pair loses half its gap (Wu, Chen and Johnson, "An improved diffusion-ordered
        spectroscopy experiment incorporating bipolar-gradient pulses").
        """
        return self.echoes * (self.gap / 2 + small / 3) - small / 3


class PulseProgram:
    """The program of an experiment, whose parameters have their values in `acqus`."""

    def __init__(self, lines: list[str], acqus: Parameters) -> None:
        self._acqus, self._formulas = acqus, {}
        self._described = {m[1]: m[2].lower() for x in lines if (m := _DESCRIPTION.match(x))}
        self._lists = {"vd": "vd", "vp": "vp", "c": "vc"}
        self._statements: list[str] = []
        self._labels: dict[str, int] = {}
        for line in (line.partition(";")[0].strip()[:500] for line in lines):
            if formula := _FORMULA.fullmatch(line):
                self._formulas[formula[1]] = _in_seconds(formula[2])
            elif listed := _LIST.match(line):
                self._lists[listed[2]] = listed[3][:2].lower()
            elif line and not line.startswith(("#", "define", "prosol")):
                if label := _LABEL.match(line):
                    self._labels[label[0].strip(", \t")] = len(self._statements)
                self._statements.append(line[label.end() if label else 0 :])
        pulses = ((k, _RAMPED.search(statement)) for k, statement in enumerate(self._statements))
        self._ramped = {k: pulse[2] for k, pulse in pulses if pulse}

    @classmethod
    def in_folder(cls, folder: Path, acqus: Parameters) -> "PulseProgram | None":
        files = [folder / name for name in _FILES if (folder / name).is_file()]
        try:
            return cls(read_lines(files[0]), acqus) if files else None
        except InputError:  # One that is empty or no text tells as little as none.
            return None

    def uses(self) -> set[str]:
        """The lists that it steps through: "diff", "vd", "vc" or "vp"."""
        text = " ".join([*self._statements, *self._formulas.values()])
        used = {kind for name, kind in self._lists.items() if re.search(rf"\b{name}\b", text)}
        return used | ({"diff"} if _RAMPED.search(text) else set())

    def time_per_step(self, kind: str) -> float:
        """The time that one count or one second of the list `kind` adds to a scan."""
        parts, has_branches = [], False
        for k, statement in enumerate(self._statements):
            if re.match(r"go(?:scnp|sc)?\b", statement):  # What follows the scan does not count.
                break
            has_branches |= bool(re.match(r"(?:if|else|goto)\b", statement))
            if loop := _LOOP.search(statement):
                body = self._statements[self._labels.get(loop[1], k) : k]
                if self._depends(loop[2], kind):
                    parts.append(self._slope(loop[2], kind) * sum(map(self._duration, body)))
                elif any(self._waits(inner, kind) for inner in body):
                    raise ValueError("the listed time lies in a loop")
            elif waits := self._waits(statement, kind):
                parts.append(waits)
        if has_branches and len(parts) > 1:
            raise ValueError("the listed time comes in several of its branches")
        if not sum(parts) > 0:
            raise ValueError("nothing in it lasts as long as the list says")
        return sum(parts)

    def deltas(self) -> tuple[float, float]:
        """δ and Δ, by the descriptions of its parameters, which its gradients have to bear out."""
        small, big = (
            [name for name, words in self._described.items() if f"{size} delta" in words]
            for size in ("little", "big")
        )
        if len(small) != 1 or len(big) != 1:
            raise ValueError("it does not say which parameters are little and big DELTA")
        lobes = 2 if re.search(r"0\.5|/\s*2|half", self._described[small[0]]) else 1
        if self._ramped and self._lobes() != lobes:
            raise ValueError(f"its gradient pulses are not what it says of {small[0]}")
        return lobes * self._value(small[0]), self._value(big[0])

    def encoding(self) -> Encoding:
        """By the gradient pulses that step through the list."""
        lobes, places = self._lobes(), list(self._ramped)
        between = self._statements[places[0] + 1 : places[1]] if lobes == 2 else []
        try:
            gap = sum(map(self._duration, between))
        except ValueError:
            gap = self._value("d16")
        return Encoding(len(places) // (2 * lobes), gap)

    def _lobes(self) -> int:
        signs = ["-" in factor for factor in self._ramped.values()]
        lobes = 2 if len(signs) >= 4 and signs[0] != signs[1] else 1
        if len(signs) not in (2 * lobes, 4 * lobes):
            raise ValueError("its gradient pulses make neither one stimulated echo nor two")
        return lobes

    def _duration(self, statement: str) -> float:
        """Of pulses side by side, that of the longest."""
        return max((sum(map(self._value, words)) for words in self._timed(statement)), default=0.0)

    def _timed(self, statement: str) -> list[list[str]]:
        """The words that take time, on each channel: the first, or in brackets all that do."""
        if not statement.startswith("("):
            return [[_first_word(statement)]]
        channels = []
        for inner in re.findall(r"\(([^()]*)\)", statement):
            first, *others = [w.split(":")[0] for w in _ALIGNED.sub("", inner).split()] or ["0"]
            known = (*self._formulas, *self._lists)
            timed = (w for w in others if _TIMED.match(w) or re.split(r"\W", w)[0] in known)
            channels.append([first, *timed])
        return channels

    def _waits(self, statement: str, kind: str) -> float:
        """How often a statement waits the listed time."""
        slopes = (
            sum(self._slope(word, kind) for word in words if self._depends(word, kind))
            for words in self._timed(statement)
        )
        return max(slopes, key=abs, default=0.0)

    def _depends(self, word: str, kind: str) -> bool:
        names, seen = set(re.findall(r"[A-Za-z_]\w*", word)), set[str]()
        while names - seen:
            seen.add(name := (names - seen).pop())
            names.update(re.findall(r"[A-Za-z_]\w*", self._formulas.get(name, "")))
        return any(self._lists.get(name) == kind for name in names)

    def _slope(self, word: str, kind: str) -> float:
        return self._value(word, {kind: 2.0}) - self._value(word, {kind: 1.0})

    def _value(self, word: str, listed: dict[str, float] | None = None) -> float:
        def stored(name: str) -> float:
            if parameter := _PARAMETER.fullmatch(name):
                value = self._acqus.element(parameter[1].upper(), int(parameter[2]))
                return value * (1e-6 if parameter[1] == "p" else 1.0)
            return (listed or {})[self._lists[name]]

        try:
            return evaluate(_in_seconds(word), resolver(self._formulas, stored))
        except ValueError:
            raise ValueError(f"the length of '{word[:40]}' cannot be worked out") from None


def _first_word(statement: str) -> str:
    return re.split(r"[\s:)]", statement)[0]


def _in_seconds(text: str) -> str:
    """Without the indices of lists, and with times such as 30m as plain numbers."""
    text = re.sub(r"\[[^\]]*\]|\^", "", text)
    return _TIME.sub(lambda m: repr(to_si(f"{m[1]}{m[2].rstrip('s')}s", "s")), text)
