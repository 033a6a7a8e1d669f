"""The settings of the work in view. Their choices all come from the plugins' declarations."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Div, MultiChoice, TextAreaInput, TextInput

from unspin import Pipeline

from . import marks
from .choices import Choices
from .command import as_text
from .curves import Change
from .fields import WIDE, Listener, absolute, button, choice, name_default, option_field
from .weight import WeightControl
from .work import Work

_MOST_AXES = 3
_OF_ROCK = {"rock": "Rock", "bulk_volume": "Bulk volume", "calibration": "Calibration"}
_REGIONS = "analysis.regions"


class Controls:
    """`change` takes keys of a pipeline, and `mask`."""

    def __init__(self, choices: Choices, change: Change, add_cutoff: Callable[[], None]) -> None:
        self._choices, self._change, self._listener = choices, change, Listener()
        self._fields: dict[str, Any] = {}
        self._option_keys: list[str] = []
        self._others: dict[str, Any] = {}
        self._owners: Any = None
        self._kernels_in_use: Sequence[str] = ()
        on, names = self._listener.on, choices.names

        def text(key: str, title: str, hint: str = "") -> TextInput:
            return self._field(TextInput(name=key, title=title, placeholder=hint, **WIDE))

        def named(key: str, title: str, values: list[str], blank: str = "default") -> Any:
            return self._field(choice(key, title, values, blank))

        self._weight = WeightControl(choices, self._listener, change)
        self._kernels = [
            on(choice(f"kernel {k}", f"Kernel {k}", names("kernel")), self._set_kernels)
            for k in range(1, _MOST_AXES + 1)
        ]
        self._steps = MultiChoice(name="steps", title="Steps", options=names("step"), **WIDE)
        on(self._steps, lambda new: change({"steps": new}))
        self._regions = TextAreaInput(name=_REGIONS, title="Regions, one a line", rows=3, **WIDE)
        on(self._regions, lambda new: change({_REGIONS: _lines(new) or None}))
        self._more = TextAreaInput(name="more", title="Other options, as KEY=VALUE", **WIDE)
        on(self._more, self._set_others)
        self._axes = TextAreaInput(name="axes", title="Files of times, one a line", **WIDE)
        on(self._axes, lambda new: change({"axis_files": [*map(absolute, _lines(new))]}))
        self._mask = TextInput(name="mask", title="Mask file, for a series", **WIDE)
        on(self._mask, lambda new: change({"mask": new.strip() and absolute(new.strip())}))
        rock, *amounts = (
            self._field(option_field(f"analysis.{name}", choices.analysis_option(name), title))
            for name, title in _OF_ROCK.items()
        )
        cutoffs = text("analysis.cutoffs", "Cut-offs, to type or drag", "as in 3ms,33ms")
        add = button("add cutoff", "Add", add_cutoff, align="end", sizing_mode=None, width=60)
        self._options = _column("options")
        self._of_distributions = _column(
            "",
            _row(*self._kernels),
            text("grids", "Grid"),
            self._steps,
            text("terms", "Terms", "auto, none, or as in +hum,-offset"),
        )
        self.roots = [
            _column("smoothing", self._weight.layout),
            _column("measuring", _row(cutoffs, add), self._regions, rock, _row(*amounts)),
            _column(
                "method",
                self._of_distributions,
                _row(
                    named("solver", "Solver", names("solver")),
                    named("factorization", "Factorization", names("factorization")),
                ),
            ),
            _column(
                "reading",
                _row(
                    named("time_unit", "Time unit", ["s", "ms", "us"], "the file's"),
                    named("imaging", "MRI scan", ["true"], "if the file says"),
                ),
                _row(
                    named("reader", "Reader", names("reader"), "detect"),
                    named("raw", "Raw: no corrections", ["true"], "false"),
                ),
                self._axes,
                text("item", "Only this item of a series", "a number from 0, or mean"),
                self._mask,
            ),
            _column("plugin_options", self._options, self._more),
        ]

    def show(self, work: Work) -> None:
        asked, summary = work.pipeline, work.outcome.whole.summary if work.outcome else {}
        in_use = _in_use(work)
        with self._listener.setting():
            self._show_options(in_use)
            values = {name: getattr(asked, name) or None for name in asked.to_dict()}
            values |= asked.options
            for key, widget in self._fields.items():
                widget.value = as_text(values.get(key))
            self._others = {
                key: value
                for key, value in asked.options.items()
                if key not in self._fields and key != _REGIONS
            }
            self._more.value = "\n".join(f"{k}={as_text(v)}" for k, v in self._others.items())
            self._regions.value = "\n".join(marks.listed(asked, "regions"))
            self._axes.value, self._mask.value = "\n".join(asked.axis_files), work.mask
            has_weight = self._choices.declared("solver", in_use.solver, "has_weight") is not False
            self._weight.show(asked.weight, summary, has_weight)
            self._show_method(work, in_use)

    def _show_method(self, work: Work, in_use: Pipeline) -> None:
        grids = work.outcome.whole.dimensions if work.outcome else ()
        self._of_distributions.visible = bool(in_use.kernels) or not (grids or in_use.imaging)
        count = len(work.measurement.axes if work.measurement else grids) or _MOST_AXES
        self._kernels_in_use = in_use.kernels if work.outcome and not work.error else ()
        for k, widget in enumerate(self._kernels):
            asked, used = (_padded(p.kernels)[k] for p in (work.pipeline, in_use))
            widget.update(value=asked, visible=k < count)
            widget.title = f"Kernel {k + 1}" if count > 1 else "Kernel"
            name_default(widget, "" if asked else used)
        self._steps.value = [name.lstrip("+") for name in in_use.steps or ()]
        self._fields["grids"].placeholder = ",".join(
            ":".join([*(marks.typed(v, g.unit) for v in g.values[[0, -1]]), str(len(g.values))])
            for g in grids
        )
        for key in ("solver", "factorization"):
            widget = self._fields[key]
            name_default(widget, "" if widget.value else getattr(in_use, key))

    def _show_options(self, in_use: Pipeline) -> None:
        owners = self._choices.owners(in_use)
        if owners == self._owners:
            return
        for key in self._option_keys:
            del self._fields[key]
        self._owners, self._option_keys, children = owners, [], []
        for label, owner in owners.items():
            own = {f"{label}.{option['name']}": option for option in owner["options"]}
            keys = [key for key in own if key not in self._fields and key != _REGIONS]
            if keys:
                title = f"{owner['kind'].replace('-', ' ')} {owner['name']}".strip().upper()
                children.append(Div(text=title, render_as_text=True, margin=(10, 4, 0, 4)))
            children += [self._field(option_field(key, own[key])) for key in keys]
            self._option_keys += keys
        self._options.children = children

    def _field(self, widget: Any) -> Any:
        self._fields[widget.name] = widget
        return self._listener.on(widget, functools.partial(self._set, widget.name))

    def _set(self, key: str, text: str) -> None:
        self._change({key: text.strip()})

    def _set_kernels(self, new: str) -> None:
        """Kernels are named for all axes or for none."""
        pairs = zip(self._kernels, _padded(self._kernels_in_use), strict=True)
        names = [widget.value or used for widget, used in pairs]
        is_reset = not new and self._kernels_in_use
        self._change({"kernels": [] if is_reset else [name for name in names if name]})

    def _set_others(self, text: str) -> None:
        pairs = (line.partition("=") for line in _lines(text))
        self._change(dict.fromkeys(self._others) | {k.strip(): v.strip() for k, _, v in pairs})


def _in_use(work: Work) -> Pipeline:
    """What was asked for, over the choices that the last run made."""
    if work.outcome is None:
        return work.pipeline
    asked = {name: getattr(work.pipeline, name) for name in work.pipeline.to_dict()}
    if not work.error and work.outcome.pipeline == work.pipeline:
        asked = {}
    return dataclasses.replace(work.outcome.whole.pipeline, **asked)


def _padded(kernels: Sequence[str]) -> list[str]:
    return [*kernels, *[""] * _MOST_AXES][:_MOST_AXES]


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _column(name: str, *children: Any) -> Any:
    return column(*children, name=name or None, sizing_mode="stretch_width")


def _row(*children: Any) -> Any:
    return row(*children, sizing_mode="stretch_width")
