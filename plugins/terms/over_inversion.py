import dataclasses
from collections.abc import Mapping

import numpy as np

from unspin.sdk import Array, Effect, Kernel, Parameter, Term, Trains

_PERFECT, _HIGHEST = 2.0, 2.2


class OverInversion(Term):
    """An inversion recovery with γ a little above 2, as the magnitudes of fast spin echoes give."""

    name = "over-inversion"

    def suspects(self, trains: Trains) -> Array:
        return np.zeros(len(trains.fit), bool)

    def effects(self, trains: Trains) -> tuple[Effect, ...]:
        return ()

    def parameters(self, kernel: Kernel) -> Mapping[str, Parameter]:
        gamma = kernel.parameters.get("gamma")
        if gamma is None or gamma.high != _PERFECT:
            return {}
        return {"gamma": dataclasses.replace(gamma, high=_HIGHEST)}
