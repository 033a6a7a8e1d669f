"""Checks of a plugin that derives quantities."""

import dataclasses
import functools
from unittest import SkipTest

import numpy as np

from .._analysis.findings import analyse
from .._analysis.quantities import checked
from .._data.pipeline import PlainPipeline
from .._data.quantity import Quantity
from .._pipeline.run import planned, prepare_one
from .._pipeline.solving import solve
from .._pipeline.summary import stack_of_one
from .._plugins.quantity import DerivedQuantity, Distributions
from .._plugins.registry import Registry
from .._simulations import simulate
from ._assertions import require, untouched
from ._suite import Subject, Suite

SUITE = Suite()
_GAINS = (1.0, 0.5, 0.0)
_OPTIONS = {"rock": "sandstone", "bulk_volume": 100.0, "calibration": 1.0, "relaxivity": 1e-5}


@functools.cache
def _stack(problem: str, gains: tuple[float, ...]) -> Distributions:
    """One solution times each gain, as the analysis hands them to a plugin."""
    pipeline = PlainPipeline(weight=0.1, options=_OPTIONS)
    plan, measurement = planned(pipeline, simulate(problem), Registry())
    processed, posed = prepare_one(plan, measurement)
    one, handed = stack_of_one(plan, processed, posed, solve(plan, posed)), []
    x, fit = (np.multiply.outer(gains, values[0]) for values in (one.x, one.fit))
    left, noise = (values.repeat(len(gains), axis=0) for values in (one.residual, one.noise))
    solved = dataclasses.replace(one, x=x, data=fit + left, residual=left, noise=noise)

    class Recorder(DerivedQuantity):
        name = "recorder"

        def derive(self, found: Distributions) -> list[Quantity]:
            handed.append(found)
            return []

    analyse(solved, plan.analysis, plan.analysis.regions_on(posed.grids), plugins=[Recorder()])
    return handed[0]


def _derived(subject: Subject[DerivedQuantity], gains: tuple[float, ...]) -> list[Quantity]:
    """For the first of a decay, a map with T1 and one with diffusion that it applies to."""
    for problem in ("t2", "t1t2", "t1dt2"):
        found = dataclasses.replace(_stack(problem, gains), diagnostics=[], refused={})
        with np.errstate(all="ignore"), untouched(x=found.x):
            own = list(subject.plugin.derive(found))
        require(all(isinstance(one, Quantity) for one in own), "`derive` must give quantities")
        try:
            checked(own, found)
        except ValueError as error:
            require(False, str(error))
        if own:
            return own
    raise SkipTest("it applies to none of the kit's distributions: set its options")


@SUITE.always
def intervals_hold_values(subject: Subject[DerivedQuantity]) -> None:
    """Each quantity has a free name and a value for each item, which lies inside its interval."""
    for one in _derived(subject, _GAINS):
        low, high = (one.values, one.values) if one.ends is None else one.ends.T
        slack = 1e-9 * np.abs(one.values)
        outside = (low > one.values + slack) | (high < one.values - slack)
        require(not outside.any(), f"'{one.name}' lies outside its own interval")


@SUITE.always
def items_apart(subject: Subject[DerivedQuantity]) -> None:
    """An item gets in a stack what it gets alone, and the same columns even if it is zero."""
    together = _derived(subject, _GAINS)
    for k, gain in enumerate(_GAINS):
        alone = _derived(subject, (gain,))
        names = [[list(one.columns) for one in own] for own in (alone, together)]
        require(names[0] == names[1], "which quantities it gives depends on the amplitudes")
        for one, among in zip(alone, together, strict=True):
            same = np.allclose(one.values, among.values[k], rtol=1e-6, atol=0, equal_nan=True)
            require(same, f"'{one.name}' of an item depends on the other items")
