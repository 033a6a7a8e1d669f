"""CPMG trains summed over dephased spins: a reference that knows nothing of phase graphs."""

import numpy as np


def train(
    angle: float, t2: np.ndarray, count: int = 32, spacing: float = 0.01, t1: float = 1.0
) -> np.ndarray:
    """The echoes, with a column for each T2, of spins that start along the axis of the pulses."""
    spins = 4 * count
    turn = np.exp(2j * np.pi * np.arange(spins) / spins - spacing / 2 / np.asarray(t2)[:, None])
    recovery, pulse = np.exp(-spacing / 2 / t1), np.exp(1j * np.radians(angle))
    transverse, longitudinal, echoes = np.ones_like(turn), np.zeros(turn.shape), []
    for _ in range(count):
        transverse, longitudinal = transverse * turn, 1 + (longitudinal - 1) * recovery
        turned = (transverse.imag + 1j * longitudinal) * pulse
        transverse = (transverse.real + 1j * turned.real) * turn
        longitudinal = 1 + (turned.imag - 1) * recovery
        echoes.append(transverse.real.mean(axis=1))
    return np.array(echoes)
