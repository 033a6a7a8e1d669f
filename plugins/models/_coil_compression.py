"""Fewer, virtual coils that hold nearly all of the signal."""

import numpy as np

from unspin.sdk import Array

from ._kspace import KSpace
from ._scan_noise import ScanNoise

# Up to this many coils are not worth compressing, and this share of the signal's energy is kept.
_FEW, _KEPT = 8, 0.995


def compression(kspace: KSpace, noise: ScanNoise, count: int | None) -> tuple[Array, float] | None:
    """The rows that mix the coils, so that their noise is white, and the share of signal kept.

    They are the principal components of the whitened coils: Huang et al., "A software channel
    compression technique for faster reconstruction with many channels". None keeps all coils.
    """
    coils = len(kspace.values)
    if coils <= (count or _FEW):
        return None
    root = np.eye(coils) if noise.coils is None else np.linalg.cholesky(noise.coils)
    white = np.linalg.solve(root, kspace.evened[:, kspace.sampled])
    powers, vectors = np.linalg.eigh(white @ white.conj().T / white.shape[1])
    signal = np.maximum(powers[::-1] - 2 * (noise.level or 0.0) ** 2, np.finfo(float).tiny)
    shares = signal.cumsum() / signal.sum()
    count = count or max(int(np.searchsorted(shares, _KEPT)) + 1, _FEW)
    mix = vectors[:, ::-1][:, :count].conj().T @ np.linalg.inv(root)
    return (mix, float(shares[count - 1])) if count < coils else None
