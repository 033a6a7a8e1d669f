from typing import TYPE_CHECKING

from .. import _flags as flags
from .._pipeline_flags import ANALYSIS, PREPARING, READING, SOLVING, pipeline_flags

if TYPE_CHECKING:
    from ..._pipeline.spec import Pipeline


@pipeline_flags(*READING, *PREPARING, *SOLVING, *ANALYSIS)
def invert(
    path: flags.Input,
    *,
    output: flags.Output = None,
    pipeline: "Pipeline",
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Invert a relaxation or diffusion measurement into a distribution."""
    from ..._pipeline.run import run
    from .._delivery import Delivery
    from .._terminal import load_registry, progress

    delivery = Delivery(output, report, as_json, overwrite)
    delivery.check([*pipeline.input, *pipeline.axis_files])
    with progress() as show:
        result = run(pipeline, None, load_registry(plugin), show)
    delivery.deliver(result)
