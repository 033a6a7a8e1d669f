"""Runs the conformance kit for `unspin plugins check`, and words its verdicts."""

import traceback
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from unittest import SkipTest

import typer

from .._base.errors import InputError
from .._pipeline.routing import configure
from .._plugins.experiment import Hints
from .._plugins.offers import Entry
from .._plugins.plugin import Plugin
from .._plugins.registry import Registry
from ..testing import Check, checks_for
from ._terminal import printable

Verdict = dict[str, str]


def refuse_stand_in(registry: Registry, entries: Sequence[Entry], files: Sequence[Path]) -> None:
    """A plugin in a file must not seem to pass because its installed namesake does."""
    for entry in entries:
        for file in files:
            if (file.name, entry.plugin.name) in registry.left_out:
                raise InputError(
                    f"'{entry.plugin.name}' of {file} is left out, so the one of {entry.origin} "
                    "would be checked in its place. Rename it, or leave out --plugin."
                )


def check_all(
    entries: Sequence[Entry],
    settings: Mapping[str, str],
    samples: Sequence[Path],
    hints: Hints,
    files: Sequence[Path],
    quiet: bool,
) -> list[Verdict]:
    """Unless `quiet`, each verdict is printed as it comes."""
    instances = configure(settings, {entry.plugin.kind: entry.plugin for entry in entries})
    verdicts = []
    for entry in entries:
        plugin = instances[entry.plugin.kind]
        checks = checks_for(plugin, samples=samples, hints=hints, plugins=files)
        width = max(len(check.name) for check in checks)
        if not quiet:
            origin = f"{entry.origin} {entry.version}".strip()
            typer.echo(printable(f"{plugin.name}: {plugin.kind} from {origin}"))
        for check in checks:
            verdicts.append(verdict := _judge(plugin, check))
            if not quiet:
                _print(verdict, width)
    return verdicts


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict["status"] for verdict in verdicts)
    shown = [status for status in ("passed", "failed", "skipped") if counts[status]]
    advice = " Give a file to try it on with --sample." if counts["skipped"] else ""
    return ", ".join(f"{counts[status]} {status}" for status in shown) + "." + advice


def _judge(plugin: Plugin, check: Check) -> Verdict:
    status, message = "passed", ""
    try:
        check.run()
    except SkipTest as reason:
        status, message = "skipped", str(reason)
    except (Exception, SystemExit) as error:
        status, message = "failed", _explain(error, plugin)
    return {
        "plugin": plugin.name,
        "kind": plugin.kind,
        "name": check.name,
        "description": check.description,
        "status": status,
        "message": message,
    }


def _explain(error: BaseException, plugin: Plugin) -> str:
    """The error, and the last line of the plugin's own module that led to it."""
    text = str(error)
    if not (text and isinstance(error, AssertionError)):
        text = f"{type(error).__name__}: {text}"
    own = [
        f" [{Path(frame.f_code.co_filename).name}, line {line}]"
        for frame, line in traceback.walk_tb((error.__cause__ or error).__traceback__)
        if frame.f_globals.get("__name__") == type(plugin).__module__
    ]
    return text + "".join(own[-1:])


def _print(verdict: Verdict, width: int) -> None:
    status = verdict["status"].replace("failed", "FAILED")
    typer.echo(f"  {status:7}  {verdict['name']:{width}}  {verdict['description']}")
    if verdict["message"]:
        typer.echo(f"  {'':7}  {'':{width}}  -> {printable(verdict['message'])}")
