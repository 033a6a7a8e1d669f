from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .._pipeline_flags import MEASURING, PREPARING, READING, SOLVING, pipeline_flags

if TYPE_CHECKING:
    from ..._api.result import Pipeline

_SAMPLE = "A measurement or a stored result; or a folder or series of repeats."


@pipeline_flags(*READING, "background", *PREPARING, *SOLVING, *MEASURING, takes_file=False)
def diff(
    a: Annotated[Path, typer.Argument(metavar="A", help=_SAMPLE)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The same for the other sample.")],
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Write the changes (.csv, or -) or the plot."
        ),
    ] = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
) -> None:
    """Say whether sample B differs from A, with an interval for the change in each quantity.

    With --rock, A is a saturated core and B the same core drained.
    """
    from ..._api.diff import difference_of, read_repeats
    from ..._base.types import STANDARD_STREAM
    from ..._present.export.formats import exporter_for
    from ..._present.text.difference import difference_rows, region_table
    from ..._present.text.summary import shown_diagnostics
    from .._delivery import Delivery, leave
    from .._terminal import for_people, load_registry, print_json, print_table, progress, warn

    registry = load_registry(plugin)
    if output:
        exporter_for(output, ["source", "table", "plot"], "A difference", plugin or ())
    Delivery(output, report, overwrite=overwrite).check([a, b, *pipeline._side_files])
    with progress() as show:
        (ours, read), (theirs, _) = (read_repeats(path, pipeline, registry) for path in (a, b))
        found = difference_of(read, ours, theirs, registry, show)
    if output:
        found.export(output, overwrite=overwrite, plugins=plugin or ())
    if report:
        found.report(report, overwrite=overwrite)
    warn(shown_diagnostics(found.summary, "doubt"))
    written = [("Saved", output), ("Report", report)]
    with for_people([output]):
        if as_json:
            print_json(found.summary)
        else:
            files = [(name, str(to)) for name, to in written if to and to != STANDARD_STREAM]
            print_table([*difference_rows(found.summary), *files])
            if regions := region_table(found.summary):
                typer.echo()
                print_table(regions)
    leave([found.summary], strict)
