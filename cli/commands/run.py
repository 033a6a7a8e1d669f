import functools
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._base.errors import InputError
from .. import _flags as flags

if TYPE_CHECKING:
    from ..._pipeline.stages import Stage


def run(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PIPELINE.toml|RESULT.zarr", help="A pipeline file, a result or a series."
        ),
    ],
    output: flags.Output = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key or an option: weight=10, solver.rank=8, sweep.weight=1,10; that of "
            "a stage as 2.weight=10.",
        ),
    ] = None,
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    strict: flags.Strict = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish a batch that was stopped.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run batches on this Dask cluster.")
    ] = None,
    print_pipeline: flags.PrintPipeline = False,
) -> None:
    """Run a pipeline file, or repeat a stored result or series."""
    from ... import Pipeline, Result, load
    from ..._api.result import public
    from ..._base.naming import naming
    from ..._pipeline.files import load_stages
    from ..._pipeline.repeat import repeated
    from ..._pipeline.stages import Stage, chained
    from ..._storage.atomic import recover
    from ..._storage.groups import stored_kind
    from .._jobs import Switches, Written, execute_stages
    from .._running import execute
    from .._terminal import load_registry

    changes, registry = flags.parse_settings(settings), load_registry(plugin)
    shared: dict[str, Any] = {
        "plugin": plugin,
        "as_json": as_json,
        "overwrite": overwrite,
        "strict": strict,
        "print_pipeline": print_pipeline,
    }
    switches = Switches(resume=resume, scheduler=scheduler, **shared)
    origin: dict[str, Any] = {"source": path, "registry": registry}
    recover(path)
    if stored_kind(path) == "measurement":
        raise InputError(f"{path} holds a measurement, and no run. Give it to `unspin invert`.")
    stored = load(path) if (path / "zarr.json").exists() else None
    if isinstance(stored, Result):
        with naming(str(path)):
            pipeline, measurement = repeated(stored, changes, registry)
        shared |= {"measurement": measurement, "work": functools.partial(stored.repeat, changes)}
        execute(public(Pipeline, pipeline), output=output, report=report, **shared, **origin)
    elif stored:
        from ..._batch.repeat import compared, stage_of

        def finish(made: Any, written: Written) -> tuple[Any, Written]:
            kept = [(label, file) for label, file in written if file.parent != Path(scratch)]
            return made if changes else compared(made, stored), kept

        with naming(str(path)):
            stage = stage_of(stored, changes)
        # A batch always fills a store, but a repeat keeps only those that it is given.
        with tempfile.TemporaryDirectory() as scratch:
            spare = Path(path.parent if print_pipeline else scratch, f"{path.stem}-again.zarr")
            output = output or Path(stage.pipeline.output or spare)
            execute_stages(stage, switches, output, report, finish=finish, **origin)
    else:
        with naming(str(path)):
            asked = load_stages(path)
            if isinstance(asked, Stage):
                asked = asked.changed(changes)
            else:
                asked = chained(
                    _changed(asked, changes, {"output": output, "report": report}), path
                )
        execute_stages(asked, switches, output, report, **origin)


def _changed(
    stages: list["Stage"], changes: dict[str, str], outputs: dict[str, Path | None]
) -> list["Stage"]:
    """Each change names its stage. The outputs are those of the last."""
    own: dict[str, dict[str, Any]] = {str(k): {} for k in range(1, len(stages) + 1)}
    for key, value in changes.items():
        number, _, name = key.partition(".")
        if number not in own or not name:
            raise InputError(
                f"'{key}' names no stage. Put a number from 1 to {len(stages)} before the key, as "
                f"in --set {len(stages)}.weight=1."
            )
        own[number][name] = value
    own[str(len(stages))] |= {key: to for key, to in outputs.items() if to}
    return [stage.changed(of_it) for stage, of_it in zip(stages, own.values(), strict=True)]
