"""Whether the data need a peak."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from .checks import PRESSED
from .moments import marginals_within
from .peaks import territories
from .posterior import Posterior
from .refits import closest
from .regions import Region

# A peak whose amplitude is this many standard deviations needs no refit.
_CERTAIN = 5.0
# The rise in χ² without a peak that shows it to be needed. Noise finds many places to put one.
_NEEDED = 16.0
# Where even the closest fit misses by more than noise can, it will also have absorbed some of the
# model's error as peaks. So the rise must exceed this many times what it misses.
_MODEL_ERROR = 2.0


def supported(
    posterior: Posterior, peaks: Sequence[Region], certainties: Sequence[float]
) -> list[bool]:
    """Fit again with no amplitude in the bins that are nearer to the peak than to any other.

    γ and the rows' gains are free in both fits, so that a peak which only makes up for an error
    in them is not needed. A lone peak is needed wherever there is a signal.
    """
    found = [certainty > _CERTAIN or len(peaks) == 1 for certainty in certainties]
    if all(found):
        return found
    count = posterior.count
    columns, data, bins = posterior.for_refits(0)
    best = closest(columns, data)[0]
    needed = _NEEDED + _MODEL_ERROR * max(best - count - 2 * math.sqrt(2 * count), 0.0)
    for k, territory in enumerate(territories(peaks)):
        if not found[k]:
            others = ~territory.mask.ravel()[bins]
            without = closest(columns[:, others], data, enough=best + needed)[0]
            found[k] = bool(without > best + needed)
    return found


def at_edge(x: Array, peak: Region) -> bool:
    """Whether the peak is about as high at an end of the grid as anywhere."""
    curves = [curve for curve in marginals_within(x, peak) if len(curve) > 2]
    return any(np.max(curve[[0, -1]]) >= PRESSED * curve.max() for curve in curves)
