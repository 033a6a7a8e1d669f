"""Pore sizes from surface relaxation: 1/T = ρ S/V, where S/V = k/r for a pore of radius r."""

from collections.abc import Iterator

from unspin.sdk import DerivedQuantity, Distributions, Quantity


class PoreSize(DerivedQuantity):
    """The log mean of the pores' radii, for `analysis.relaxivity`."""

    name = "pore-size"

    def derive(self, found: Distributions) -> Iterator[Quantity]:
        settings = found.settings
        if scale := settings.pore_scale(found.grids):
            axis, factor = scale
            yield found.quantities[f"{found.grids[axis].name}_log_mean"].mapped(
                lambda times: factor * times,
                "pore_radius",
                unit="m",
                label="pore radius",
                meaning=f"log mean, if the pores are {settings.pore_shape}s",
            )
