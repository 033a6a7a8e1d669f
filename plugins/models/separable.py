import dataclasses

import numpy as np

from unspin.operators import Separable
from unspin.sdk import Grid, InputError, Measurement, Model, Problem, Setup, option

from ._kernel_fit import fit_parameter, mimics_offset


class SeparableKernels(Model):
    """Relaxation and diffusion in any number of dimensions: one kernel an axis."""

    name = "separable"
    uses_kernels = True
    default_steps = ("phase", "restore-sign", "drop-echoes", "noise")
    default_solvers = ("me-dual", "primal-dual", "gcgls")

    pulse_angle: str = option(
        "fit",
        "find γ from the fit to all the data, or by matching the T2 marginal to the last row",
        choices=("fit", "marginal"),
    )

    offset: bool = option(False, "fit a constant beside the distribution, of either sign")

    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        if measurement.series_shape:
            raise InputError(
                f"The signal has shape {measurement.signal.shape} but {len(measurement.axes)} "
                "axis list(s). Give an axis for each dimension, or for a series use `unspin batch`."
            )
        notes = []
        if np.iscomplexobj(measurement.signal):
            notes.append("The real part was inverted.")
        kernels, axes = list(setup.kernels), [axis.values for axis in measurement.axes]
        matrices = [k.matrix(a, g) for k, a, g in zip(kernels, axes, setup.grids, strict=True)]

        def problem(warnings: tuple[str, ...] = ()) -> Problem:
            grids = tuple(
                Grid(
                    kernel.quantity,
                    grid,
                    kernel.unit,
                    kernel=kernel.name,
                    parameters={name: getattr(kernel, name) for name in kernel.parameters},
                    visible=kernel.visible_range(axis),
                )
                for kernel, axis, grid in zip(kernels, axes, setup.grids, strict=True)
            )
            return Problem(
                Separable(matrices),
                measurement.signal.real,
                grids,
                covariance=measurement.variance,
                noise=measurement.noise,
                offset=self.offset,
                notes=tuple(notes),
                warnings=warnings,
            )

        warnings: tuple[str, ...] = ()
        for k, kernel in enumerate(setup.kernels):
            for name, parameter in kernel.parameters.items():
                if getattr(kernel, name) is not None:
                    continue
                value = parameter.nominal
                if mimics_offset(problem(), kernel, name, axes[k]):
                    warnings += (
                        f"An offset cannot be told from {name}, which was taken as {value:g}. The "
                        f"total and the offset rest on that. Give --set {name}=…, or no offset.",
                    )
                elif not setup.raw:
                    value = fit_parameter(problem(), k, kernels[k], name, axes[k], self.pulse_angle)
                    notes.append(f"Fitted {name} = {value:.3f} on the {kernel.quantity} axis.")
                    if value in {parameter.low, parameter.high} - {parameter.nominal}:
                        warnings += (
                            f"The fitted {name} is at the end of its range, {value:g}. Check that "
                            f"'{kernel.name}' is the right kernel, or fix it with --set {name}=….",
                        )
                kernels[k] = dataclasses.replace(kernels[k], **{name: value})
                matrices[k] = kernels[k].matrix(axes[k], setup.grids[k])
        return problem(warnings)
