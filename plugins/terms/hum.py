import math
from collections.abc import Iterator

import numpy as np
import scipy.special

from unspin.sdk import Array, Effect, Term, Trains

from ._echoes import is_echo_train

_MOST_LINES, _MOST_ROWS, _PADDING = 4, 4, 8
# A slower wave could be a misfit of the decay.
_FEWEST_CYCLES = 3
# A line's power is at least this many times that from two to five cycles away.
_NARROW = 5.0
# The chance that noise gives a line, and the number of frequencies that show the noise near one.
_FALSE_ALARM, _NEARBY = 4e-4, 64


class Hum(Term):
    """Interference at steady frequencies, as from the mains. The echoes' spacing may alias them."""

    name = "hum"

    def suspects(self, trains: Trains) -> Array:
        if not _is_even_train(trains):
            return np.zeros(len(trains.fit), bool)
        rows = _some_rows(trains.residual)
        power = _power(rows, len(trains.times))[:, _FEWEST_CYCLES:]
        return power.max(axis=1) > _limit(*rows.shape[1:]) * power.mean(axis=1)

    def effects(self, trains: Trains) -> Iterator[Effect]:
        if not _is_even_train(trains, 16):
            return
        left, length = _some_rows(trains.residual)[0], len(trains.times)
        # Each line also has the slopes of its sine and cosine in the frequency.
        u, lines, patterns = np.linspace(-0.5, 0.5, length), list[float](), []
        while len(lines) < _MOST_LINES:
            cycles, strength = _strongest_line(left)
            if lines and strength < _limit(*left.shape):
                break
            odds = -math.log(length) if strength >= _limit(*left.shape) else -math.inf
            angle = 2 * np.pi * cycles * np.arange(length) / length
            waves = np.array([np.cos(angle), np.sin(angle)])
            lines.append(cycles)
            patterns.append(np.vstack([waves, 0.3 * u * waves]))
            left = left - np.linalg.lstsq(patterns[-1].T, left.T)[0].T @ patterns[-1]
        frequency = lines[0] / (length * (trains.times[1] - trains.times[0]))
        yield Effect(
            np.vstack(patterns),
            3 * float(trains.residual.std()),
            per_row=True,
            log_odds=odds,
            values={"frequency": (frequency, "Hz")},
        )


def _is_even_train(trains: Trains, *fewest: int) -> bool:
    gaps = np.diff(trains.times)
    return is_echo_train(trains, *fewest) and np.ptp(gaps) < 0.2 * gaps.mean()


def _some_rows(residual: Array) -> Array:
    return residual[:, :: math.ceil(residual.shape[1] / _MOST_ROWS)]


def _power(rows: Array, length: int) -> Array:
    spectrum = np.fft.rfft(rows, length)
    return (spectrum.real**2 + spectrum.imag**2).sum(axis=-2)


def _limit(rows: int, length: int) -> float:
    """The greatest power that noise reaches, over its mean."""
    return float(scipy.special.gammainccinv(rows, 2 * _FALSE_ALARM / length)) / rows


def _strongest_line(rows: Array) -> tuple[float, float]:
    """Its cycles in the train, and its power over that of the noise near it."""
    power = _power(rows, _PADDING * rows.shape[1])
    blocks = np.array_split(power, max(len(power) // (_PADDING * _NEARBY), 1))
    median = scipy.special.gammaincinv(len(rows), 0.5) / len(rows)
    floor = np.concatenate([np.full(len(block), np.median(block) / median) for block in blocks])
    strength = power / np.maximum(floor, 1e-300)
    first = _PADDING * _FEWEST_CYCLES
    k = first + int(strength[first:-1].argmax())
    # A line is narrow, where a misfit of the decay falls off slowly with the frequency.
    beside = (
        power[max(k - 5 * _PADDING, 0) : k - 2 * _PADDING],
        power[k + 2 * _PADDING :][: 3 * _PADDING],
    )
    is_narrow = all(power[k] > _NARROW * side.mean() for side in beside if len(side))
    below, top, above = power[k - 1 : k + 2]
    shift = np.clip((above - below) / max(2 * (2 * top - below - above), 1e-300), -0.5, 0.5)
    return (k + shift) / _PADDING, float(strength[k]) * is_narrow
