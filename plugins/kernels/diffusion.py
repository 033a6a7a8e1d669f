from unspin.sdk import Array, Kernel

from ._decay import decay


class Diffusion(Kernel):
    """Attenuation by diffusion, exp(−bD)."""

    name = "diffusion"
    quantity = "D"
    unit = "m²/s"
    axis_unit = "s/m²"

    def matrix(self, axis: Array, grid: Array) -> Array:
        return decay(axis, grid)

    def visible_range(self, axis: Array) -> tuple[float, float]:
        # Gradient lists often start next to zero; the first real step is what resolves fast decay.
        steps = sorted(set(axis[axis > 0].tolist()))
        return 0.3 / steps[-1], 2 / max(steps[0], steps[min(1, len(steps) - 1)] / 4)

    def default_range(self, axis: Array) -> tuple[float, float]:
        low, high = self.visible_range(axis)
        return low / 10, high
