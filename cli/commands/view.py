import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..._base.errors import import_extra
from .. import _flags as flags
from .._pipeline_flags import ANALYSIS, PREPARING, READING, SOLVING, pipeline_flags

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(*READING, *PREPARING, *SOLVING, *ANALYSIS)
def view(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[INPUT...]", help="Files, folders or stored results to open."),
    ] = None,
    *,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Listen here; 0 takes a free port.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    pipeline: "Pipeline",
    imaging: flags.Imaging = False,
    plugin: flags.PluginFiles = None,
) -> None:
    """Work on measurements by hand, in a browser. The other flags set where the page starts."""
    from .._terminal import load_registry

    import_extra("bokeh", "view")
    from .._view.server import serve

    load_registry(plugin)
    start = dataclasses.replace(pipeline, input=(), imaging=imaging)
    serve(paths or [], start, plugin or [], port, browser=not no_browser)
