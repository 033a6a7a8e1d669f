from unspin.sdk import Array, Diagnostic, Kernel

from ._decay import decay
from ._stimulated import swings


class Transverse(Kernel):
    """Transverse decay, exp(−t/T2)."""

    name = "t2"
    quantity = "T2"

    def matrix(self, axis: Array, grid: Array) -> Array:
        return decay(axis, 1 / grid)

    def diagnose(self, axis: Array, data: Array, residual: Array) -> dict[int, str]:
        shares = swings(axis, data, residual)
        return {
            row: Diagnostic(
                "stimulated-echoes",
                f"The early echoes swing about the fit by {shares[row]:.1%} of the signal, as "
                "stimulated echoes do when pulses refocus by less than 180°. That distorts the "
                "shares of short T2. The kernel 'epg' fits them: give `kernels=epg`.",
                values={"share": shares[row]},
            )
            for row in shares.nonzero()[0].tolist()
        }
