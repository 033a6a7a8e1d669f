"""The built-in plugins: a folder a kind, a file a plugin. Use them by name, not by import."""

import importlib
from dataclasses import dataclass
from pathlib import Path

from unspin.sdk import Plugin, hookimpl

_KINDS = {
    "exporters": "exporter",
    "factorizations": "factorization",
    "kernels": "kernel",
    "line_searches": "line-search",
    "models": "model",
    "noise": "noise",
    "penalties": "penalty",
    "preconditioners": "preconditioner",
    "quantities": "quantity",
    "readers": "reader",
    "solvers": "solver",
    "steps": "step",
    "terms": "term",
    "weights": "weight-rule",
}


@dataclass(frozen=True)
class _Later:
    """A plugin that is known by its file, and imported when it is first used."""

    kind: str
    name: str
    module: str

    def load(self) -> type[Plugin]:
        members = vars(importlib.import_module(self.module)).values()
        classes = (m for m in members if isinstance(m, type) and issubclass(m, Plugin))
        return next(c for c in classes if (c.kind, vars(c).get("name")) == (self.kind, self.name))


@hookimpl
def unspin_plugins() -> list[_Later]:
    """One for each file whose path has no part with a leading underscore, under the file's name."""
    root = Path(__file__).parent
    paths = sorted(file.relative_to(root).with_suffix("").parts for file in root.glob("*/**/*.py"))
    return [
        _Later(_KINDS[parts[0]], parts[-1].replace("_", "-"), ".".join([__name__, *parts]))
        for parts in paths
        if not any(part.startswith(("_", ".")) for part in parts)
    ]
