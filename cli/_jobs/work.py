"""What each command checks, does and writes, for one stage without a sweep."""

import contextlib
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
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
from ..._present.export.formats import NIFTI, check_format, format_of
from ..._storage.disk import sibling
from ..._storage.groups import stored_kind
from ..._storage.series import FINISHED
from .._delivery import Delivery
from .._running import check_store_name
from .._terminal import warn

#: Each file with its label.
Written = list[tuple[str, Path]]
_READING = ("input", "axis_files", "background", "sheet", "along", "time_unit", "reader")
# More fits than this are of no use as a printed list, and their medians are shown instead.
_MOST_LISTED = 2_000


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


def is_batch(stage: Stage, switches: Switches) -> bool:
    """Whether it works through a series in chunks, as a fit does if it is asked for any of that."""
    return stage.command == "batch" or (
        stage.command == "fit"
        and bool(
            str(stage.pipeline.output).lower().rstrip("/").endswith((".zarr", *NIFTI))
            or stage.settings.keys() - {"components", "criterion", "by"}
            or switches.resume
            or switches.scheduler
        )
    )


def store_of(stage: Stage) -> Path | None:
    """The output, if that is the store of a series."""
    output = Path(stage.pipeline.output or "")
    is_fit_store = stage.command == "fit" and output.suffix.lower() == ".zarr"
    return output if stage.command == "batch" or is_fit_store else None


def check(stage: Stage, switches: Switches) -> None:
    """Refuse the command's own mistakes. Whether its outputs are free is another matter."""
    output, own, plugins = stage.pipeline.output, stage.settings, switches.plugin or ()
    if stage.command == "fit":
        from ..._fit.search import Request

        count = _components(stage)
        Request(None if count == "auto" else count, own.get("criterion", "bic"))
    if stage.command == "batch" and not output:
        raise InputError("A batch needs a store to write to. Name it, as in -o series.zarr.")
    if is_batch(stage, switches):
        for key in ("workers", "chunk"):
            if own.get(key, 1) < 1:
                raise InputError(f"`{key}` is {own[key]}. Give 1 or more.")
        for path in _exports(stage):
            check_format(path, "A series", switches.overwrite or "maps" in own, plugins)
    elif stage.command == "fit":
        if output:
            check_format(Path(output), "A fit", True, plugins)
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

    def finished(made: Any, **more: Any) -> tuple[Any, Written]:
        if report:
            told(f"Writing {report}")
            made.report(report, overwrite=overwrite, **more)
            written.append(("Report", report))
        return made, written

    made: Any
    if is_batch(stage, switches):
        maps, _ = own.pop("maps", ()), own.pop("export", ())
        own |= {"components": _components(stage)} if stage.command == "fit" else {}
        with _store(stage, switches.resume) as store:
            made = _batch(stage.command, store, fields | own, switches, told)
            written = written if store == output else []
            written += [file for to in _exports(stage) for file in export(made, to, maps=maps)]
            return finished(made, maps=maps)
    if stage.command == "fit":
        from ..._api.fit import fit

        # This sorts the options of --set into the reader's and the rest.
        measurement, asked = read_input(Pipeline.from_dict(fields), registry)
        fields = {key: value for key, value in asked.to_dict().items() if key not in _READING}
        own["components"] = _components(stage)
        is_shown_only = not (
            stage.outputs or switches.as_json or asked.item is not None or "by" in own
        )
        if (
            is_shown_only
            and own["components"] != "auto"
            and math.prod(measurement.series_shape) > _MOST_LISTED
        ):
            with _store(stage, switches.resume) as store:
                return _batch(
                    "fit", store, {**fields, **own, "input": measurement}, switches, told
                ), []
        made = fit(measurement, **own, **fields, plugins=plugins, progress=told)
        if output:
            written = [("Saved", file) for _, file in export(made, output)]
    else:
        made = public(Pipeline, stage.pipeline).run(plugins=plugins, progress=told)
        for key, path in own.items():
            written += export(made, Path(path), pixels=key == "png")
        Delivery(output, overwrite=overwrite).write(made)
    return finished(made)


def _exports(stage: Stage) -> list[Path]:
    output = [stage.pipeline.output] if stage.pipeline.output and not store_of(stage) else []
    return [Path(path) for path in (*output, *stage.settings.get("export", ()))]


@contextlib.contextmanager
def _store(stage: Stage, resume: bool) -> Iterator[Path]:
    """Where the series grows. A fit that keeps none has one beside its output for a while."""
    files = [path for path in stage.outputs if path != STANDARD_STREAM]
    if kept := store_of(stage):
        yield kept
    elif not files:
        with tempfile.TemporaryDirectory(prefix="unspin-") as folder:
            yield Path(folder, "fit.zarr")
    else:
        store = sibling(files[0], "{}.partial")
        # One that is finished is left where an export failed, and serves only to be resumed.
        if stored_kind(store) == FINISHED and not resume:
            shutil.rmtree(store)
        yield store
        shutil.rmtree(store)


def _batch(
    command: str, output: Path, fields: dict[str, Any], switches: Switches, told: Any
) -> Any:
    from ..._api.series import batch, fit_series

    try:
        return (batch if command == "batch" else fit_series)(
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
