import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _flags as flags
from .. import _imaging_flags as imaging
from .._imaging_flags import text
from .._pipeline_flags import pipeline_flags

if TYPE_CHECKING:
    from ..._api.result import Pipeline


@pipeline_flags(
    *("model", "solver", "preconditioner", "factorization", "weight", "settings"),
    *("reader", "item", "axis", "time_unit"),
)
def mri(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="A scan in .npz, .npy, .mat, zarr, .h5 or .cfl; or two, with --shifts. A "
            "pipeline's .toml may come first.",
        ),
    ],
    *,
    output: flags.Output = None,
    penalty: Annotated[
        str | None, text("--penalty", "NAME", "tv (the default), wavelet, lasso, or another.")
    ] = None,
    pipeline: "Pipeline",
    variable: Annotated[
        str | None, text("--variable", "NAME", "The signal's name, in a file of several arrays.")
    ] = None,
    dims: Annotated[
        str | None,
        text("--dims", "NAMES", "The order, of readout,phase,shot,phase2,slice,coil,echo,repeat."),
    ] = None,
    encoding: Annotated[
        str | None,
        text("--encoding", "KIND", "2d (slices), 3d or rotating, if the guess is wrong."),
    ] = None,
    trajectory: Annotated[
        str | None,
        text("--trajectory", "FILE", "Each sample's place: in 1/m with --fov, else in 1/fov."),
    ] = None,
    dwell: Annotated[str | None, text("--dwell", "TIME", "The time between samples: 50us.")] = None,
    fov: Annotated[
        str | None, text("--fov", "LENGTHS", "The field of view: 192mm, or one for each of x,y,z.")
    ] = None,
    shifts: Annotated[
        str | None,
        text("--shifts", "TIMES", "Two scans' readout shifts, to estimate B0: 1us,50us."),
    ] = None,
    slices: Annotated[
        str | None, text("--slice", "NUMBERS", "Only these slices, from 0: 5 or 4,5,6.")
    ] = None,
    angle_step: Annotated[
        str | None, text("--angle-step", "DEGREES", "A rotating field's turn between rows.")
    ] = None,
    pixels: Annotated[
        str | None, text("--pixels", "N", "The image's size, for a trajectory or a rotating field.")
    ] = None,
    field: imaging.Field = None,
    field_variable: imaging.FieldVariable = None,
    field_unit: imaging.FieldUnit = None,
    field_step: imaging.FieldStep = None,
    field_slice: imaging.FieldSlice = None,
    nifti: Annotated[
        Path | None, text("--nifti", "OUT.nii.gz", "Write the magnitude here.")
    ] = None,
    png: Annotated[Path | None, text("--png", "OUT.png", "Write the slices side by side.")] = None,
    plugin: flags.PluginFiles = None,
    report: flags.Report = None,
    as_json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    print_pipeline: flags.PrintPipeline = False,
) -> None:
    """Reconstruct an MRI scan, on any trajectory or from a rotating field, into an image."""
    from .._jobs import Switches, execute_stages, stage_from_flags

    given = {
        "solver.penalty": penalty,
        "reader.variable": variable,
        "reader.dims": dims,
        "reader.encoding": encoding,
        "reader.trajectory": trajectory,
        "reader.dwell": dwell,
        "reader.fov": fov,
        "reader.angle_step": angle_step,
        "reader.field": field,
        "reader.field_variable": field_variable,
        "reader.field_unit": field_unit,
        "reader.field_step": field_step,
        "reader.field_slice": field_slice,
        "model.shifts": shifts,
        "model.slices": slices,
        "model.pixels": pixels,
    }
    options = {key: value for key, value in given.items() if value is not None}
    pipeline = _with_options(dataclasses.replace(pipeline, imaging=True), options, paths[0])
    stage = stage_from_flags("mri", paths[0], pipeline, png=png, nifti=nifti)
    switches = Switches(
        plugin=plugin, overwrite=overwrite, as_json=as_json, print_pipeline=print_pipeline
    )
    execute_stages(stage, switches, output, report)


def _with_options(pipeline: "Pipeline", options: dict[str, str], first: Path) -> "Pipeline":
    """The last of two keys for one option counts. Flags outrank a file, and --set the flags."""
    if first.suffix.lower() == ".toml":
        return pipeline.changed(options)
    return dataclasses.replace(pipeline, options={**options, **pipeline.options})
