"""The weight: by a rule, by a slider, or as a number."""

import math
from collections.abc import Mapping
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Div, Slider, TextInput

from .choices import Choices
from .command import as_text
from .curves import Change
from .fields import WIDE, Listener, choice, name_default

_BY_HAND = "by hand"
_DECADES = 4
_ENDS = "div { width: 100%; } span + span { float: right; }"


class WeightControl:
    def __init__(self, choices: Choices, listener: Listener, change: Change) -> None:
        self._change, self._in_use = change, 1.0
        self._rule = choice("weight rule", "Chosen by", [*choices.names("weight-rule"), _BY_HAND])
        self._number = TextInput(name="weight", title="Weight", **WIDE)
        # Its value is the weight's logarithm.
        self._slider = Slider(name="weight slider", start=-1, end=1, value=0, step=0.02, **WIDE)
        self._slider.update(title=None, show_value=False, tooltips=False, margin=(0, 12))
        ends = Div(
            text="<span>← sharper</span><span>smoother →</span>", stylesheets=[_ENDS], **WIDE
        )
        listener.on(self._rule, lambda new: self._set(self._in_use if new == _BY_HAND else new))
        listener.on(self._number, self._set)
        listener.on(self._slider, lambda new: self._set(_rounded(10**new)))
        exact = row(self._rule, self._number, sizing_mode="stretch_width")
        self.layout = column(self._slider, ends, exact, sizing_mode="stretch_width")

    def show(self, asked: float | str | None, summary: Mapping[str, Any], has_weight: bool) -> None:
        found = summary.get("weight")
        name_default(self._rule, "" if asked else summary.get("weight_rule"))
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
            start, end = slider.start, slider.end
            if not by_hand or not start <= place <= end or end == 1:
                start, end = round(place) - _DECADES, round(place) + _DECADES
            # The browser pulls a value back into the range, which would pass for the user's choice.
            slider.update(start=min(start, slider.start), end=max(end, slider.end))
            slider.value = place
            slider.update(start=start, end=end)

    def _set(self, weight: float | str) -> None:
        self._change({"weight": weight})


def _rounded(weight: float) -> float:
    return float(f"{weight:.3g}")
