from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from unspin.sdk import Array, InputError, Kernel, Parameter, option

from ._decay import decay
from ._phase_graph import echoes

# How far from a whole number of spacings an echo's time may lie, as a share of one.
_ROUNDING = 0.1
# Echoes times bins. Each takes some 300 bytes while the matrix is made.
_MOST_ENTRIES = 10_000_000


class PhaseGraph(Kernel):
    """Transverse decay with the stimulated echoes that refocusing below 180° brings.

    Echo n of a CPMG train, at n spacings, by Hennig's extended phase graphs. See Prasloski et al.,
    "Applications of stimulated echo correction to multicomponent T2 analysis". At 180° it is `t2`.
    """

    name = "epg"
    quantity = "T2"
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "refocusing": Parameter(180.0, 60.0, 180.0, per_item=True)
    }

    refocusing: float | None = option(
        None, "the refocusing angle in degrees; fitted unless set", minimum=10, maximum=350
    )
    t1: float = option(1.0, "T1, with which stimulated echoes decay", unit="s", above=0)
    spacing: float | None = option(
        None, "the time between pulses; unless set, that between echoes", unit="s", above=0
    )

    def matrix(self, axis: Array, grid: Array) -> Array:
        numbers, spacing = self._numbered(axis)
        count = int(numbers.max())
        if count * len(grid) > _MOST_ENTRIES:
            raise InputError(
                f"The kernel 'epg' takes up to {_MOST_ENTRIES:,} echoes times bins, and this is "
                f"{count:,} × {len(grid):,}. Check `spacing`, use fewer bins, or take 't2'."
            )
        angle = self.refocusing or self.parameters["refocusing"].nominal
        return echoes(count, np.exp(-spacing / grid), np.exp(-spacing / self.t1), angle)[numbers]

    def envelope(self, axis: Array, grid: Array) -> Array:
        return decay(axis, 1 / grid)

    def _numbered(self, axis: Array) -> tuple[Array, float]:
        """The number of each echo, and the spacing."""
        times = np.unique(np.append(axis, 0.0))
        gaps = np.diff(times)
        steps = np.round(gaps / (self.spacing or gaps.min()))
        spacing = self.spacing or times[-1] / steps.sum()
        numbers = np.round(axis / spacing)
        # Times of (n − ½) spacings would pass for every other echo of a train twice as fast.
        skips = self.spacing is None and len(steps) > 4 and np.mean(steps == 1) < 0.5
        if skips or np.abs(axis / spacing - numbers).max() > _ROUNDING:
            raise InputError(
                "The kernel 'epg' needs echo n at n times one spacing, and these times are not. If "
                "echoes were left out, give the time between pulses, as in `spacing=10ms`. If "
                "the spacing changes along the train, or echoes were averaged, take 't2'."
            )
        return numbers.astype(int), float(spacing)
