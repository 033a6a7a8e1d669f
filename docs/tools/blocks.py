"""The fenced blocks of a page, and the commands of a `console` block."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass

BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


@dataclass(frozen=True)
class Shown:
    """Output as a page shows it, and where it stands in the page's text."""

    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Command:
    words: list[str]
    status: int
    shown: Shown


def words_of(line: str) -> list[str]:
    return shlex.split(line.replace("\\\n", " "), comments=True)


def commands_of(block: re.Match[str]) -> Iterator[Command]:
    """A command is to exit with 0, unless it ends in a comment such as `# exit status 2`."""
    for found in _COMMAND.finditer(block.string, *block.span(3)):
        status = re.search(r"# exit status (\d+)$", found[1])
        shown = Shown(found[2], *found.span(2))
        yield Command(words_of(found[1]), int(status[1]) if status else 0, shown)
