from typing import TYPE_CHECKING

from .. import _flags as flags
from .._pipeline_flags import READING, pipeline_flags, reading_keywords

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(*READING, "settings", takes_file=False)
def info(
    path: flags.Input,
    *,
    pipeline: "Pipeline",
    imaging: flags.Imaging = False,
    plugin: flags.PluginFiles = None,
    as_json: flags.Json = False,
) -> None:
    """Show what is understood of a file or folder, and for a stored result its summary."""
    import typer

    from ... import info as describe
    from ..._present.text.description import description_rows
    from ..._present.text.summary import shown_diagnostics
    from .._delivery import print_summary, show
    from .._terminal import load_registry, print_json, print_table, progress, warn

    load_registry(plugin)
    reading = reading_keywords(pipeline) | {"imaging": imaging}
    with progress() as say:
        say("Reading the input")
        described = describe(path, plugins=plugin or (), **reading)
    if "items" in described:
        return show(described, as_json)
    summary = described["summary"]
    warn(shown_diagnostics(summary, "doubt") if summary else described["warnings"])
    if as_json:
        print_json(described)
    elif summary:
        # The summary repeats the reader's notes.
        print_table(description_rows(described | {"notes": ()}))
        typer.echo()
        print_summary(summary)
    else:
        print_table(description_rows(described))
