"""The built-in plugins: a folder a kind, a file a plugin. Use them by name, not by import."""

from pathlib import Path

from unspin.sdk import LazyPlugin, hookimpl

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


@hookimpl
def unspin_plugins() -> list[LazyPlugin]:
    """One for each file whose path has no part with a leading underscore, under the file's name."""
    root = Path(__file__).parent
    paths = sorted(file.relative_to(root).with_suffix("").parts for file in root.glob("*/**/*.py"))
    return [
        LazyPlugin(
            _KINDS[parts[0]],
            parts[-1].replace("_", "-"),
            ".".join([__name__, *parts]),
            reserved=True,
        )
        for parts in paths
        if not any(part.startswith(("_", ".")) for part in parts)
    ]
