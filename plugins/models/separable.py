import dataclasses
from collections.abc import Sequence

import numpy as np

from unspin.sdk import (
    Array,
    Diagnostic,
    Grid,
    InputError,
    Measurement,
    Model,
    Problem,
    Setup,
    option,
)

from ._few_points import FEW_POINTS, fit_few
from ._item_fit import fit_items
from ._kernel_fit import fit_jointly, fit_parameter, mimics_offset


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
        for k, kernel in enumerate(setup.kernels):
            times = measurement.axes[k].values
            names = [name for axis, name in _open_parameters(setup) if axis == k]
            for name in [name for name in names if mimics_offset(problem, kernel, name, times)]:
                warnings.append(_offset_or(name, kernel.parameters[name].nominal))
                names.remove(name)
            if setup.raw or not names:
                continue
            values = self._fitted(problem, setup, k, names, times)
            for name, value in values.items():
                notes.append(f"Fitted {name} = {value:.4g} on the {kernel.quantity} axis.")
                limits = setup.ranges.get((k, name), kernel.parameters[name])
                if value in {limits.low, limits.high} - {limits.nominal}:
                    warnings.append(_at_limit(kernel.name, name, value))
            kernels = list(setup.kernels)
            kernels[k] = dataclasses.replace(kernel, **values)
            setup = dataclasses.replace(setup, kernels=tuple(kernels))
            matrices[k] = kernels[k].matrix(times, setup.grids[k])
            problem = self._posed(measurement, setup, matrices)
        return problem.changed(notes=tuple(notes), warnings=tuple(warnings))

    def _fitted(
        self, problem: Problem, setup: Setup, axis: int, names: Sequence[str], times: Array
    ) -> dict[str, float]:
        kernel, name = setup.kernels[axis], names[0]
        if len(names) > 1:
            return fit_jointly(problem, axis, kernel, names, times)
        own = self._of_each(problem, setup, name, times, problem.data[None])
        if own is not None and not np.isnan(own[0]):
            return {name: own.item()}
        widened = setup.ranges.get((axis, name))
        return {name: fit_parameter(problem, axis, kernel, name, times, self.pulse_angle, widened)}

    def _of_each(
        self, problem: Problem, setup: Setup, name: str, times: Array, signals: Array
    ) -> Array | None:
        """The parameter of each of a stack of curves, where there is a quick way to it."""
        kernel = setup.kernels[0]
        if len(setup.kernels) > 1:
            return None
        if kernel.parameters[name].per_item:
            return fit_items(problem, kernel, name, times, signals)
        if len(times) not in FEW_POINTS or problem.offset or self.pulse_angle != "fit":
            return None
        limits = setup.ranges.get((0, name), kernel.parameters[name])
        return fit_few(problem, kernel, name, times, signals, limits)

    def fit_many(self, item: Measurement, signals: Array, setup: Setup) -> dict[str, Array] | None:
        """A value at the end of its range is NaN, to leave the item and its warning to `build`."""
        kernel, names = setup.kernels[0], [name for _, name in _open_parameters(setup)]
        if setup.raw or len(setup.kernels) > 1 or len(names) != 1:
            return None
        name, times, problem = names[0], item.axes[0].values, self._posed(item, setup)
        parameter = setup.ranges.get((0, name), kernel.parameters[name])
        if mimics_offset(problem, kernel, name, times):
            return None
        if (values := self._of_each(problem, setup, name, times, signals)) is None:
            return None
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


def _offset_or(name: str, nominal: float) -> Diagnostic:
    return Diagnostic(
        "offset-or-gamma",
        f"An offset cannot be told from {name}, which was taken as {nominal:g}. The total and the "
        f"offset rest on that. Give `{name}=…`, or no offset.",
        assumption=True,
    )


def _at_limit(kernel: str, name: str, value: float) -> Diagnostic:
    return Diagnostic(
        "parameter-at-limit",
        f"The fitted {name} is at the end of its range, {value:g}. Check that '{kernel}' is the "
        f"right kernel, or fix it with `{name}=…`.",
        values={name: value},
    )


def _open_parameters(setup: Setup) -> list[tuple[int, str]]:
    """The axis and the name of each parameter that is not set."""
    return [
        (k, name)
        for k, kernel in enumerate(setup.kernels)
        for name in kernel.parameters
        if getattr(kernel, name) is None
    ]
