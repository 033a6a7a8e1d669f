"""The measurements that steps and models are tried on."""

import copy
from typing import Any

from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.reading import read_input
from ._suite import Subject


def given_measurements(subject: Subject[Any]) -> list[Measurement]:
    """Copies of the author's samples, since a faulty plugin may write to them."""
    hints = subject.hints
    return [
        copy.deepcopy(sample)
        if isinstance(sample, Measurement)
        else read_input(
            PlainPipeline(
                input=[str(sample)],
                kernels=hints.kernels,
                axis_files=[str(file) for file in hints.axes],
                time_unit=hints.time_unit,
                imaging=hints.imaging,
            ),
            subject.registry,
        )[0]
        for sample in subject.samples
    ]


def rescaled(measurement: Measurement, scale: float) -> Measurement:
    noise = measurement.noise and scale * measurement.noise
    return measurement.changed(signal=scale * measurement.signal, noise=noise)
