"""Hands a result over: store, report, printed summary and exit status."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import typer

from .._errors import InputError
from .._result import Result
from .._storage.atomic import check_target
from ._parts import short_table
from ._summary import summary_rows
from ._terminal import print_json, print_table, warn

NOT_CONVERGED = 3


def check_outputs(
    outputs: Iterable[Path | None], overwrite: bool, inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Refuse, before any work, outputs that are taken or would replace an input or each other."""
    taken = [Path(path).resolve() for path in inputs]
    for path in filter(None, outputs):
        if any(other.is_relative_to(path.resolve()) for other in taken):
            raise InputError(f"{path} is also an input or another output. Choose another name.")
        check_target(path, overwrite)
        taken.append(path.resolve())


@dataclass(frozen=True)
class Delivery:
    output: Path | None
    report: Path | None = None
    as_json: bool = False
    overwrite: bool = False

    def check(self, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
        check_outputs([self.output, self.report], self.overwrite, inputs)

    def write(self, result: Result) -> None:
        if self.output:
            result.save(self.output, overwrite=self.overwrite)
        if self.report:
            from ._report.page import write_page
            from ._report.result import result_page

            write_page(self.report, result_page(result), self.overwrite)

    def deliver(self, result: Result) -> None:
        """Write and print; exit with status 3 if the result did not converge."""
        self.write(result)
        warn(result.summary["warnings"])
        if self.as_json:
            print_json(result.summary)
        else:
            written = [("Saved", self.output), ("Report", self.report)]
            print_summary(result, [(label, str(path)) for label, path in written if path])
        if not result.summary["converged"]:
            raise typer.Exit(NOT_CONVERGED)


def print_summary(result: Result, more: Iterable[tuple[str, str]] = ()) -> None:
    notes = [("Done" if k == 0 else "", note) for k, note in enumerate(result.summary["notes"])]
    print_table([*summary_rows(result.summary), *notes, *more])
    if parts := short_table(result.summary):
        typer.echo()
        print_table(parts)
