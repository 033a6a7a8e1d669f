import dataclasses
from collections.abc import Sequence

import numpy as np

from unspin.sdk import Array, Grid, InputError, Measurement, Model, Problem, Setup, option

from ._item_fit import fit_items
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
        notes = ["The real part was inverted."] if np.iscomplexobj(measurement.signal) else []
        problem, warnings = self._posed(measurement, setup), []
        matrices = list(problem.factors or ())
        for k, name in _open_parameters(setup):
            kernel, times = setup.kernels[k], measurement.axes[k].values
            parameter = kernel.parameters[name]
            if mimics_offset(problem, kernel, name, times):
                warnings.append(
                    f"An offset cannot be told from {name}, which was taken as "
                    f"{parameter.nominal:g}. The total and the offset rest on that. Give --set "
                    f"{name}=…, or no offset. [offset-or-gamma]"
                )
                continue
            if setup.raw:
                continue
            if parameter.per_item and len(setup.kernels) == 1:
                value = fit_items(problem, kernel, name, times, problem.data[None]).item()
            else:
                value = fit_parameter(problem, k, kernel, name, times, self.pulse_angle)
            notes.append(f"Fitted {name} = {value:.4g} on the {kernel.quantity} axis.")
            if value in {parameter.low, parameter.high} - {parameter.nominal}:
                warnings.append(
                    f"The fitted {name} is at the end of its range, {value:g}. Check that "
                    f"'{kernel.name}' is the right kernel, or fix it with --set {name}=…. "
                    "[parameter-at-limit]"
                )
            kernels = list(setup.kernels)
            kernels[k] = dataclasses.replace(kernel, **{name: value})
            setup = dataclasses.replace(setup, kernels=tuple(kernels))
            matrices[k] = kernels[k].matrix(times, setup.grids[k])
            problem = self._posed(measurement, setup, matrices)
        return problem._changed(notes=tuple(notes), warnings=tuple(warnings))

    def _fit_many(self, item: Measurement, signals: Array, setup: Setup) -> dict[str, Array] | None:
        """A value at the end of its range is NaN, to leave the item and its warning to `build`."""
        kernel, names = setup.kernels[0], [name for _, name in _open_parameters(setup)]
        if setup.raw or len(setup.kernels) > 1 or len(names) != 1:
            return None
        name, times, problem = names[0], item.axes[0].values, self._posed(item, setup)
        parameter = kernel.parameters[name]
        if not parameter.per_item or mimics_offset(problem, kernel, name, times):
            return None
        values = fit_items(problem, kernel, name, times, signals)
        ends = list({parameter.low, parameter.high} - {parameter.nominal})
        return {name: np.where(np.isin(values, ends), np.nan, values)}

    def _posed(
        self, measurement: Measurement, setup: Setup, matrices: Sequence[Array] = ()
    ) -> Problem:
        """The problem with the nominal value for each parameter that is not set."""
        axes = list(
            zip(setup.kernels, (a.values for a in measurement.axes), setup.grids, strict=True)
        )
        grids = tuple(
            Grid(
                kernel.quantity,
                grid,
                kernel.unit,
                kernel=kernel.name,
                parameters={
                    name: parameter.nominal if (value := getattr(kernel, name)) is None else value
                    for name, parameter in kernel.parameters.items()
                },
                visible=kernel.visible_range(times),
            )
            for kernel, times, grid in axes
        )
        return Problem(
            list(matrices) or [kernel.matrix(times, grid) for kernel, times, grid in axes],
            measurement.signal.real,
            grids,
            covariance=measurement.variance,
            noise=measurement.noise,
            offset=self.offset,
        )


def _open_parameters(setup: Setup) -> list[tuple[int, str]]:
    """The axis and the name of each parameter that is not set."""
    return [
        (k, name)
        for k, kernel in enumerate(setup.kernels)
        for name in kernel.parameters
        if getattr(kernel, name) is None
    ]
