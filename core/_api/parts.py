"""Plugins that are given as classes or instances, where a pipeline holds only names."""

import os
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

from .._base.errors import InputError
from .._base.options import options_of
from .._plugins.plugin import Plugin
from .._plugins.registry import PluginSource, Registry

#: A plugin's name, its class, or an instance with its options set.
Part = str | Plugin | type[Plugin]
# The keys of a pipeline that name one plugin each, and those that name several.
_SINGLE, _LISTED = ("solver", "factorization", "weight", "model", "reader"), ("kernels", "steps")


class Parts:
    """Turns parts into names and options, and gathers the classes for the registry."""

    def __init__(self, plugins: Iterable[PluginSource]) -> None:
        alone = isinstance(plugins, str | os.PathLike | type | ModuleType)
        self.sources: list[Any] = [plugins] if alone else list(plugins)
        self._classes: list[type[Plugin]] = []

    def named(self, part: Any) -> tuple[Any, dict[str, Any]]:
        """The name, and the options that differ from the defaults. Other values pass through."""
        if isinstance(part, type) and issubclass(part, Plugin):
            self._classes.append(part)
            return part.name, {}
        if not isinstance(part, Plugin):
            return part, {}
        declared = options_of(type(part)).items()
        options = {k: getattr(part, k) for k, own in declared if getattr(part, k) != own.default}
        return self.named(type(part))[0], options

    def fields(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a pipeline, with a name for each part and its options beside the rest."""
        fields = dict(given)
        options: dict[str, Any] = {}

        def name_of(part: Any, owner: str = "") -> Any:
            name, own = self.named(part)
            for key, value in own.items():
                if options.setdefault(f"{owner or name}.{key}", value) != value:
                    raise InputError(
                        f"Two instances of '{name}' differ in '{key}'. Make them agree."
                    )
            return name

        for key in set(_SINGLE) & set(fields):
            fields[key] = name_of(fields[key], key)
        if fields.get("start_from") is not None:
            fields["start_from"] = name_of(fields["start_from"], "start_from")
        for key in set(_LISTED) & set(fields):
            if isinstance(fields[key], list | tuple):
                fields[key] = [name_of(part) for part in fields[key]]
        if isinstance(listed := fields.get("options") or {}, Mapping):
            named = {k: name_of(v, k.rpartition(".")[2]) for k, v in listed.items()}
            fields["options"] = options | named
        return fields

    def checked(self) -> list[PluginSource]:
        """The sources with the classes. One that another plugin would displace is an error."""
        sources = [*self.sources, *self._classes]
        registry = Registry(sources)
        for plugin in self._classes:
            if not any(entry.plugin is plugin for entry in registry):
                raise InputError(" ".join(registry.failures))
        return sources

    def registry(self) -> Registry:
        return Registry(self.checked()).warned()
