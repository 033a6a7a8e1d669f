"""The rows of a compressed operator, which is a sum of Kronecker products that is never formed."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from .._base.types import Array
from ..operators._kronecker import Kronecker, Terms
from .weighted_gram import SumGram, WeightedGram

# A row that adds less than this to the diagonal of I + F W Fᵀ is left out of the Newton matrix.
_NEGLIGIBLE = 1e-2
_MAX_NEWTON_ROWS = 6000


class Capacitance:
    """I + M, the small matrix of the Woodbury identity, factored. M is overwritten."""

    def __init__(self, matrix: Array) -> None:
        self._lower = shifted_cholesky(matrix) if len(matrix) else matrix

    def solve(self, b: Array) -> Array:
        return scipy.linalg.lapack.dpotrs(self._lower, b, lower=True)[0] if len(b) else b

    @property
    def freedom(self) -> float:
        """The trace of M (I + M)⁻¹."""
        if not len(self._lower):
            return 0.0
        root = np.tril(scipy.linalg.lapack.dtrtri(self._lower, lower=True)[0])
        return float(len(root) - np.vdot(root, root))


def shifted_cholesky(matrix: Array) -> Array:
    """The lower factor of I + matrix, for one that is positive semi-definite but for rounding."""
    diagonal = matrix.diagonal() + 1.0
    for safety in (0.0, 1e-14, 1e-12, 1e-10, 1e-6, 1.0):
        matrix.flat[:: len(matrix) + 1] = diagonal * (1 + safety)
        lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not failed:
            break
    return lower


class Rows(Kronecker):
    """The rows of F from the longest down, and F diag(w) Fᵀ on as many as w needs."""

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        self._weighted: dict[int, WeightedGram | SumGram] = {}

    @functools.cached_property
    def sizes(self) -> Array:
        """The length of each row."""
        sums = ([factor.sum(axis=1) for factor in term] for term in self._squares.terms)
        squares = np.sum([functools.reduce(np.multiply.outer, term) for term in sums], axis=0)
        return np.sqrt(np.maximum(squares.ravel(), 0.0))

    @functools.cached_property
    def order(self) -> Array:
        return np.argsort(-self.sizes, kind="stable")

    @functools.cached_property
    def _squares(self) -> Kronecker:
        """F with each entry squared."""
        squares = []
        for s, t in itertools.combinations_with_replacement(range(len(self.terms)), 2):
            first, *others = map(np.multiply, self.terms[s], self.terms[t])
            squares.append([first if s == t else 2 * first, *others])
        return Kronecker(squares)

    def entries(self, rows: Array, bins: Array) -> Array:
        """These rows of F, as columns, in these bins."""
        used, places = np.unravel_index(rows, self.dimsd), np.unravel_index(bins, self.dims)

        def of_term(term: Sequence[Array]) -> Array:
            parts = zip(term, used, places, strict=True)
            picked = (np.ascontiguousarray(f[index].T)[place] for f, index, place in parts)
            return functools.reduce(np.multiply, picked)

        return functools.reduce(np.add, map(of_term, self.terms))

    def trimmed(self, rows: Array) -> tuple["Rows", Array]:
        """F with each axis cut after the last index that `rows` use, and their places in it."""
        used = np.unravel_index(rows, self.dimsd)
        cut = Rows([[f[: i.max() + 1] for f, i in zip(t, used, strict=True)] for t in self.terms])
        return cut, np.ravel_multi_index(used, cut.dimsd)

    def diagonal(self, w: Array) -> Array:
        return self._squares.forward(w)

    def weighted_gram(self, w: Array) -> tuple[Array, Array]:
        needed = (self.diagonal(w)[self.order] > _NEGLIGIBLE).nonzero()[0]
        if not len(needed):
            return needed, np.empty((0, 0))
        # Rounding the count up lets neighbouring iterations share their index tables.
        count = int(needed[-1]) + 1
        step = max(8, 1 << max(count.bit_length() - 4, 0))
        kept = self.order[: min(-(-count // step) * step, _MAX_NEWTON_ROWS)]
        if len(kept) not in self._weighted:
            single = len(self.terms) == 1
            if len(kept) > (512 if single else 128):
                self._weighted.clear()
            gram = WeightedGram(self.terms[0], kept) if single else SumGram(self.terms, kept)
            self._weighted[len(kept)] = gram
        return kept, self._weighted[len(kept)](w)
