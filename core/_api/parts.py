"""Plugins that are given as classes or instances, where a pipeline holds only names."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._base.errors import InputError
from .._base.options import options_of
from .._plugins.plugin import Plugin, Without
from .._plugins.registry import PluginSource, Registry, listed
from .keywords import spelled_out

#: A plugin's name, its class, or an instance with its options set.
Part = str | Plugin | type[Plugin]
# The keys of a pipeline that name one plugin each, and those that name several.
_SINGLE, _LISTED = ("solver", "factorization", "weight", "model", "reader"), ("kernels", "steps")


class Parts:
    """Turns parts into names and options, and gathers the classes for the registry."""

    def __init__(self, plugins: Iterable[PluginSource]) -> None:
        self.sources = listed(plugins)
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
        fields = spelled_out(given)
        names = fields.pop("without", None) or ()
        self.sources += map(Without, names.split(",") if isinstance(names, str) else names)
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
        if isinstance(own := fields.get("options") or {}, Mapping):
            named = {k: name_of(v, k.rpartition(".")[2]) for k, v in own.items()}
            fields["options"] = options | named
        return fields

    def checked(self) -> list[PluginSource]:
        """The sources with the classes. One that another plugin would displace is an error."""
        sources = [*self.sources, *self._classes]
        registry = Registry(sources)
        for plugin in self._classes:
            own = registry.of_kind(plugin).get(plugin.name) if hasattr(plugin, "kind") else None
            if own is not plugin:
                raise InputError(" ".join(registry.failures) or f"'{plugin.name}' is left out.")
        return sources

    def registry(self) -> Registry:
        return Registry(self.checked()).warned()
