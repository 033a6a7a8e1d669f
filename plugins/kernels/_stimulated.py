"""Finds the swing between odd and even echoes that stimulated echoes leave in a residual."""

import functools

import numpy as np
import scipy.linalg
import scipy.special

from unspin.sdk import Array

from ._decay import decay
from ._phase_graph import echoes

# The swing dies away along the train, so only its start is looked at.
_FEWEST_ECHOES, _MOST_ECHOES, _LATEST_START = 10, 48, 8
_ANGLES = (170, 160, 150, 140, 130, 120, 110, 95, 80)
# In echo spacings.
_DECAY_TIMES = (3.0, 10.0, 50.0)
# The chance that noise passes for any one pattern. They are alike, so that for all is some 0.1%.
_FALSE_ALARM = 1e-4
# In noise variances: by how much a pattern must fit better than one bad first echo.
_BETTER = 4.0
# What is left of the decays below this depth is too little for a poor fit to pass for a swing.
_DEPTH = 1e-4
# In a long train few components last only some echoes, and a good angle moves no figure by much.
_LONG_TRAIN, _GOOD_ANGLE, _EXPLAINED = 128, 165, 3.0
# A swing below this share of the signal moves no fraction by a percent.
_NOTICEABLE = 1e-3


def swings(times: Array, data: Array, residual: Array) -> Array:
    """For each row, the height of its swing as a share of its signal; 0 where it shows none.

    The residual is matched with the trains of a few angles and decay times, less all that decays
    can fit. The noise is what the best match leaves, since any other estimate holds the swing.
    """
    early = np.argsort(times, kind="stable")[:_MOST_ECHOES]
    gaps = np.diff(times[early])
    if len(early) < _FEWEST_ECHOES or not np.ptp(gaps) < 0.1 * gaps.mean():
        return np.zeros(len(data))
    first = max(int(times[early[0]] / gaps.mean() + 0.75), 1)
    if first > _LATEST_START:
        return np.zeros(len(data))
    rough, patterns, heights = _patterns(first, len(early))
    in_order = (early == np.arange(len(early))).all()
    left = (residual[:, : len(early)] if in_order else residual[:, early]) @ rough
    matches = left @ patterns
    best = matches.argmax(axis=1)
    match, spare = matches[np.arange(len(best)), best], rough.shape[1] - 1
    variance = np.maximum(np.vecdot(left, left) - match**2, 0.0) / spare
    significant = match > -scipy.special.stdtrit(spare, _FALSE_ALARM) * np.sqrt(variance)
    if len(times) > _LONG_TRAIN:
        significant &= np.repeat(_ANGLES, len(_DECAY_TIMES))[best] < _GOOD_ANGLE
        # A long train shows its noise, and the pattern must leave no more, or `epg` would not fit.
        late = residual[:, len(times) // 2 :]
        significant &= variance < _EXPLAINED * np.vecdot(late, late) / late.shape[1]
    # A first echo that is off by itself has other causes.
    alone = (left @ rough[0]) ** 2 / (rough[0] @ rough[0])
    rows = np.flatnonzero(significant & (match**2 > alone + _BETTER * variance))
    shares = np.zeros(len(data))
    shares[rows] = match[rows] * heights[best[rows]] / np.abs(data[rows]).max(axis=1)
    return np.where(shares > _NOTICEABLE, shares, 0.0)


@functools.lru_cache(maxsize=8)
def _patterns(first: int, count: int) -> tuple[Array, Array, Array]:
    """A basis of what no decay can fit, unit patterns in that basis, and the height of each."""
    smooth = decay(np.arange(count), 1 / np.geomspace(1.0, 10 * count, 24))
    rough = scipy.linalg.null_space((smooth / np.linalg.norm(smooth, axis=0)).T, rcond=_DEPTH)
    decays = np.exp(-1 / np.array(_DECAY_TIMES))
    trains = np.hstack([echoes(first + count - 1, decays, 1.0, a)[first:] for a in _ANGLES])
    patterns = rough.T @ trains
    patterns /= np.linalg.norm(patterns, axis=0)
    return rough, patterns, np.abs(rough @ patterns).max(axis=0)
