import functools

import numpy as np

from unspin.sdk import Array, Noise, NoiseModel, Trains

from ._samples import is_long, noise_rows

_FEWEST_POINTS, _SHORTEST_BLOCK, _EVEN_BLOCKS = 64, 16, 6
# So many neighbouring second differences tell as much as one independent point.
_OVERLAP = 1.94
# A smaller ratio of variances changes no interval by a quarter.
_MATTERS = 2.0
# The logarithm of the greatest ratio to the usual variance. More than that is some other fault.
_WIDEST = 4.5


class Varying(NoiseModel):
    """The noise grows or falls along the train, so that points deserve different weights."""

    name = "varying"

    def evidence(self, trains: Trains) -> Array:
        # Variances that the file or a step gives are taken at their word.
        if not is_long(trains, _FEWEST_POINTS) or trains.variance.size > 1:
            return np.full(len(trains.fit), -np.inf)
        variances, counts, _ = _by_block(trains)
        relative = variances / (variances @ counts / counts.sum())[:, None]
        # Bartlett's statistic, less a price for each block.
        odds = -np.log(relative) @ counts / 2 - 2.0 * len(counts)
        return np.where(relative.max(axis=1) > _MATTERS * relative.min(axis=1), odds, -np.inf)

    def fit(self, trains: Trains, iteration: int = 0) -> Noise:
        if not is_long(trains, _FEWEST_POINTS):
            return Noise()
        (variances,), _, centres = _by_block(trains)
        logs = np.interp(np.arange(len(trains.times)), centres, np.log(variances))
        # Rounded or zero-filled stretches have no scatter, and must not take all the weight.
        return Noise(variance=np.exp(np.clip(logs - np.median(logs), -3.0, _WIDEST)))


def _by_block(trains: Trains) -> tuple[Array, Array, Array]:
    """Each item's variances, from second differences; their degrees of freedom; their places."""
    bends = np.diff(noise_rows(trains), 2)
    edges = _edges(bends.shape[2])
    sums = np.add.reduceat(np.einsum("nrl,nrl->nl", bends, bends), edges[:-1], axis=1)
    variances = np.maximum(sums / np.diff(edges), 1e-12 * trains.noise[:, None] ** 2)
    return variances, np.diff(edges) * bends.shape[1] / _OVERLAP, (edges[1:] + edges[:-1]) / 2


@functools.lru_cache(maxsize=8)
def _edges(length: int) -> Array:
    """Blocks double in length from the start, up to an even share of the train."""
    edges, longest = [0], max(length // _EVEN_BLOCKS, _SHORTEST_BLOCK)
    while edges[-1] + 1.5 * (step := min(max(edges[-1], _SHORTEST_BLOCK), longest)) < length:
        edges.append(edges[-1] + step)
    return np.array([*edges, length])
