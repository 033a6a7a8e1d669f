"""The kind of plugin that says what an image should look like: a prior, or a denoiser."""

from abc import abstractmethod
from typing import Any, ClassVar

from .._base.types import Array
from .plugin import Plugin


class Penalty(Plugin):
    """R in ½‖Kx − y‖² + λ R(x), for any solver with an option `plugin="penalty"`.

    An image is real or complex. Its first two dimensions are a slice, and any others list slices
    or contrasts. Only `denoise` is required.
    """

    kind: ClassVar[str] = "penalty"
    #: R(a x) = |a|ᵖ R(x). Give 1 for a denoiser whose strength is in the image's unit.
    p: ClassVar[float] = 1.0
    #: The solver to take if none is named and the model lists it; None leaves that to the model.
    preferred_solver: ClassVar[str | None] = None

    @abstractmethod
    def denoise(self, image: Array, strength: float) -> Array:
        """The z that minimizes ½‖z − `image`‖² + `strength` R(z); or any denoiser's answer."""

    def value(self, image: Array) -> float | None:
        """R. None for a denoiser that minimizes nothing: its result is then a fixed point."""
        return None

    def matrix(self, shape: tuple[int, ...]) -> Any:
        """Optional, for solvers that reweight: a real sparse F of full column rank, or None.

        They take R as Σ |F x|ᵖ / p over all slices x, each of this `shape` and flat.
        """
        return None
