"""Runs a page as its reader would, block by block, in the working folder.

| block | what is done |
|---|---|
| any with `title="NAME"` | It is written to that file. |
| `python` | It is executed, in a namespace that the page shares. |
| `output` | It is what the `python` block before it prints. |
| `console` | Each command after a `$` is run. Any lines below it are what it prints. |
| `sh` | It needs a network or a person, so only the flags of its `unspin` commands are parsed. |

`unspin` commands may be joined by `|`, and end in `> FILE`. `curl` takes a copy from the sample
data, so nothing is downloaded.
"""

import contextlib
import io
import itertools
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import typer.main
from typer.testing import CliRunner

from unspin.cli._app import app

from .blocks import BLOCK, Command, Shown, commands_of, words_of
from .installer import OFFLINE, spare_pip
from .samples import DATA, copy_of

_MEASURED = "$UNSPIN_SAMPLE_DATA"
_INSTALLED = "installed-plugins"


class _NoData(Exception):
    """The sample data are not on this machine."""


@dataclass
class Run:
    """`outputs` pairs what the page shows with what was printed.

    Without the sample data the run is not `whole`: it leaves out the commands that name them, and
    ends at the first download. `program` runs the commands; without one they run in this process,
    which is quicker.
    """

    page: Path
    program: Sequence[str | Path] = ()
    outputs: list[tuple[Shown, str]] = field(default_factory=list)
    whole: bool = True
    _names: dict[str, Any] = field(default_factory=lambda: {"__name__": "__main__"})
    _printed: str = ""

    def __post_init__(self) -> None:
        matplotlib.use("agg")  # A page that uses pyplot is to open no window.
        with contextlib.suppress(_NoData):
            for block in BLOCK.finditer(self.page.read_text(encoding="utf-8")):
                self._take(block)

    def _take(self, block: re.Match[str]) -> None:
        language, title, body = block.groups()
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(body, self.page.name, "exec"), self._names)
            self._printed = printed.getvalue()
        elif language == "output":
            self.outputs.append((Shown(body, *block.span(3)), self._printed))
        elif language == "console":
            for command in commands_of(block):
                self._command(command)
        elif language == "sh":
            for line in re.findall(r"^unspin ((?:.*\\\n)*.*)", body, re.MULTILINE):
                for part in line.partition(" > ")[0].split(" | unspin "):
                    _parse(words_of(part))

    def _command(self, command: Command) -> None:
        program, *words = command.words
        if (program == "curl" or any(_MEASURED in word for word in words)) and not DATA.is_dir():
            self.whole = False
            if program == "curl":
                raise _NoData
            return
        run = {"unspin": self._unspin, "curl": _download, "pip": self._pip}[program]
        status, printed = run([word.replace(_MEASURED, str(DATA)) for word in words])
        if status != command.status:
            raise AssertionError(f"{' '.join(command.words)} exited with {status}:\n{printed}")
        if command.shown.text.strip():
            self.outputs.append((command.shown, printed))

    def _unspin(self, words: list[str], given: str = "") -> tuple[int, str]:
        own = list(itertools.takewhile(lambda word: word not in ("|", ">"), words))
        rest = words[len(own) :]
        if self.program and not rest:
            return _call(*self.program, *own, given=given)
        ran = CliRunner().invoke(app, own, input=given, catch_exceptions=False)
        if ran.exit_code or not rest:
            return ran.exit_code, ran.output
        if rest[:2] == ["|", "unspin"]:
            return self._unspin(rest[2:], ran.stdout)
        _, name = rest
        Path(name).write_text(ran.stdout, encoding="utf-8")
        return 0, ran.stderr

    def _pip(self, words: list[str]) -> tuple[int, str]:
        """Installs into a folder that only this page's later commands see."""
        self.program = self.program or [sys.executable, "-m", "unspin.cli"]
        flags = [*OFFLINE, "--no-deps", "--target", _INSTALLED]
        return _call(sys.executable, "-m", "pip", *words, *flags)


def _call(*words: str | Path, given: str = "") -> tuple[int, str]:
    installed = str(Path(_INSTALLED).resolve())
    paths = filter(None, [installed, os.environ.get("PYTHONPATH"), *spare_pip()])
    variables = {"PYTHONPATH": os.pathsep.join(paths), "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}
    ran = subprocess.run(
        words,
        input=given,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    return ran.returncode, ran.stdout


def _download(words: list[str]) -> tuple[int, str]:
    address = words[-1]
    target = Path(words[words.index("-o") + 1] if "-o" in words else address.rpartition("/")[2])
    if "--create-dirs" in words:
        target.parent.mkdir(exist_ok=True)
    shutil.copyfile(copy_of(address), target)
    return 0, ""


def _parse(words: list[str]) -> None:
    command: Any = typer.main.get_command(app)
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    command.make_context("unspin", words)
