"""F diag(w) Fᵀ for a Kronecker product F, or a sum of such, that is never formed."""

import functools
from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from ..operators._kronecker import Terms, multiply_axes

# More bands save fewer products than their smaller matrices lose in speed.
_BANDS = 5


class WeightedGram:
    """Call it with flat weights w for F diag(w) Fᵀ, where F holds `rows` of F₁ ⊗ … ⊗ F_N.

    This is the matrix M of Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear
    Magnetic Resonance T1-T2 Spectra", §III-E. Each entry is w contracted with the products of two
    rows of each factor, so all come from one matrix product an axis. `rows` defaults to all.
    """

    def __init__(self, factors: Sequence[Array], rows: Array | None = None) -> None:
        ranks = [len(factor) for factor in factors]
        rows = np.arange(np.prod(ranks)) if rows is None else rows
        self._dense = factors[0][rows] if len(factors) == 1 else None
        if self._dense is not None:
            return
        self._products = []
        self._index = np.zeros((len(rows), len(rows)), np.intp)
        for factor, used in zip(factors, np.unravel_index(rows, ranks), strict=True):
            first, second, pair = _pairs(int(used.max()) + 1)
            self._products.append(np.asfortranarray(factor[first] * factor[second]))
            self._index *= len(first)
            self._index += pair[used].take(used, axis=1)

    def __call__(self, w: Array) -> Array:
        if self._dense is not None:
            return (self._dense * w) @ self._dense.T
        return multiply_axes(self._products, w).take(self._index, mode="clip")


@functools.lru_cache(maxsize=64)
def _pairs(count: int) -> tuple[Array, Array, Array]:
    """Each i ≤ j below `count`, and a table of the number of each such pair, in either order."""
    first, second = np.triu_indices(count)
    pair = np.empty((count, count), np.intp)
    pair[first, second] = pair[second, first] = np.arange(len(first))
    return first, second, pair


class SumGram:
    """The same for `rows` of F = Σₜ Fₜ, on two or more axes: the sum of Fₛ diag(w) Fₜᵀ over s, t.

    By symmetry only the pairs of indices i ≤ j on the first axis are needed. Rows with a late j are
    early on the last axis, so each band of j needs only the first products of that axis.
    """

    def __init__(self, terms: Terms, rows: Array) -> None:
        used = np.unravel_index(rows, [len(factor) for factor in terms[0]])
        counts = [int(index.max()) + 1 for index in used]
        axes = zip(zip(*terms, strict=True), counts, strict=True)
        first, *self._middle, last = (_products(factors, count) for factors, count in axes)
        j, i = np.tril_indices(counts[0])
        self._first, self._last = first[j * counts[0] + i], last.reshape(len(last), -1)

        index = (used[0] * (used[0] + 1) // 2)[:, None] + used[0]
        for count, own in zip(counts[1:], used[1:], strict=True):
            index = index * count**2 + np.add.outer(own * count, own)
        self._index = np.where(used[0][:, None] >= used[0], index, index.T)

        self._bands = []
        for band in np.array_split(np.arange(counts[0]), min(counts[0], _BANDS)):
            pairs = slice(*np.searchsorted(j, [band[0], band[-1] + 1]))
            depth = used[-1][np.isin(used[0], band)].max(initial=0) + 1
            self._bands.append((pairs, depth * counts[-1]))

    def __call__(self, w: Array) -> Array:
        pairs, terms, bins = self._first.shape
        v = (self._first.reshape(-1, bins) @ w.reshape(bins, -1)).reshape(pairs, terms, 1, -1)
        for products in self._middle:
            v = v.reshape(*v.shape[:3], products.shape[2], -1)
            v = (products.swapaxes(0, 1)[:, None] @ v).reshape(pairs, terms, -1, v.shape[-1])
        entries = np.empty((pairs, v.shape[2], len(self._last)))
        for band, depth in self._bands:
            part = v[band].swapaxes(1, 2).reshape(-1, self._last.shape[1])
            entries[band, :, :depth] = (part @ self._last[:depth].T).reshape(-1, v.shape[2], depth)
        return entries.take(self._index, mode="clip")


def _products(factors: Sequence[Array], count: int) -> Array:
    """Row j of term s times row i of term t, for i, j < `count`, as [(j, i), (s, t), bin]."""
    stack = np.stack([factor[:count] for factor in factors], axis=1)
    products = stack[:, None, :, None] * stack[:, None]
    return products.reshape(count**2, len(factors) ** 2, -1)
