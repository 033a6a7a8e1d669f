"""Hands a result over: store, report, printed summary and exit status."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from .._api.result import Result
from .._base.types import STANDARD_STREAM
from .._present.text.parts import short_table
from .._present.text.series import median_rows, method_rows
from .._present.text.summary import summary_rows
from .._storage.atomic import check_outputs, check_target
from ._terminal import for_people, print_json, print_table, warn

NOT_CONVERGED, NOT_SOUND = 3, 4


@dataclass(frozen=True)
class Delivery:
    output: Path | None
    report: Path | None = None
    as_json: bool = False
    overwrite: bool = False
    strict: bool = False

    def check(self, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
        if self.report == STANDARD_STREAM:
            check_target(self.report, self.overwrite)
        check_outputs([self.output, self.report], self.overwrite, inputs)

    def write(self, result: Result) -> None:
        if self.output == STANDARD_STREAM:
            result.export(self.output)
        elif self.output:
            result.save(self.output, overwrite=self.overwrite)
        if self.report:
            result.report(self.report, overwrite=self.overwrite)

    def deliver(self, result: Result) -> None:
        """Write and print, and then exit as `leave` does."""
        self.write(result)
        warn(result.summary["warnings"])
        written = [("Saved", self.output), ("Report", self.report)]
        with for_people([self.output]):
            if self.as_json:
                print_json(result.summary)
            else:
                print_summary(result.summary, [(name, str(to)) for name, to in written if to])
        leave([result.summary], self.strict)


def leave(summaries: Sequence[Mapping[str, Any]], strict: bool) -> None:
    """Exit with status 3 unless all converged; and if `strict`, with 4 unless all are sound."""
    if not all(summary["converged"] for summary in summaries):
        raise typer.Exit(NOT_CONVERGED)
    if strict and any(summary.get("verdict") != "sound" for summary in summaries):
        raise typer.Exit(NOT_SOUND)


def print_summary(summary: Mapping[str, Any], more: Iterable[tuple[str, str]] = ()) -> None:
    notes = [("Done" if k == 0 else "", note) for k, note in enumerate(summary["notes"])]
    print_table([*summary_rows(summary), *notes, *more])
    if parts := short_table(summary):
        typer.echo()
        print_table(parts)


def show_series(
    summary: Mapping[str, Any], as_json: bool, more: Iterable[tuple[str, str]] = ()
) -> None:
    warn(summary["warnings"])
    if as_json:
        print_json(summary)
        return
    notes = [("Done" if k == 0 else "", note) for k, note in enumerate(summary["notes"])]
    print_table([*method_rows(summary), *median_rows(summary), *notes, *more])
