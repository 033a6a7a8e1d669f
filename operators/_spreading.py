"""Products with the matrix that spreads pixels onto cells: sparse, or dense a tile at a time."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ._encoding import Array

# A batch of tiles holds about this many entries: enough to be worth a thread's while, if there
# are more than a few.
_BATCH, _FEW = 2_000_000, 3
# Smaller tiles, in pixels, are built mostly in Python, which threads do not speed up.
_LARGE_TILE = 32
# A rough block leaves out the patterns that are weaker than this share of its strongest.
_ROUGH = 1e-2


class SparseSpreading:
    """`blocks` have a row for each pixel, in order, and a column for each cell."""

    def __init__(self, blocks: Iterable[Any]) -> None:
        self._matrix = scipy.sparse.vstack(list(blocks), format="csr")
        self._transposed = self._matrix.T

    def spread(self, x: Array) -> Array:
        if np.iscomplexobj(self._matrix):
            return self._transposed @ x
        # SciPy would make a complex copy of a real matrix for each product.
        pairs = np.ascontiguousarray(x, complex).view(float).reshape(-1, 2)
        return (self._transposed @ pairs).view(complex).ravel()

    def gather(self, cells: Array) -> Array:
        """The transpose of `spread`."""
        if np.iscomplexobj(self._matrix):
            return self._matrix @ cells
        # By rows, SciPy is twice as fast on two single vectors as on a pair.
        return self._matrix @ cells.real.copy() + 1j * (self._matrix @ cells.imag.copy())


@dataclass(frozen=True)
class _Batch:
    """Tiles of one size: the dense block of each, the cells that it reaches, and its pixels.

    With a `basis` for each tile, the blocks' rows belong to that and not to the pixels.
    """

    blocks: Array
    cells: Array
    pixels: Array
    basis: Array | None = None

    def spread(self, parts: Array, count: int) -> Array:
        rows = parts[:, self.pixels].swapaxes(0, 1)
        rows = rows if self.basis is None else rows @ self.basis
        values = (rows[:, :, None] @ self.blocks[:, None])[:, :, 0]
        if np.iscomplexobj(values):
            values = np.concatenate([values.real, values.imag], 1)
        sums = [np.bincount(self.cells.ravel(), values[:, k].ravel(), count) for k in (0, 1)]
        return sums[0] + 1j * sums[1]

    def gather(self, parts: Array) -> Array:
        columns = parts.take(self.cells, 1).swapaxes(0, 1)[..., None]
        rows = (self.blocks[:, None] @ columns)[..., 0]
        rows = rows if self.basis is None else rows @ self.basis.swapaxes(1, 2)
        return rows[:, 0] if len(parts) == 1 else rows[:, 0] + 1j * rows[:, 1]

    def rough(self, probes: Array) -> "_Batch":
        is_real = not np.iscomplexobj(self.blocks)
        probes = np.hstack([probes.real, probes.imag]) if is_real else probes
        seen = np.array(
            [block @ probes[at] for block, at in zip(self.blocks, self.cells, strict=True)]
        )
        basis, sizes, _ = np.linalg.svd(seen, full_matrices=False)
        rank = (sizes > _ROUGH * sizes[:, :1]).sum(axis=1).max()
        kind = np.float32 if is_real else np.complex64
        # Too few probes to show all that matters, or too little to gain.
        if rank > 0.8 * sizes.shape[1]:
            return _Batch(self.blocks.astype(kind), self.cells, self.pixels)
        basis = basis[..., :rank]
        blocks = basis.conj().swapaxes(1, 2) @ self.blocks
        return _Batch(blocks.astype(kind), self.cells, self.pixels, basis.astype(kind))


class TiledSpreading:
    """The same, as dense blocks for tiles of neighbours, which reach nearly the same cells.

    BLAS multiplies by those faster than a sparse product could, and batches run on all cores. A
    real block takes a vector's real and imaginary parts in turn, while it is in the cache.
    """

    def __init__(self, batches: list[_Batch], cells: int) -> None:
        self._batches, self._cells = batches, cells

    @classmethod
    def of(
        cls, block_of: Callable[[Array], Any], tiles: list[Array], cells: int
    ) -> "TiledSpreading":
        """From the pixels of each tile, and a function that gives their sparse block."""
        each: Any = _pool(os.getpid()).map if len(tiles[0]) >= _LARGE_TILE else map
        made = each(lambda pixels: _dense(block_of(pixels), pixels), tiles)
        waiting, batches = sorted(made, key=lambda tile: tile[0].shape), []
        while waiting:
            height, width = waiting[-1][0].shape
            taken = [waiting.pop()]
            while (
                waiting and len(waiting[-1][0]) == height and len(taken) * height * width < _BATCH
            ):
                taken.append(waiting.pop())
            dense = np.zeros((len(taken), height, width), taken[0][0].dtype)
            reached = np.zeros((len(taken), width), np.intp)
            for k, (block, columns, _) in enumerate(taken):
                dense[k, :, : len(columns)], reached[k, : len(columns)] = block, columns
            batches.append(_Batch(dense, reached, np.array([tile[2] for tile in taken])))
        return cls(batches, cells)

    def rough(self, probes: Array) -> "TiledSpreading":
        """In single precision, and with only those patterns of each tile that the `probes` show.

        The probes are columns of cells, as random data give them.
        """
        return TiledSpreading(self._each(lambda batch: batch.rough(probes)), self._cells)

    def spread(self, x: Array) -> Array:
        parts, top = self._parts(x)
        return top * np.sum(self._each(lambda batch: batch.spread(parts, self._cells)), axis=0)

    def gather(self, cells: Array) -> Array:
        parts, top = self._parts(cells)
        x = np.empty(sum(batch.pixels.size for batch in self._batches), complex)
        for batch, values in zip(self._batches, self._each(lambda b: b.gather(parts)), strict=True):
            x[batch.pixels] = values
        return top * x

    def _parts(self, vector: Array) -> tuple[Array, float]:
        """The vector in the blocks' type, over a scale that keeps it within that type's range."""
        kind = self._batches[0].blocks.dtype
        parts = np.array([vector] if kind.kind == "c" else [vector.real, vector.imag])
        top = float(np.abs(parts).max()) or 1.0
        return (parts / top).astype(kind), top

    def _each(self, work: Callable[[_Batch], Any]) -> list[Any]:
        each: Any = _pool(os.getpid()).map if len(self._batches) > _FEW else map
        return list(each(work, self._batches))


def _dense(block: Any, pixels: Array) -> tuple[Array, Array, Array]:
    reached = np.flatnonzero(np.bincount(block.indices))
    return block[:, reached].toarray(), reached, pixels


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return ThreadPoolExecutor(len(usable) or os.cpu_count())
