"""Finds plugins through pluggy. One that is broken is reported, and stops no other."""

import functools
import hashlib
import importlib.metadata
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from ._errors import InputError, unknown
from ._kinds import KINDS, Plugin
from ._options import options_of

INTERFACE = 1
hookimpl = pluggy.HookimplMarker("unspin")
PluginSource = type[Plugin] | ModuleType | str | os.PathLike[str]
P = TypeVar("P", bound=Plugin)


class _Hooks:
    @pluggy.HookspecMarker("unspin")
    def unspin_plugins(self) -> None:
        """Return the plugin classes that this module offers."""


@dataclass(frozen=True)
class Entry:
    """A registered plugin, with the distribution or file that it came from."""

    plugin: type[Plugin]
    origin: str
    version: str


class Registry:
    """The installed plugins, and those of `sources`: classes, modules or paths of Python files."""

    def __init__(self, sources: Iterable[PluginSource] = ()) -> None:
        self.failures: list[str] = []
        self._entries: dict[tuple[str, str], Entry] = {}
        entries, failures = _installed()
        self.failures += failures
        for entry in entries:
            self._add(entry)
        for source in sources:
            for entry in _entries_of(source, self.failures):
                self._add(entry)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def of_kind(self, kind: Callable[..., P]) -> dict[str, type[P]]:
        """The plugins that derive from `kind`, by name."""
        wanted: Any = kind
        found: dict[str, Any] = {
            n: e.plugin for (k, n), e in self._entries.items() if k == wanted.kind
        }
        return found

    def get(self, kind: Callable[..., P], name: str) -> type[P]:
        """One plugin, or an error that suggests the nearest name."""
        plugins = self.of_kind(kind)
        if name not in plugins:
            error = unknown(getattr(kind, "kind", "").replace("-", " "), name, plugins)
            raise InputError(" ".join([str(error), *self.failures]))
        return plugins[name]

    def entry(self, plugin: Plugin | type[Plugin]) -> Entry:
        return self._entries[plugin.kind, plugin.name]

    def _add(self, entry: Entry) -> None:
        plugin = entry.plugin
        first = self._entries.setdefault((plugin.kind, plugin.name), entry)
        if first.plugin is not plugin:
            self.failures.append(
                f"The {plugin.kind} '{plugin.name}' of {entry.origin} is left out: {first.origin} "
                "already uses that name. Rename it."
            )


@functools.cache
def _installed() -> tuple[tuple[Entry, ...], tuple[str, ...]]:
    """What the `unspin` entry points offer. Ours come first, so that none can be displaced."""
    points = [
        (point.dist.name if point.dist else point.name, point)
        for point in importlib.metadata.entry_points(group="unspin")
    ]
    entries: list[Entry] = []
    failures: list[str] = []
    for origin, point in sorted(points, key=lambda pair: (pair[0] != "unspin", pair[0])):
        version = point.dist.version if point.dist else ""
        entries += _call_hook(point.load, origin, version, failures)
    return tuple(entries), tuple(failures)


def _entries_of(source: PluginSource, failures: list[str]) -> list[Entry]:
    if isinstance(source, ModuleType):
        return _call_hook(lambda: source, source.__name__, "", failures)
    if not isinstance(source, str | os.PathLike):
        return _sound([source], getattr(source, "__module__", "Python"), "", failures)
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        raise InputError(f"{path} is not a Python file. Give --plugin the path of a .py file.")
    return _call_hook(lambda: _import_file(path), path.name, "", failures)


def _import_file(path: Path) -> ModuleType:
    """Import under a name that follows the content, so that every process agrees on it."""
    text = path.read_bytes()
    name = f"_unspin_file_{hashlib.sha256(text).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(text, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _call_hook(
    load: Callable[[], Any], origin: str, version: str, failures: list[str]
) -> list[Entry]:
    manager = pluggy.PluginManager("unspin")
    manager.add_hookspecs(_Hooks)
    try:
        manager.register(load())
        offered = [plugin for found in manager.hook.unspin_plugins() for plugin in found]
    except (Exception, SystemExit) as error:
        failures.append(
            f"The plugins of {origin} failed to load ({type(error).__name__}: {error}). "
            "Mend, upgrade or remove it."
        )
        return []
    if not offered:
        failures.append(
            f"{origin} offers no plugin. Give it a function unspin_plugins, marked with "
            "@unspin.sdk.hookimpl, that returns its plugin classes."
        )
    return _sound(offered, origin, version, failures)


def _sound(offered: list[Any], origin: str, version: str, failures: list[str]) -> list[Entry]:
    entries = []
    for plugin in offered:
        if fault := _fault(plugin):
            name = getattr(plugin, "name", None) or getattr(plugin, "__name__", repr(plugin))
            failures.append(f"The plugin '{name}' of {origin} is left out: {fault}.")
        else:
            entries.append(Entry(plugin, origin, version))
    return entries


def _fault(plugin: Any) -> str | None:
    if not (isinstance(plugin, type) and issubclass(plugin, KINDS)):
        return f"it is not a subclass of {', '.join(kind.__name__ for kind in KINDS)}"
    if plugin.interface != INTERFACE:
        return (
            f"it needs plugin interface {plugin.interface} and this unspin has {INTERFACE}; "
            "upgrade whichever is older"
        )
    if not re.fullmatch(r"[A-Za-z][\w-]*", str(getattr(plugin, "name", ""))):
        return "its `name` must be a letter followed by letters, digits, - or _"
    if inspect.isabstract(plugin):
        return f"it lacks {', '.join(sorted(plugin.__abstractmethods__))}"
    try:
        options_of(plugin)
    except (TypeError, NameError) as error:
        return str(error)
    return None
