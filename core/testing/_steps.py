"""Checks of a step."""

import copy
from unittest import SkipTest

import numpy as np

from .._base.errors import InputError
from .._data.measurement import Measurement
from .._plugins.experiment import Step
from . import _cases
from ._assertions import ROUNDING, SCALES, require, require_near, require_storable, untouched
from ._samples import given_measurements, rescaled
from ._suite import Subject, Suite, overrides

SUITE = Suite()


def _apply(step: Step, measurement: Measurement) -> Measurement:
    after = step.apply(copy.deepcopy(measurement))
    require(isinstance(after, Measurement), "`apply` must return a Measurement")
    return after


def _pairs(subject: Subject[Step]) -> list[tuple[Measurement, Measurement]]:
    """Measurements before and after. It may refuse those of the kit, but not the author's."""
    pairs = []
    for before in given_measurements(subject) or _cases.measurements():
        try:
            pairs.append((before, _apply(subject.plugin, before)))
        except InputError:
            if subject.samples:
                raise
    if not pairs:
        raise SkipTest("it refuses the kit's measurements: give a sample, or set its options")
    return pairs


@SUITE.always
def keeps_the_record(subject: Subject[Step]) -> None:
    """It keeps the notes and metadata that were there, and notes any change to the signal."""
    for before, after in _pairs(subject):
        require(
            set(before.notes) <= set(after.notes) and set(before.metadata) <= set(after.metadata),
            "it loses notes or metadata; return `measurement.changed(...)`",
        )
        require_storable(after.metadata, "`metadata`")
        require(
            np.array_equal(before.signal, after.signal)
            or len(after.notes + after.warnings) > len(before.notes + before.warnings),
            "it changes the signal and does not say so; pass `note=` to `changed`",
        )


@SUITE.when(lambda step: not step.alters)
def only_observes(subject: Subject[Step]) -> None:
    """It declares that it does not alter the signal, so it must not: it runs on raw data."""
    for before, after in _pairs(subject):
        require(np.array_equal(before.signal, after.signal), "it alters the signal")


@SUITE.always
def scale_equivariance(subject: Subject[Step]) -> None:
    """It does the same at any scale of the signal, and the noise keeps in step."""
    for before, after in _pairs(subject):
        size = np.linalg.norm(after.signal)
        for scale in SCALES:
            other = _apply(subject.plugin, rescaled(before, scale))
            # Compared at equal norm, since a step may normalize.
            gain = np.linalg.norm(other.signal) / size
            fault = f"with the signal times {scale:.0e} its result changes"
            require(gain > 0, fault)
            require_near(other.signal / gain, after.signal, 1e-6, fault)
            noises = np.array([other.noise or 0.0]) / gain, np.array([after.noise or 0.0])
            require_near(*noises, 1e-6, f"{fault} in its noise")


@SUITE.always
def inputs_untouched(subject: Subject[Step]) -> None:
    """It leaves the measurement that it was given as it was."""
    for before, _ in _pairs(subject):
        with untouched(measurement=before):
            subject.plugin.apply(before)


@SUITE.always
def determinism(subject: Subject[Step]) -> None:
    """The same measurement gives the same result."""
    for before, after in _pairs(subject):
        again = _apply(subject.plugin, before)
        require_near(again.signal, after.signal, ROUNDING, "a second run gives another signal")


@SUITE.when(lambda step: overrides(step, Step.apply_many) or overrides(step, Step.settle))
def many_items(subject: Subject[Step]) -> None:
    """Once it has settled on a series, `apply_many` does to each item what `apply` does."""
    for before, _ in _pairs(subject):
        if before.series_shape:
            continue
        turn = np.exp(0.5j) if np.iscomplexobj(before.signal) else 1.0
        items = [before.changed(signal=gain * before.signal) for gain in (1, 0.5 * turn, 3)]
        series = before.changed(signal=np.stack([item.signal for item in items]))
        with untouched(series=series):
            step = subject.plugin.settle(series)
            require(isinstance(step, Step), "`settle` must return a step")
            together = step.apply_many(series)
        if together is None:
            continue
        alone = [_apply(step, item) for item in items]
        fault = "`apply_many` and `apply` differ"
        require_near(together.signal, np.array([m.signal for m in alone]), 1e-8, fault)
        noises = np.nan_to_num(together.arrays.get("noise", [together.noise or 0.0] * len(items)))
        wanted = np.array([m.noise or 0.0 for m in alone])
        require_near(noises, wanted, 1e-8, f"{fault} in the noise")
