"""Seeded measurements of known distributions, in families of peak shapes.

The truth lies on a grid several times finer than any inversion's, and on none of its points.
"""

from dataclasses import dataclass

import numpy as np

from unspin import Axis, Measurement

#: The constants of the intervals were chosen on the first families. Figures are of the second.
CALIBRATED, HELD_OUT = ("log-normal", "skewed", "box", "needle"), ("triangle", "two-sided", "spike")
_PROFILES = {
    "log-normal": lambda u: np.exp(-(u**2) / 2),
    "skewed": lambda u: np.exp(-(np.where(u < 0, u / 1.6, u / 0.5) ** 2) / 2),
    "box": lambda u: 1 / (1 + (u / 1.7) ** 20),
    "needle": lambda u: np.exp(-np.minimum((8 * u) ** 2 / 2, 200)),
    "triangle": lambda u: np.maximum(1 - np.abs(u) / 2.45, 0),
    "two-sided": lambda u: np.exp(-np.sqrt(2) * np.abs(u)) * (np.abs(u) < 3.5),
    "spike": lambda u: np.abs(u) == np.abs(u).min(),
}


@dataclass(frozen=True)
class Case:
    """`truth` lies on `bins`, and adds up to 1."""

    measurement: Measurement
    bins: tuple[np.ndarray, ...]
    truth: np.ndarray
    cutoff: float

    @property
    def figures(self) -> dict[str, float]:
        along = self.truth.reshape(-1, len(self.bins[-1])).sum(axis=0)
        return {
            "below": along[self.bins[-1] < self.cutoff].sum(),
            "total": 1.0,
            "log mean": np.exp(along @ np.log(self.bins[-1])),
        }


def decay(
    seed: int, shapes: tuple[str, ...], echoes: int, ratio: float, kept: slice = slice(None)
) -> Case:
    """One to three peaks at this signal-to-noise ratio. The train sees them begin and end, unless
    only part of it is `kept`.
    """
    random = np.random.default_rng([seed, echoes])
    times = 2.0 / echoes * np.arange(1, echoes + 1)
    bins = np.geomspace(1.01 * times[0], 0.99 * times[-1], 701)
    low, high = np.log10([min(10, echoes / 12) * times[0], times[-1] / 5])
    truth = np.zeros(len(bins))
    for share in _shares(random):
        width = random.uniform(0.05, 0.3) * min(1, (high - low) / 1.5 + 0.2)
        peak = _PROFILES[random.choice(shapes)](
            (np.log10(bins) - random.uniform(low, high)) / width
        )
        truth += share * peak / peak.sum()
    signal = np.exp(-times[:, None] / bins) @ truth + random.standard_normal(echoes) / ratio
    cutoff = 10 ** random.uniform(0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high)
    return Case(Measurement(signal[kept], (Axis(times[kept], "t2"),)), (bins,), truth, cutoff)


def recovery_map(seed: int, shapes: tuple[str, ...], ratio: float, drift: float = 0.0) -> Case:
    """T1–T2, with γ between 1.6 and 2, and each row's gain off by a share `drift` at random."""
    random = np.random.default_rng([seed, 2])
    rows = int(random.choice([16, 24, 32]))
    delays, times = np.geomspace(1e-3, 8, rows), 1e-3 * np.arange(1, 1501)
    bins = np.geomspace(1.1e-3, 4, 181), np.geomspace(1.1e-3, 1.4, 171)
    u, v = np.meshgrid(*map(np.log10, bins), indexing="ij")
    truth = np.zeros(u.shape)
    for share in _shares(random):
        profile, t2 = _PROFILES[random.choice(shapes)], random.uniform(-2.1, -0.55)
        along = profile((v - t2) / random.uniform(0.05, 0.25))
        tilt, above = random.uniform(0, 1), random.uniform(0.1, 0.6)
        across = profile((u - t2 - above - tilt * (v - t2)) / random.uniform(0.05, 0.15))
        peak = along * across if (along * across).any() else along * (u == u[90, 0])
        truth += share * peak / peak.sum()
    first = 1 - random.uniform(1.6, 2.0) * np.exp(-delays[:, None] / bins[0])
    clean = first @ truth @ np.exp(-times / bins[1][:, None])
    gains = 1 + drift * random.standard_normal((rows, 1))
    signal = gains * clean + random.standard_normal(clean.shape) / ratio
    measurement = Measurement(signal, (Axis(delays, "ir"), Axis(times, "t2")))
    return Case(measurement, bins, truth, 10 ** random.uniform(-1.8, -0.9))


def ratio_of(seed: int, low: float = 20, high: float = 2000) -> float:
    """A signal-to-noise ratio, evenly spread in its logarithm over successive seeds."""
    return low * (high / low) ** (seed * 0.6180339887 % 1)


def _shares(random: np.random.Generator) -> np.ndarray:
    sizes = random.uniform(0.3, 1, random.integers(1, 4))
    return sizes / sizes.sum()
