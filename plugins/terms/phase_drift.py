import math
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Effect, Term, Trains

from ._echoes import is_echo_train, shows

# In echoes. What passes sooner is ringing.
_QUICKEST = 30.0
# The share by which the loss that the quadrature channel predicts may be off.
_UNCERTAIN = 0.1


class PhaseDrift(Term):
    """The phase drifts along the train, which takes signal from the real part."""

    name = "phase-drift"

    def suspects(self, trains: Trains) -> Array:
        if trains.is_quadrature:
            return shows(trains, np.linspace(0, 1, len(trains.times))[None], gain=True)
        return np.full(len(trains.fit), trains.witness is not None)

    def effects(self, trains: Trains) -> Iterator[Effect]:
        length, witness = len(trains.times), trains.witness
        if trains.is_quadrature and is_echo_train(trains):
            u = (trains.times - trains.times[0]) / np.ptp(trains.times)
            lifetimes = np.geomspace(min(_QUICKEST / length, 0.3), 0.3, 4)[:, None]
            yield Effect(u[None], 1.0, gain=True)
            yield Effect(np.vstack([u, u**2, 1 - np.exp(-u / lifetimes)]), 1.0, gain=True)
        elif witness:
            phase = np.arctan(trains.phase + witness.amounts @ witness.effect.patterns)
            loss = np.cos(phase) - 1
            if np.linalg.norm(loss * trains.fit[0]) > trains.noise[0]:
                yield Effect(
                    loss[None], _UNCERTAIN, exact=True, mean=1, gain=True, log_odds=math.inf
                )
