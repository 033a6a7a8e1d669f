"""Whether the output that a page shows is what was printed, here or on another machine."""

import re
import textwrap

#: As the last line shown, it stands for all the rest.
MORE = "…"
_TOLERANCE = 0.02
_MESSAGE, _COLUMNS = re.compile(r"^(Warning|Error): .*(\n  \S.*)*", re.MULTILINE), 100
_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.(\d+))?(?:e([+-]?\d+))?)")
_PROGRESS = re.compile(r"^.* \(\d+ s\)\n", re.MULTILINE)
# The work of a solver, and the rounding errors that it leaves, differ between machines.
_WORK = re.compile(r"^(Converged +\w+).*")
_WORK_COLUMNS = {"factoring", "its error", "set-up", "solve", "seconds", "gap", "KKT", "from best"}
# The emptiest bin sets this one, and rounding sets that bin.
_WORK_COLUMNS |= {"condition before"}
_COUNT_COLUMNS, _COUNT_TOLERANCE = {"outer", "inner"}, 0.25


def as_shown(printed: str, shown: str) -> str:
    """What the page should show of `printed`: all of it, or as many lines as it shows now."""
    lines = _PROGRESS.sub("", printed.replace("\r\n", "\n")).strip("\n").split("\n")
    old = _unwrapped(shown)
    if old[-1:] == [MORE] and len(lines) >= len(old):
        lines = [*lines[: len(old) - 1], MORE]
    return "".join(f"{_wrapped(line.rstrip())}\n" for line in lines)


def _wrapped(line: str) -> str:
    """A long message goes on over indented lines, so that the name at its end can be seen."""
    if not _MESSAGE.match(line):
        return line
    return textwrap.fill(line, _COLUMNS, subsequent_indent="  ", break_on_hyphens=False)


def _unwrapped(text: str) -> list[str]:
    return _MESSAGE.sub(lambda found: found[0].replace("\n  ", " "), text).splitlines()


def agrees(shown: str, printed: str) -> bool:
    """Words must be equal, and numbers within 2% or a unit of the last digit. Times are ignored."""
    ours, theirs = _unwrapped(shown), _unwrapped(as_shown(printed, shown))
    headings: list[str] = []
    if len(ours) != len(theirs):
        return False
    for pair in zip(ours, theirs, strict=True):
        left, right = (re.split(r" {2,}", _WORK.sub(r"\1", line).strip()) for line in pair)
        if len(left) != len(right):
            return False
        names = headings if len(headings) == len(left) else [""] * len(left)
        if _WORK_COLUMNS.intersection(left):
            headings, names = left, [""] * len(left)
        for name, a, b in zip(names, left, right, strict=True):
            tolerance = _COUNT_TOLERANCE if name in _COUNT_COLUMNS else _TOLERANCE
            if name not in _WORK_COLUMNS and not _alike(a, b, tolerance):
                return False
    return True


def _alike(left: str, right: str, tolerance: float) -> bool:
    words = {_NUMBER.sub("0", text).replace("\\", "/") for text in (left, right)}
    numbers = zip(_NUMBER.findall(left), _NUMBER.findall(right), strict=True)
    return len(words) == 1 and all(_near(a, b, tolerance) for a, b in numbers)


def _near(left: tuple[str, str, str], right: tuple[str, str, str], tolerance: float) -> bool:
    a, b = (float(text.replace(",", "")) for text, _, _ in (left, right))
    return abs(a - b) <= max(1.001 * _unit(*left), 1.001 * _unit(*right), tolerance * abs(a))


def _unit(text: str, decimals: str, power: str) -> float:
    """That of the last digit. 13000 has been rounded, and a number of one digit may be a count."""
    if decimals or power:
        return 10.0 ** (int(power or 0) - len(decimals))
    zeros = len(text) - len(text.rstrip("0"))
    return 10.0**zeros if zeros > 1 else float(len(text) > 1)
