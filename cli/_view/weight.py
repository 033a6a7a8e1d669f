"""The weight: by a rule, by a slider, or as a number."""

import math

from bokeh.layouts import column, row
from bokeh.models import Slider, TextInput

from .choices import Choices
from .command import as_text
from .curves import Change
from .fields import WIDE, Listener, choice

_BY_HAND = "by hand"
_DECADES = 4


class WeightControl:
    def __init__(self, choices: Choices, listener: Listener, change: Change) -> None:
        self._change, self._in_use = change, 1.0
        self._rule = choice("weight rule", "Weight", [*choices.names("weight-rule"), _BY_HAND])
        self._number = TextInput(name="weight", title="Value", **WIDE)
        # Its value is the weight's logarithm.
        self._slider = Slider(name="weight slider", start=-1, end=1, value=0, step=0.02, **WIDE)
        self._slider.update(
            title="Sharper ← smoothing → smoother", show_value=False, tooltips=False
        )
        self._slider.margin = (3, 12)
        listener.on(self._rule, lambda new: self._set(self._in_use if new == _BY_HAND else new))
        listener.on(self._number, self._set)
        listener.on(self._slider, lambda new: self._set(_rounded(10**new)))
        self.layout = column(self._slider, row(self._rule, self._number, **WIDE | {"margin": 0}))
        self.layout.sizing_mode = "stretch_width"

    def show(self, asked: float | str | None, found: float | None, has_weight: bool) -> None:
        by_hand = isinstance(asked, float)
        self._rule.value = _BY_HAND if by_hand else asked or ""
        self._rule.disabled = self._number.disabled = not has_weight
        weight, slider = asked if isinstance(asked, float) else found, self._slider
        slider.disabled = not (weight and has_weight)
        self._number.value = as_text(weight if by_hand else weight and _rounded(weight))
        self._in_use = _rounded(weight or 1.0)
        # A slider that is being dragged must not be pulled back to its rounded place.
        if weight and self._in_use != _rounded(10**slider.value):
            place = math.log10(weight)
            if not by_hand or not slider.start <= place <= slider.end or slider.end == 1:
                slider.update(start=round(place) - _DECADES, end=round(place) + _DECADES)
            slider.value = place

    def _set(self, weight: float | str) -> None:
        self._change({"weight": weight})


def _rounded(weight: float) -> float:
    return float(f"{weight:.3g}")
