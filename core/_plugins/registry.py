"""Finds plugins through pluggy. One that is broken is reported, and stops no other."""

import contextlib
import functools
import hashlib
import importlib.metadata
import inspect
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Self, TypeVar

import pluggy

from .._base.errors import InputError, PluginWarning, unknown
from .._base.options import options_of
from .experiment import Kernel, Step
from .kinds import KINDS
from .plugin import Plugin

INTERFACE = 1
hookimpl = pluggy.HookimplMarker("unspin")
PluginSource = type[Plugin] | ModuleType | str | os.PathLike[str]
P = TypeVar("P", bound=Plugin)
# The options of a kernel or a step go by its name; those of the rest go by these.
_OPTION_PREFIXES = ("analysis", "factorization", "model", "reader", "solver", "weight")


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


@dataclass(frozen=True)
class _Offer:
    """A plugin whose kind and name are known. A built-in one is not imported until it is used."""

    kind: str
    name: str
    origin: str
    version: str
    load: Callable[[], type[Plugin]]

    @functools.cached_property
    def entry(self) -> Entry:
        try:
            plugin = self.load()
            fault = _fault(plugin)
        except Exception as error:
            fault = _located(error)
        if fault:
            raise InputError(
                f"The {self.kind} '{self.name}' of {self.origin} failed to load ({fault}). "
                f"Install {self.origin} again."
            )
        return Entry(plugin, self.origin, self.version)


class _Named(Mapping[str, Any]):
    """Plugins by name, of which only those that are looked at get loaded."""

    def __init__(self, offers: dict[str, _Offer]) -> None:
        self._offers = offers

    def __getitem__(self, name: str) -> Any:
        return self._offers[name].entry.plugin

    def __contains__(self, name: object) -> bool:
        return name in self._offers

    def __iter__(self) -> Iterator[str]:
        return iter(self._offers)

    def __len__(self) -> int:
        return len(self._offers)


@dataclass(frozen=True)
class _Failure:
    """`name` is empty where a whole distribution or file is left out."""

    origin: str
    name: str
    message: str


class Registry:
    """The installed plugins, and those of `sources`: classes, modules or paths of Python files.

    `failures` says what is left out and why; `left_out` holds the origin and name of each.
    """

    def __init__(self, sources: Iterable[PluginSource] = ()) -> None:
        self.failures: list[str] = []
        self.left_out: set[tuple[str, str]] = set()
        self._offers: dict[tuple[str, str], _Offer] = {}
        if isinstance(sources, str | os.PathLike | type | ModuleType):
            sources = [sources]
        for found in (*_installed(), *(item for source in sources for item in _offered(source))):
            failure = self._add(found) if isinstance(found, _Offer) else found
            if failure and (warning := f"{failure.message} [plugin-left-out]") not in self.failures:
                self.failures.append(warning)
                self.left_out.add((failure.origin, failure.name))

    def __iter__(self) -> Iterator[Entry]:
        return (offer.entry for offer in self._offers.values())

    def warned(self) -> Self:
        """This registry, after a Python warning for each plugin that is left out."""
        for failure in self.failures:
            warnings.warn(failure, PluginWarning, stacklevel=3)
        return self

    def of_kind(self, kind: Callable[..., P]) -> Mapping[str, type[P]]:
        """The plugins that derive from `kind`, by name."""
        wanted: Any = kind
        return _Named({n: offer for (k, n), offer in self._offers.items() if k == wanted.kind})

    def get(self, kind: Callable[..., P], name: str) -> type[P]:
        """One plugin, or an error that suggests the nearest name."""
        plugins = self.of_kind(kind)
        if name not in plugins:
            error = unknown(getattr(kind, "kind", "").replace("-", " "), name, plugins)
            raise InputError(" ".join([str(error), *self.failures]))
        return plugins[name]

    def entry(self, plugin: Plugin | type[Plugin]) -> Entry:
        return self._offers[plugin.kind, plugin.name].entry

    def _add(self, offer: _Offer) -> _Failure | None:
        first = self._offers.setdefault((offer.kind, offer.name), offer)
        if first is offer or first.entry.plugin is offer.entry.plugin:
            return None
        message = (
            f"The {offer.kind} '{offer.name}' of {offer.origin} is left out: {first.origin} "
            "already uses that name. Rename it, or remove one of them."
        )
        return _Failure(offer.origin, offer.name, message)


def name_fault(name: object, kind: str) -> str | None:
    """Why a plugin of this kind cannot have this name, or None if it can."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][\w-]*", name, re.ASCII)):
        return "a name is made of letters, digits, - and _, and begins with a letter or a digit"
    with contextlib.suppress(ValueError):
        return f"that name reads as the number {float(name):g}; choose another"
    if kind in (Kernel.kind, Step.kind) and name in _OPTION_PREFIXES:
        return f"options that begin with '{name}.' are meant for the {name}; choose another name"
    return None


@functools.cache
def _installed() -> tuple[_Offer | _Failure, ...]:
    """What the `unspin` entry points offer. Ours come first, so that none can be displaced."""
    points = [
        ((point.dist and point.dist.name) or point.name, point)
        for point in importlib.metadata.entry_points(group="unspin")
    ]
    return tuple(
        found
        for origin, point in sorted(points, key=lambda pair: (pair[0] != "unspin", pair[0]))
        for found in _call_hook(point.load, origin, point.dist.version if point.dist else "")
    )


def _offered(source: PluginSource) -> list[_Offer | _Failure]:
    if isinstance(source, ModuleType):
        return _call_hook(lambda: source, source.__name__, "")
    if not isinstance(source, str | os.PathLike):
        return [_vetted(source, getattr(source, "__module__", "Python"), "")]
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        fault = "is not a Python file" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. Give --plugin the path of a .py file.")
    return _call_hook(lambda: _import_file(path), path.name, "")


def _import_file(path: Path) -> ModuleType:
    """Import under a name that follows the content, so that every process agrees on it."""
    text = path.read_bytes()
    name = f"_unspin_file_{hashlib.sha256(text).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path.resolve())
        try:
            exec(compile(text, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _call_hook(load: Callable[[], Any], origin: str, version: str) -> list[_Offer | _Failure]:
    manager = pluggy.PluginManager("unspin")
    manager.add_hookspecs(_Hooks)
    try:
        # Whatever a module prints as it loads must not end up among a command's results.
        with contextlib.redirect_stdout(sys.stderr):
            manager.register(load())
            offered = [plugin for found in manager.hook.unspin_plugins() for plugin in found]
    except (Exception, SystemExit) as error:
        message = f"The plugins of {origin} failed to load ({_located(error)})."
        return [_Failure(origin, "", f"{message} Mend, upgrade or remove it.")]
    if not offered:
        message = (
            f"{origin} offers no plugin. Give it a function unspin_plugins, marked with "
            "@unspin.sdk.hookimpl, that returns its plugin classes."
        )
        return [_Failure(origin, "", message)]
    return [_vetted(plugin, origin, version) for plugin in offered]


def _located(error: BaseException) -> str:
    """The error, with the line of the plugin's module at which it arose."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [
        f"; {Path(frame.filename).name}, line {frame.lineno}"
        for frame in frames
        if frame.name in ("<module>", "unspin_plugins")
    ]
    return f"{type(error).__name__}: {error}{''.join(places[:1])}"


def _vetted(plugin: Any, origin: str, version: str) -> _Offer | _Failure:
    if origin == "unspin" and not isinstance(plugin, type):
        return _Offer(plugin.kind, plugin.name, origin, version, plugin.load)
    if fault := _fault(plugin):
        name = str(getattr(plugin, "name", None) or getattr(plugin, "__name__", plugin))
        return _Failure(origin, name, f"The plugin '{name}' of {origin} is left out: {fault}.")
    return _Offer(plugin.kind, plugin.name, origin, version, lambda: plugin)


def _fault(plugin: Any) -> str | None:
    if not (isinstance(plugin, type) and issubclass(plugin, KINDS)):
        return f"it is not a subclass of {', '.join(kind.__name__ for kind in KINDS)}"
    if plugin.interface != INTERFACE:
        return (
            f"it needs plugin interface {plugin.interface} and this unspin has {INTERFACE}; "
            "upgrade whichever is older"
        )
    base = next(kind for kind in KINDS if issubclass(plugin, kind))
    undeclared = [
        key for key in ("name", *inspect.get_annotations(base)) if not hasattr(plugin, key)
    ]
    if lacking := [*undeclared, *sorted(plugin.__abstractmethods__)]:
        return f"it lacks {', '.join(f'`{key}`' for key in lacking)}"
    if fault := name_fault(plugin.name, plugin.kind):
        return fault
    try:
        options_of(plugin)
        plugin()
    except Exception as error:
        return f"it cannot be made with its default options ({str(error).rstrip('.')})"
    return None
