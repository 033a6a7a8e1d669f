"""A penalty that sums the lengths of a transform's coefficients."""

from abc import abstractmethod

import numpy as np

from unspin.sdk import Array, Penalty

from ._transforms import Transform, dual_steps, joined, lengths, parts_of

_STEPS = 100


class SparsePenalty(Penalty):
    """Σ |Ψx|. `proximal` works with Ψ itself, and so can weight each voxel and show optimality."""

    @abstractmethod
    def transform(self, shape: tuple[int, ...], across: float) -> Transform:
        """Ψ. It acts between slices too if their weight, `across`, is not 0."""

    def value(self, image: Array) -> float:
        return float(lengths(self.transform(image.shape, 0.0).forward(parts_of(image))).sum())

    def denoise(self, image: Array, strength: float) -> Array:
        transform, z = self.transform(image.shape, 0.0), parts_of(image / strength)
        rate, start = 1 / transform.bound(np.ones(image.size)), 0 * transform.forward(z)
        u = dual_steps(transform, z, start, transform.adjoint, rate, np.ones(1), _STEPS)
        return strength * joined(z - transform.adjoint(u)).reshape(image.shape)
