from ._sparse import SparsePenalty
from ._transforms import Wavelets


class Wavelet(SparsePenalty):
    """Few wavelets: three levels of Daubechies' four taps, at two shifts. A soft texture."""

    name = "wavelet"
    preferred_solver = "proximal"

    def transform(self, shape: tuple[int, ...], across: float) -> Wavelets:
        return Wavelets(shape, 3 if across else 2)
