"""Plans every run of a sweep before any of them starts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress
from .._base.types import STANDARD_STREAM
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._plugins.registry import Registry
from .changes import described
from .plan import Plan, check_names
from .reading import choose_reader, hints_of, read_input
from .run import planned


def plan_sweep(
    variants: Sequence[tuple[dict[str, Any], PlainPipeline]],
    measurement: Measurement | None,
    registry: Registry,
    progress: Progress = None,
) -> list[tuple[Plan, Measurement]]:
    """A plan for each variant, with its data. Variants that read alike share one reading."""
    read: dict[Any, Measurement] = {}
    plans = []
    for values, pipeline in variants:
        with naming(f"sweep {described(values)}" if values else ""):
            data = measurement
            if data is None and values and pipeline.input:
                if STANDARD_STREAM in map(Path, pipeline.input):
                    raise InputError(
                        "A sweep cannot take standard input. Save the table as a file."
                    )
                check_names(pipeline, registry)
                hints = hints_of(pipeline, registry)
                reader, pipeline = choose_reader(Path(pipeline.input[0]), hints, pipeline, registry)
                if (key := (pipeline.input, pipeline.background, hints, reader)) not in read:
                    read[key] = read_input(pipeline, registry)[0]
                data = read[key]
            plans.append(planned(pipeline, data, registry, progress))
    return plans
