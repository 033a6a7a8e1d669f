"""What is known of each plugin. All of it comes from the plugin's declarations."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from .._analysis.settings import Analysis
from .._base.json import plain
from .._base.options import options_of
from .._plugins.kinds import KINDS
from .._plugins.offers import Entry
from .._plugins.plugin import Plugin
from .._plugins.registry import PluginSource, Registry

Description = dict[str, Any]


def catalogue(*, plugins: Iterable[PluginSource] = ()) -> dict[str, Any]:
    """`plugins` and `failures` as `unspin plugins --json` prints them, and `analysis`.

    That lists the options of the analysis, in the form of a plugin's `options`.
    """
    registry = Registry(plugins)
    order = [kind.kind for kind in KINDS]
    entries = sorted(registry, key=lambda e: (order.index(e.plugin.kind), e.plugin.name))
    found = {"plugins": [*map(describe, entries)], "failures": registry.failures}
    return plain(found | {"analysis": _options(Analysis)})


def describe(entry: Entry) -> Description:
    plugin = entry.plugin
    # `inspect.getdoc` would inherit a base's text, and `dataclass` invents one from the signature.
    text = plugin.__doc__ or ""
    text = "" if text.startswith(f"{plugin.__name__}(") else inspect.cleandoc(text)
    return {
        "name": plugin.name,
        "kind": plugin.kind,
        "origin": entry.origin,
        "version": entry.version or None,
        "replaces": plugin.replaces,
        "summary": text.partition("\n")[0],
        "description": text,
        "declares": _declarations(plugin),
        "options": _options(plugin),
    }


def _declarations(plugin: type[Plugin]) -> dict[str, Any]:
    """The class attributes through which a plugin of this kind says what it is and needs."""
    base = next(kind for kind in KINDS if issubclass(plugin, kind))
    names = [name for name in inspect.get_annotations(base) if name != "kind"]
    return {name: _expanded(getattr(plugin, name, None)) for name in names}


def _expanded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _expanded(item) for key, item in value.items()}
    return vars(value) if dataclasses.is_dataclass(value) else value


def _options(owner: type) -> list[Description]:
    return [
        {
            "name": declared.name,
            "type": declared.type_name,
            "default": declared.default,
            "unit": declared.unit,
            "help": declared.help,
            "choices": declared.choices,
            "limits": declared.limits,
        }
        for declared in options_of(owner).values()
    ]
