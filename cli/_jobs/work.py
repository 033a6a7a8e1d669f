"""What each command checks, does and writes, for one stage without a sweep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._api.result import Pipeline, public
from ..._base.errors import InputError
from ..._base.types import STANDARD_STREAM
from ..._data.diagnostic import Diagnostic
from ..._pipeline.reading import read_input
from ..._pipeline.stages import Stage
from ..._plugins.registry import Registry
from ..._present.export.formats import check_format, format_of
from .._delivery import Delivery
from .._running import check_store_name
from .._terminal import warn

#: Each file with its label.
Written = list[tuple[str, Path]]
_READING = ("input", "axis_files", "time_unit", "reader")


@dataclass(frozen=True, kw_only=True)
class Switches:
    """The flags that no file may set: they load code, connect, replace, or shape the answer."""

    plugin: Sequence[Path] | None = None
    scheduler: str | None = None
    resume: bool = False
    overwrite: bool = False
    strict: bool = False
    as_json: bool = False
    print_pipeline: bool = False


def check(stage: Stage, switches: Switches) -> None:
    """Refuse the command's own mistakes. Whether its outputs are free is another matter."""
    output, own, plugins = stage.pipeline.output, stage.settings, switches.plugin or ()
    if stage.command == "fit":
        from ..._fit.search import Request

        count = _components(stage)
        Request(None if count == "auto" else count, own.get("criterion", "bic"))
        if output:
            check_format(Path(output), "A fit", True, plugins)
    elif stage.command == "batch":
        if not output:
            raise InputError("A batch needs a store to write to. Name it, as in -o series.zarr.")
        for key in ("workers", "chunk"):
            if own.get(key, 1) < 1:
                raise InputError(f"`{key}` is {own[key]}. Give 1 or more.")
        for path in own.get("export", ()):
            check_format(Path(path), "A series", switches.overwrite, plugins)
    else:
        check_store_name(output)
        for key, endings in (("nifti", [".nii", ".nii.gz"]), ("png", [".png"])):
            if key in own:
                format_of(Path(own[key]), endings, "An image")
                check_format(Path(own[key]), "An image", True, plugins)


def perform(
    stage: Stage, switches: Switches, registry: Registry, told: Callable[[str], None]
) -> tuple[Any, Written]:
    """The result, series or fit, and the files that were written of it."""
    fields, plugins, overwrite = stage.pipeline.to_dict(), switches.plugin or (), switches.overwrite
    output, report = (
        Path(path) if (path := fields.pop(key, None)) else None for key in ("output", "report")
    )
    own = dict(stage.settings)
    written: Written = [("Saved", output)] if output else []

    def export(made: Any, path: Path, **more: Any) -> Written:
        told(f"Writing {path}")
        files = made.export(path, overwrite=overwrite, plugins=plugins, **more)
        return [("Wrote", file) for file in files or [STANDARD_STREAM]]

    made: Any
    if stage.command == "batch":
        exports = own.pop("export", ())
        made = _batch(output, fields | own, switches, told)
        written += [file for path in exports for file in export(made, Path(path))]
    elif stage.command == "fit":
        from ..._api.fit import fit

        # This sorts the options of --set into the reader's and the rest.
        measurement, asked = read_input(Pipeline.from_dict(fields), registry)
        fields = {key: value for key, value in asked.to_dict().items() if key not in _READING}
        own["components"] = _components(stage)
        made = fit(measurement, **own, **fields, plugins=plugins, progress=told)
        if output:
            written = [("Saved", file) for _, file in export(made, output)]
    else:
        made = public(Pipeline, stage.pipeline).run(plugins=plugins, progress=told)
        for key, path in own.items():
            written += export(made, Path(path), pixels=key == "png")
        Delivery(output, overwrite=overwrite).write(made)
    if report:
        told(f"Writing {report}")
        made.report(report, overwrite=overwrite)
        written.append(("Report", report))
    return made, written


def _batch(output: Any, fields: dict[str, Any], switches: Switches, told: Any) -> Any:
    from ..._api.series import batch

    try:
        return batch(
            fields.pop("input", []),
            output,
            scheduler=switches.scheduler,
            resume=switches.resume,
            overwrite=switches.overwrite,
            plugins=switches.plugin or (),
            progress=told,
            **fields,
        )
    except KeyboardInterrupt:
        warn([Diagnostic("stopped", "Stopped. Run the same command with --resume to go on.")])
        raise


def _components(stage: Stage) -> Any:
    asked = stage.settings.get("components")
    if asked not in (None, "auto") and not str(asked).isdecimal():
        raise InputError(f"Cannot read --components {asked}. Give a whole number, or auto.")
    return asked if asked in (None, "auto") else int(str(asked))
