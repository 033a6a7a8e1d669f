import math
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Diagnostic, Effect, Fitted, Term, Trains

from ._echoes import shows

# Shares of the signal. A train that ends above the first is taken to be still decaying, and an
# offset above the second would matter if it were in truth a slow component.
_DECAYED, _MATTERS = 0.15, 0.02
# At a random phase, the real part is no more than this many times the imaginary in 24 cases of 25.
_MOST_RATIO = 15.0


class Offset(Term):
    """A constant in the receiver's signal.

    A positive one looks like a very slow component, unless the quadrature channel shows it too.
    """

    name = quantity = "offset"

    def suspects(self, trains: Trains) -> Array:
        ramp = np.maximum(np.linspace(-1, 1, len(trains.times)), 0)
        found = shows(trains, np.array([np.ones(len(ramp)), ramp, ramp**4]), gain=False)
        if trains.is_quadrature:
            return found
        return (found & (_end(trains) < _DECAYED * trains.height)) | (trains.witness is not None)

    def effects(self, trains: Trains) -> Iterator[Effect]:
        constant, height = np.ones((1, len(trains.times))), float(trains.height[0])
        if trains.witness is None:
            yield Effect(constant, height)
            return
        size, end = abs(trains.witness.size), float(_end(trains)[0])
        if end < min(_DECAYED * height, _MOST_RATIO * size + _MATTERS * height):
            spread, slow = max(3 * size, abs(end)), (trains.times.max(), math.inf)
            yield Effect(constant, spread, exact=True, log_odds=math.inf, replaces=slow)
        yield Effect(constant, max(2 * size, -end), exact=True, log_odds=math.inf)

    def diagnose(self, trains: Trains, fitted: Fitted) -> str | None:
        share, seen = fitted.size / trains.height[0], trains.witness
        if share < _MATTERS or (seen and fitted.size < _MOST_RATIO * abs(seen.size)):
            return None
        return Diagnostic(
            "offset",
            f"The signal levels off at {share:.0%} of its height. That was taken for an offset, "
            "but may be a slow component that the total lacks. If it is an offset, say so with "
            "`model.offset=true`; otherwise measure further out.",
            assumption=True,
            values={"share": share},
        )


def _end(trains: Trains) -> Array:
    """The mean of the last tenth of each item, in its highest row."""
    last = -max(len(trains.times) // 10, 1)
    return (trains.fit[..., last:] + trains.residual[..., last:]).mean(axis=2).max(axis=1)
