from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Effect, Term, Trains

from ._echoes import alternating, is_echo_train, shows

_LARGEST_GAIN = 0.1
# In echoes. A difference that fades sooner is the train's settling.
_LIFETIMES = np.array([np.inf, 1000.0, 250.0, 60.0, 15.0])


class OddEven(Term):
    """Odd and even echoes differ, all along the train or for much of it."""

    name = "odd-even"

    def suspects(self, trains: Trains) -> Array:
        return shows(trains, _patterns(trains, _LIFETIMES[[0, 3]]), gain=True)

    def effects(self, trains: Trains) -> Iterator[Effect]:
        if is_echo_train(trains, 8):
            patterns = _patterns(trains, _LIFETIMES)
            yield Effect(patterns[:1], _LARGEST_GAIN, gain=True)
            yield Effect(patterns, _LARGEST_GAIN, gain=True)
            yield Effect(patterns[:1], _LARGEST_GAIN * float(trains.height[0]))


def _patterns(trains: Trains, lifetimes: Array) -> Array:
    ages = np.arange(len(trains.times)) / lifetimes[:, None]
    return alternating(np.exp(-np.minimum(ages, 100.0)))
