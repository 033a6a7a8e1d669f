"""Hands a result over: store, report, printed summary and exit status."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from .._api.result import Result
from .._base.types import STANDARD_STREAM
from .._data.summary import Summary, diagnostics_in
from .._present.text.parts import short_table
from .._present.text.summary import shown_diagnostics, summary_rows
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
        show(result.summary, self.as_json, [("Saved", self.output), ("Report", self.report)])
        leave([result.summary], self.strict)


def leave(summaries: Sequence[Summary], strict: bool) -> None:
    """Exit with 3 unless all converged; if `strict`, with 4 at any doubt or assumption."""
    if not all(summary["converged"] for summary in summaries):
        raise typer.Exit(NOT_CONVERGED)
    assumed = any(one.assumption for summary in summaries for one in diagnostics_in(summary))
    if strict and (assumed or any(summary.get("verdict") != "sound" for summary in summaries)):
        raise typer.Exit(NOT_SOUND)


def show(summary: Summary, as_json: bool, written: Sequence[tuple[str, Path | None]] = ()) -> None:
    """Of a result, a series or fits. `written` labels the outputs, of which one may be stdout."""
    warn(shown_diagnostics(summary, "doubt"))
    with for_people(path for _, path in written):
        if as_json:
            print_json(summary)
        else:
            print_summary(
                summary, [(n, str(to)) for n, to in written if to and to != STANDARD_STREAM]
            )


def print_summary(summary: Summary, more: Iterable[tuple[str, str]] = ()) -> None:
    print_table([*summary_rows(summary), *more])
    if parts := short_table(summary):
        typer.echo()
        print_table(parts)
