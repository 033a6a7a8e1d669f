"""Petrophysics.

    SDR:    k = a φ^m T2^n                    with T2 the log mean in ms
    Coates: k = (100 φ / C)^m (free / bound)^n

Each grows with every quantity that it depends on, so the ends of its interval come from their ends.
"""

from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, DerivedQuantity, Distributions, Quantity, to_si


class Rock(DerivedQuantity):
    """Porosity, bound and free fluid, and permeability, for `analysis.rock` or a bulk volume."""

    name = "rock"

    def derive(self, found: Distributions) -> Iterator[Quantity]:
        settings, items = found.settings, len(found.x)
        if not (settings.rock or settings.bulk_volume):
            return
        bulk, calibration = (
            np.full(items, given) if (given := getattr(settings, key)) else found.stated(key)
            for key in ("bulk_volume", "calibration")
        )
        scale = _checked(found, calibration / bulk, bulk)
        amounts = {"`analysis.calibration`": calibration, "`analysis.bulk_volume`": bulk}
        lacking = " and ".join(name for name, values in amounts.items() if np.isnan(values).all())

        def share(
            name: str, label: str, amplitude: Quantity, meaning: str, **more: str
        ) -> Quantity:
            words = {"unit": "%", "label": label, "meaning": meaning, **more}
            return amplitude.mapped(lambda values: values * scale, name, **words)

        yield Quantity("bulk_volume", bulk, unit="ml")
        unknown, total = lacking and f"unknown without {lacking}", found.quantities["total"]
        yield (porosity := share("porosity", "Porosity", total, "", missing=unknown))
        if not (k := settings.rock_constants):
            return
        # The analysis gives a rock's three regions last, each with an amplitude and a fraction.
        regions = [one for one in found.quantities.values() if one.group == "region"]
        clay, _, bound, bound_fraction, free, free_fraction = regions[-6:]
        in_clay, cutoff = (
            f"{k[f'{n}_cutoff'] / to_si('ms', 's'):.3g} ms" for n in ("clay", "bound")
        )
        yield share("clay", "Clay-bound fluid", clay, f"T2 < {in_clay}")
        yield share("bound", "Bound fluid", bound, f"T2 < {cutoff}, clay included")
        yield share("free", "Free fluid", free, f"T2 ≥ {cutoff}")

        axis = [grid.name for grid in found.grids if grid.name.startswith("T2")][-1]
        phi, t2, mobile = map(
            _rows, (porosity, found.quantities[f"{axis}_log_mean"], free_fraction)
        )
        a, m, n = (k[f"sdr_{key}"] for key in "amn")
        sdr = a * phi**m * (t2 / to_si("ms", "s")) ** n
        meaning = f"{a:g} φ^{m:g} (T2 log mean in ms)^{n:g}"
        yield Quantity(
            "sdr", sdr[0], sdr[1:].T, unit="mD", label="SDR permeability", meaning=meaning
        )
        c, m, n = (k[f"coates_{key}"] for key in "cmn")
        coates = (100 * phi / c) ** m * (mobile / [bound_fraction.values, *(1 - mobile[1:])]) ** n
        coates[np.isinf(coates)] = np.nan
        yield Quantity(
            "coates",
            coates[0],
            coates[1:].T,
            unit="mD",
            label="Coates permeability",
            meaning=f"(φ in % / {c:g})^{m:g} (free/bound)^{n:g}",
            missing="" if lacking else "none, as it needs some bound fluid",
        )


def _rows(quantity: Quantity) -> Array:
    """The values, the lower ends and the upper."""
    return np.array(list(quantity.columns.values()))


def _checked(found: Distributions, scale: Array, bulk: Array) -> Array:
    """`scale` is the porosity of a total of 1. It becomes NaN for the items that are refused."""
    cure = (
        "That is the file's own, and may be a leftover. Give the true one: `analysis.bulk_volume`."
    )
    if found.settings.bulk_volume:
        cure = "Check `analysis.bulk_volume`, and that the calibration is in ml per unit amplitude."
        found.refused.update(
            dict.fromkeys(
                np.flatnonzero(np.isnan(scale)).tolist(),
                "A porosity needs the volume of the fluid, and the input has no calibration. Give "
                "`analysis.calibration`, in ml for a unit of amplitude.",
            )
        )
    porosity = found.quantities["total"].values * scale
    for row in np.flatnonzero(porosity > 1).tolist():
        found.refused[row] = (
            f"The porosity would be {porosity[row]:,.1%}, which is over 100%: there are "
            f"{porosity[row] * bulk[row]:.3g} ml of fluid in a bulk volume of {bulk[row]:.3g} ml. "
            f"{cure}"
        )
    return np.where(porosity > 1, np.nan, scale)
