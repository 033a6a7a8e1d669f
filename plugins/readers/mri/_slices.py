"""Where the slices of an ISMRMRD scan lie in the patient."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unspin.sdk import Array, Diagnostic, to_si

# ISMRMRD's axes point to the patient's left, back and head; NIfTI's to the right, front and head.
_TO_NIFTI = np.diag([-1.0, -1.0, 1.0])
# Directions and spacings that agree to this share are taken as equal.
_EQUAL = 0.01


@dataclass(frozen=True)
class Slices:
    """`numbers` are the file's own, in the order of their positions, `spacing` metres apart.

    `orientation` takes positions from the image's centre to the patient's, both in metres.
    """

    numbers: Array
    spacing: float
    orientation: Array | None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, head: Any) -> "Slices":
        numbers, first = np.unique(head["idx"]["slice"], return_index=True)
        places = to_si("mm", "m") * head["position"][first].astype(float)
        turns = np.stack([head[f"{name}_dir"][first] for name in ("read", "phase", "slice")], -1)
        if np.ptp(turns, axis=0).max() > _EQUAL:
            message = "The slices are not parallel, so they make no volume. Take one with `slices`."
            return cls(numbers, 0.0, None, (Diagnostic("uneven-slices", message),))
        is_known = np.abs(turns[0].T @ turns[0] - np.eye(3)).max() < _EQUAL
        normal = turns[0, :, 2] if is_known else np.eye(3)[np.ptp(places, axis=0).argmax()]
        order = np.argsort(places @ normal, kind="stable")
        steps = np.diff(places[order], axis=0)
        step = steps.mean(axis=0) if len(steps) else np.zeros(3)
        spacing, warnings = float(np.linalg.norm(step)), []
        if np.abs(steps - step).max(initial=0) > _EQUAL * spacing:
            message = (
                "The slices are not evenly spaced, so their positions in the image are wrong. "
                "Export each stack of slices on its own."
            )
            warnings.append(Diagnostic("uneven-slices", message))
        orientation = np.eye(4)
        orientation[:3, :3] = turns[0]
        orientation[:3, 2] = step / spacing if spacing else normal
        orientation[:3, 3] = places[order[[0, -1]]].mean(axis=0)
        orientation[:3] = _TO_NIFTI @ orientation[:3]
        return cls(numbers[order], spacing, orientation if is_known else None, tuple(warnings))
