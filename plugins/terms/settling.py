from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Effect, Term, Trains

from ._echoes import alternating, each_echo, fading, is_echo_train, shows, stacked

_LARGEST_GAIN = 0.3
# Log odds against echoes that are each off in their own way, which can pass for fast components.
_RARER = -4.0
_SIGNS = stacked(np.eye(3), *(alternating(fading(lifetime, 64)[:1]) for lifetime in (1, 3)))


class Settling(Term):
    """The first echoes swing about the decay, until the train has settled."""

    name = "settling"

    def suspects(self, trains: Trains) -> Array:
        return shows(trains, _SIGNS, gain=True)

    def effects(self, trains: Trains) -> Iterator[Effect]:
        _, rows, length = trains.fit.shape
        if not is_echo_train(trains, 8):
            return
        height = float(trains.height[0])
        for lifetime in (0.7, 1.4, 2.8, 5.6):
            swing = alternating(fading(lifetime, length))
            irregular = stacked(swing, 0.5 * each_echo(lifetime, length))
            yield Effect(swing, _LARGEST_GAIN, gain=True)
            yield Effect(irregular, _LARGEST_GAIN, gain=True, log_odds=_RARER)
            if rows > 1:  # What the pulses add is the same in each row, whatever its signal.
                yield Effect(irregular, _LARGEST_GAIN * height, log_odds=_RARER)
        # In the quadrature channel, a first echo by itself is left as a witness of ringing.
        if not trains.is_quadrature:
            yield Effect(np.ones((1, 1)), _LARGEST_GAIN, gain=True)
