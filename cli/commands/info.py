import dataclasses
from typing import TYPE_CHECKING

from .. import _flags as flags
from .._pipeline_flags import READING, pipeline_flags

if TYPE_CHECKING:
    from ..._pipeline.spec import Pipeline


@pipeline_flags(*READING, "settings")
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

    from ..._batch.series import load_series
    from ..._batch.store import SERIES_KINDS
    from ..._pipeline.reading import read_only
    from ..._storage.atomic import recover
    from ..._storage.groups import stored_kind
    from ..._storage.results import load
    from .._delivery import print_summary
    from .._description import describe, description_rows
    from .._series import show_series
    from .._terminal import load_registry, print_json, print_table, progress, warn

    recover(path)
    pipeline = dataclasses.replace(pipeline, imaging=imaging)
    kind = stored_kind(path)
    if kind in SERIES_KINDS:
        return show_series(load_series(path).summary, as_json)
    result = load(path) if kind == "result" else None
    if result:
        described = describe(result.measurement, result.pipeline.reader)
    else:
        with progress() as show:
            show("Reading the input")
            described = describe(*read_only(pipeline, load_registry(plugin)))
    warn(result.summary["warnings"] if result else described["warnings"])
    if as_json:
        print_json(described | {"summary": result.summary if result else None})
    elif result:
        # The summary repeats the reader's notes.
        print_table(description_rows(described | {"notes": ()}))
        typer.echo()
        print_summary(result)
    else:
        print_table(description_rows(described))
