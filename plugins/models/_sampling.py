"""What a model of Fourier scans needs to know of the way in which k-space was sampled."""

from abc import ABC, abstractmethod
from typing import Any

from unspin.operators import Cartesian, NonCartesian
from unspin.sdk import Array

from ._kspace import KSpace
from ._scan_noise import ScanNoise

Encoding = Cartesian | NonCartesian


class Sampling(ABC):
    #: Whether the samples lie on the image's own grid of frequencies.
    is_on_grid: bool
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def image(self, kspace: KSpace) -> tuple[tuple[int, ...], int]:
        """The image's shape, and how many of its dimensions are Fourier encoded."""

    @abstractmethod
    def encoding(self, kspace: KSpace, field: Array | None, shift: float, **more: Any) -> Encoding:
        """`shift` is the time from the echo to the centre of k-space; `more` are keywords."""

    @abstractmethod
    def centre(self, kspace: KSpace, field: Array | None, shift: float, noise: ScanNoise) -> KSpace:
        """At least the centre of the k-space that each coil's undistorted image has."""
