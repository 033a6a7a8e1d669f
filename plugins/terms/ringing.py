import math
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Effect, Fitted, Term, Trains

from ._echoes import SUSPICIOUS, each_echo, fading, is_echo_train, shows, stacked

# In echoes: of a plain exponential, and of the envelope of swings.
_LIFETIMES, _SWINGING = (0.6, 1.0, 1.6, 2.6, 4.2), (2.0, 4.0, 8.0, 16.0, 32.0)
_SIGNS = stacked(np.eye(2), *(fading(lifetime, 64)[:1] for lifetime in (1, 3)))
# Ringing is no more than this share of the signal. At a random phase, its real part is no more than
# so many times its imaginary part in 39 cases of 40; swings, which turn, are alike in both.
_LARGEST, _MOST_RATIO, _SWINGING_RATIO = 0.2, 25.0, 2.0
# Log odds. A faint witness does little but widen the intervals.
_USUAL = 1.5
# Components that are gone within this many echoes may be ringing.
_FAST = 4.0
# Taken for a component, ringing also draws on the slower ones: it adds so many times its peak.
_PULL = 1.1
# Each σ by which a hint of ringing exceeds the first may hide so many σ of amplitude.
_HINT, _HIDDEN = 1.8, 3.0
# With more than this share of the total just beyond them, they belong to a broad distribution.
_NEIGHBOURS = 0.06


class Ringing(Term):
    """The probe or the pulses ring into the first echoes.

    In the real part that looks like a very fast component, unless it is negative or the quadrature
    channel shows it too.
    """

    name = "ringing"

    def suspects(self, trains: Trains) -> Array:
        found = shows(trains, _SIGNS, gain=False, faint=True) | (trains.witness is not None)
        return found | shows(trains, _SIGNS, gain=True) if trains.fit.shape[1] > 1 else found

    def effects(self, trains: Trains) -> Iterator[Effect]:
        length, height = len(trains.times), float(trains.height[0])
        if not is_echo_train(trains, 8):
            return
        if trains.witness:
            yield from _witnessed(trains, trains.witness)
            return
        spacing = trains.times[1] - trains.times[0]
        forms = [(lifetime, fading(lifetime, length)) for lifetime in _LIFETIMES]
        if trains.is_quadrature:
            forms += [(t, stacked(fading(t, length), each_echo(t, length))) for t in _SWINGING]
        odds = _USUAL if trains.is_quadrature else 0.0
        for lifetime, patterns in forms:
            values = {"lifetime": (lifetime * spacing, "s")}
            # The real part shows only a fraction of it, so its size must not be taken from there.
            exact, spread = not trains.is_quadrature, _LARGEST / 2
            yield Effect(patterns, spread * height, exact=exact, log_odds=odds, values=values)
            if trains.fit.shape[1] > 1:
                yield Effect(patterns, spread, gain=True, log_odds=odds, values=values)

    def imitates(self, trains: Trains) -> Array | None:
        if not is_echo_train(trains):
            return None
        limit, most = _FAST * (trains.times[1] - trains.times[0]), _LARGEST * trains.height
        fast, start = trains.grid.values < limit, _SIGNS[-2] / np.linalg.norm(_SIGNS[-2])
        hint = real = trains.residual[:, 0, : len(start)] @ start
        if trains.quadrature is not None:
            other = trains.quadrature[:, 0, : len(start)] @ start
            most = np.minimum(most, _MOST_RATIO * np.maximum(np.abs(other), trains.noise))
            hint = np.hypot(hint, np.minimum(np.abs(other), SUSPICIOUS * trains.noise))
        # A start that is off, by too little to prove it, may have added amplitude or hidden it.
        hidden = _HIDDEN * np.maximum(np.abs(hint) - _HINT * trains.noise, 0.0) / max(fast.sum(), 1)
        size, hidden = _first_echo(trains, limit), np.copysign(hidden, real)
        passes = np.clip(size / trains.noise - 1, 0.0, 1.0) * (size <= most)
        shares = _PULL * np.clip(3 * (1 - trains.grid.values / limit), 0.0, 1.0)
        return shares * trains.amplitudes * passes[:, None] + fast * hidden[:, None]


def _witnessed(trains: Trains, witness: Fitted) -> Iterator[Effect]:
    """A lone fast component of about the witness's size is ringing. Any other is the sample's."""
    seen, height, bins = witness.effect, float(trains.height[0]), trains.grid.values
    unit, size = height if seen.gain else 1.0, abs(witness.size)
    limit = max(3 * (trains.times[1] - trains.times[0]), 2 * seen.values["lifetime"][0])
    ratio = _SWINGING_RATIO if len(seen.patterns) > 2 else _MOST_RATIO
    fast, amplitudes = float(_first_echo(trains, limit)[0]), trains.amplitudes[0]
    is_alone = (
        amplitudes[(bins >= limit) & (bins < 2 * limit)].sum() < _NEIGHBOURS * amplitudes.sum()
    )
    forms: list[tuple[float, tuple[float, float] | None]]
    spread = size if len(seen.patterns) > 2 else 3 * size
    forms = [(spread, None)]
    if is_alone and fast <= min(_LARGEST * height, ratio * size):
        forms.insert(0, (max(spread, fast), (0.0, limit)))
    for spread, replaces in forms:
        yield Effect(
            seen.patterns,
            spread / unit,
            exact=True,
            gain=seen.gain,
            log_odds=math.inf,
            replaces=replaces,
            values=seen.values,
        )


def _first_echo(trains: Trains, limit: float) -> Array:
    """What the components below `limit` give to each item's first echo."""
    fast = trains.grid.values < limit
    return trains.amplitudes[:, fast] @ np.exp(-trains.times[0] / trains.grid.values[fast])
