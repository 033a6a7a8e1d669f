"""Widgets that each stand for one key of a pipeline."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

from bokeh.models import Button, Select, TextInput

from .choices import Description
from .command import as_text

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (3, 4)}


class Listener:
    """Tells what the user changes from what the page sets itself."""

    def __init__(self) -> None:
        self._is_setting = False

    def on(self, widget: Any, changed: Callable[[Any], None], attribute: str = "value") -> Any:
        def heard(attr: str, old: Any, new: Any) -> None:
            if not self._is_setting:
                changed(new)

        widget.on_change(attribute, heard)
        return widget

    @contextlib.contextmanager
    def setting(self) -> Iterator[None]:
        before, self._is_setting = self._is_setting, True
        try:
            yield
        finally:
            self._is_setting = before


def button(name: str, label: str, pressed: Callable[[], None], **more: Any) -> Button:
    made = Button(name=name, label=label, **(WIDE | more))
    made.on_click(pressed)
    return made


def choice(name: str, title: str, values: list[str], blank: str = "default", **more: Any) -> Select:
    options = [("", blank), *((value, value) for value in values)]
    return Select(name=name, title=title, value="", options=options, **(WIDE | more))


def name_default(widget: Select, name: str | None) -> None:
    """Say what a list's blank entry stands for, where that is known."""
    widget.options = [("", f"({name})" if name else "default"), *widget.options[1:]]


def option_field(key: str, option: Description, title: str = "") -> Select | TextInput:
    """A list for an option with few values, and else text. Left empty, it has its default."""
    default, unit = as_text(option["default"]), option["unit"]
    title = (title or option["name"].replace("_", " ")) + (f" ({unit})" if unit else "")
    values = ["true", "false"] if option["type"] == "bool" else option["choices"]
    if values:
        blank = f"default ({default})" if default else "not set"
        return choice(key, title, values, blank, description=option["help"])
    return TextInput(name=key, title=title, placeholder=default, description=option["help"], **WIDE)


def absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))  # noqa: PTH100, PTH111  These never raise.
