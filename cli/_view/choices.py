"""What the installed plugins offer, and which of their options a pipeline can have."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from unspin import Pipeline, catalogue

Description = Mapping[str, Any]
# The fields that name one plugin each, with its kind. The field also labels that plugin's options.
_SINGLE = {name: name for name in ("reader", "model", "solver", "factorization")}
_SINGLE["weight"] = "weight-rule"


class Choices:
    def __init__(self, files: Sequence[Path]) -> None:
        self.files, listed = files, catalogue(plugins=files)
        self._plugins = {(plugin["kind"], plugin["name"]): plugin for plugin in listed["plugins"]}
        self._analysis = {"kind": "", "name": "analysis", "options": listed["analysis"]}

    def names(self, kind: str) -> list[str]:
        return [name for own, name in self._plugins if own == kind]

    def declared(self, kind: str, name: Any, key: str) -> Any:
        return self._plugins.get((kind, name), {}).get("declares", {}).get(key)

    def analysis_option(self, name: str) -> Description:
        return next(option for option in self._analysis["options"] if option["name"] == name)

    def owners(self, pipeline: Pipeline) -> dict[str, Description]:
        """The plugins that a pipeline names, and the analysis, by the label of their options."""
        named = {label: (kind, getattr(pipeline, label)) for label, kind in _SINGLE.items()}
        named |= {name: ("kernel", name) for name in pipeline.kernels}
        named |= {name.lstrip("+"): ("step", name.lstrip("+")) for name in pipeline.steps or ()}
        named |= {name: ("quantity", name) for name in self.names("quantity")}
        found = {label: self._plugins[key] for label, key in named.items() if key in self._plugins}
        return found | {"analysis": self._analysis}

    def changed(self, pipeline: Pipeline, changes: Mapping[str, Any]) -> Pipeline:
        """The pipeline with `changes`, and without the options of the plugins that they replace."""
        changes = dict(changes)
        if "solver" in changes:
            changes["factorization"] = None
            if self.declared("solver", changes["solver"], "has_weight") is False:
                changes["weight"] = None
        if "kernels" in changes:
            changes["grids"] = None
        gone = changes.keys() & _SINGLE.keys()
        for field, kind in (("kernels", "kernel"), ("steps", "step")):
            if field in changes:
                gone |= set(self.names(kind)).difference(changes[field] or ())
        kept = {k: v for k, v in pipeline.options.items() if k.partition(".")[0] not in gone}
        return dataclasses.replace(pipeline, options=kept).changed(changes)

    def without_defaults(self, pipeline: Pipeline) -> Pipeline:
        """A stored pipeline spells out every option. Keep those that somebody set."""
        usual = {
            f"{label}.{option['name']}": option["default"]
            for label, owner in self.owners(pipeline).items()
            for option in owner["options"]
        }
        own = {
            key: value
            for key, value in pipeline.options.items()
            if key not in usual or usual[key] != (list(value) if type(value) is tuple else value)
        }
        return dataclasses.replace(pipeline, options=own)
