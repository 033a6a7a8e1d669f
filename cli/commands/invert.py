from .. import _flags as flags


def invert(
    path: flags.Input,
    output: flags.Output = None,
    kernel: flags.Kernels = None,
    axis: flags.AxisFiles = None,
    time_unit: flags.TimeUnit = None,
    reader: flags.ReaderName = None,
    grid: flags.Grids = None,
    steps: flags.Steps = None,
    solver: flags.SolverName = None,
    factorization: flags.FactorizationName = None,
    weight: flags.Weight = None,
    settings: flags.Settings = None,
    raw: flags.Raw = False,
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
) -> None:
    """Invert a relaxation or diffusion measurement into a distribution."""
    from ..._pipeline.run import run
    from ..._pipeline.spec import Pipeline
    from .._delivery import Delivery
    from .._terminal import load_registry, progress

    pipeline = Pipeline(
        input=[str(path)],
        axis_files=[str(file) for file in axis or ()],
        time_unit=time_unit,
        reader=reader,
        raw=raw,
        steps=steps,
        kernels=kernel or (),
        grids=grid or (),
        solver=solver,
        factorization=factorization,
        weight=weight,
        options=flags.parse_settings(settings),
    )
    delivery = Delivery(output, report, as_json, overwrite)
    delivery.check([*pipeline.input, *pipeline.axis_files])
    with progress() as show:
        result = run(pipeline, None, load_registry(plugin), show)
    delivery.deliver(result)
