"""The slider follows the weight in use, and never sets one of its own."""

import math

import pytest


@pytest.mark.parametrize("weights", [(1e3, 1e-7), (1e-9, 1e5), (0.5, 20.0)])
def test_the_sliders_value_never_leaves_its_range(weights):
    """The browser would pull it back in, and report that as the user's choice."""
    pytest.importorskip("bokeh")
    from unspin.cli._view.choices import Choices
    from unspin.cli._view.fields import Listener
    from unspin.cli._view.weight import WeightControl

    def check(attr, old, new):
        assert slider.start <= slider.value <= slider.end

    listener = Listener()
    control = WeightControl(Choices(()), listener, pytest.fail)
    slider = control.layout.select_one({"name": "weight slider"})
    for attribute in ("start", "end", "value"):
        slider.on_change(attribute, check)
    for weight in weights:
        with listener.setting():
            control.show(None, {"weight": weight, "weight_rule": "auto"}, True)
        assert slider.value == math.log10(weight) and slider.end - slider.start == 8
