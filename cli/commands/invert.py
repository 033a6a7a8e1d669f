from typing import TYPE_CHECKING

from .. import _flags as flags
from .._pipeline_flags import ANALYSIS, PREPARING, READING, SOLVING, pipeline_flags

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(
    *READING, "background", "item", *PREPARING, "model", *SOLVING, "start_from", *ANALYSIS
)
def invert(
    path: flags.Input,
    *,
    output: flags.Output = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
    print_pipeline: flags.PrintPipeline = False,
) -> None:
    """Invert a relaxation or diffusion measurement into a distribution."""
    from .._running import execute

    execute(
        pipeline,
        output=output,
        report=report,
        plugin=plugin,
        as_json=as_json,
        overwrite=overwrite,
        strict=strict,
        print_pipeline=print_pipeline,
    )
