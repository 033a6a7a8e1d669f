"""Gathers plugins through one pluggy manager. A broken one is reported, and stops no other."""

import contextlib
import functools
import hashlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, Self, TypeVar

import pluggy

from .._base.errors import InputError, PluginWarning, unknown
from .._data.diagnostic import Diagnostic
from .entry_points import WITHOUT, entry_points
from .offers import HOOK, Entry, Failure, Offer, Provider, vetted
from .plugin import LazyPlugin, Plugin, Without

hookimpl = pluggy.HookimplMarker("unspin")
PluginSource = type[Plugin] | LazyPlugin | Without | ModuleType | str | os.PathLike[str]
P = TypeVar("P", bound=Plugin)


class _Hooks:
    @pluggy.HookspecMarker("unspin")
    def unspin_plugins(self) -> None:
        """Return the plugin classes that this module offers, or a `LazyPlugin` for each."""


class Registry:
    """The installed plugins, and those of `sources`: classes, modules or paths of Python files.

    `failures` says what is left out and why; `left_out` holds the origin and name of each.
    """

    def __init__(self, sources: Iterable[PluginSource] = ()) -> None:
        self.failures: list[str] = []
        self.left_out: set[tuple[str, str]] = set()
        self._offers: dict[tuple[str, str], Offer] = {}
        given = listed(sources)
        asked = [source.name for source in given if isinstance(source, Without)]
        self._blocked = {*asked, *map(str.strip, os.environ.get(WITHOUT, "").split(","))} - {""}
        modules = [s for s in given if isinstance(s, str | os.PathLike | ModuleType)]
        providers = [*_installed(), *map(_provider, modules)]
        # Whatever a module prints as it loads must not end up among a command's results.
        with contextlib.redirect_stdout(sys.stderr):
            found = _gathered([each for each in providers if each.origin not in self._blocked])
        found += [
            vetted(source, getattr(source, "__module__", "Python"), "")
            for source in given
            if not isinstance(source, str | os.PathLike | ModuleType | Without)
        ]
        offers = [each for each in found if isinstance(each, Offer)]
        failures = [each for each in found if isinstance(each, Failure)]
        for failure in failures:
            self._report(failure)
        for offer in sorted(offers, key=_precedence):
            if not (self._blocked and self._blocked & _names(offer)):
                self._add(offer)
        if asked:
            known = {each.origin for each in providers} | {each.name for each in failures}
            for name in set(asked) - known.union(*map(_names, offers)):
                names = known | {offer.own_name for offer in offers}
                raise unknown("plugin, distribution or file", name, names - {""})

    def __iter__(self) -> Iterator[Entry]:
        return self._usable(self._offers.values())

    def warned(self) -> Self:
        """This registry, after a Python warning for each plugin that is left out."""
        for failure in self.failures:
            warnings.warn(failure, PluginWarning, stacklevel=3)
        return self

    def of_kind(self, kind: Callable[..., P]) -> Mapping[str, type[P]]:
        """The plugins that derive from `kind`, by name. Only those looked at get loaded."""
        return _OfKind(self, kind)

    def get(self, kind: Callable[..., P], name: str) -> type[P]:
        """One plugin, or an error that suggests the nearest name."""
        wanted: Any = kind
        offers, words = self._named(wanted.kind), wanted.kind.replace("-", " ")
        offer = offers.get(name) or next((o for o in offers.values() if o.own_name == name), None)
        if offer is None and self._blocked & {name, f"{wanted.kind}:{name}"}:
            raise InputError(
                f"The {words} '{name}' is needed here, but was left out by `without` or "
                f"{WITHOUT}. Choose another {words}, or keep this one."
            )
        if offer is None:
            raise InputError(" ".join([str(unknown(words, name, offers)), *self.failures]))
        if isinstance(offer.loaded, Failure):
            raise InputError(offer.loaded.message)
        plugin: Any = offer.loaded.plugin
        return plugin

    def entry(self, plugin: Plugin | type[Plugin]) -> Entry:
        return next(self._usable([self._offers[plugin.kind, plugin.name]]))

    def _named(self, kind: str) -> dict[str, Offer]:
        return {name: offer for (own, name), offer in self._offers.items() if own == kind}

    def _usable(self, offers: Iterable[Offer]) -> Iterator[Entry]:
        for offer in offers:
            if isinstance(offer.loaded, Entry):
                yield offer.loaded
            elif self._report(offer.loaded):
                warnings.warn(self.failures[-1], PluginWarning, stacklevel=2)

    def _report(self, failure: Failure) -> bool:
        """Whether it is new."""
        warning = Diagnostic("plugin-left-out", failure.message, "notice")
        if warning in self.failures or failure.name in self._blocked:
            return False
        self.failures.append(warning)
        self.left_out.add((failure.origin, failure.name))
        return True

    def _add(self, offer: Offer) -> None:
        first = self._offers.setdefault(offer.key, offer)
        if first.is_same(offer) or (first.given.replaces and not offer.given.replaces):
            return
        kind, name = offer.key
        message = (
            f"The {kind} '{offer.own_name}' of {offer.origin} is left out: {first.origin} already "
            f'uses that name. Rename it, declare replaces = "{name}", or remove one of them.'
        )
        if offer.given.replaces:
            message = (
                f"The {kind} '{offer.own_name}' of {offer.origin} is left out: {first.origin} "
                f"already replaces '{name}'. Give `without={first.origin}` to use it."
            )
        self._report(Failure(offer.origin, name, message))


class _OfKind(Mapping[str, Any]):
    """`items` and `values` pass over a lazy plugin that fails to load."""

    def __init__(self, registry: Registry, kind: Any) -> None:
        self._registry, self._kind, self._offers = registry, kind, registry._named(kind.kind)

    def __getitem__(self, name: str) -> Any:
        if name not in self._offers:
            raise KeyError(name)
        return self._registry.get(self._kind, name)

    def __contains__(self, name: object) -> bool:
        return name in self._offers

    def __iter__(self) -> Iterator[str]:
        return iter(self._offers)

    def __len__(self) -> int:
        return len(self._offers)

    def items(self) -> Any:
        entries = self._registry._usable(self._offers.values())
        return {entry.plugin.name: entry.plugin for entry in entries}.items()

    def values(self) -> Any:
        return dict(self.items()).values()


def listed(sources: Any) -> list[Any]:
    """One source may be given by itself."""
    alone = isinstance(sources, str | os.PathLike | type | ModuleType | LazyPlugin | Without)
    return [sources] if alone else list(sources)


def _precedence(offer: Offer) -> tuple[bool, bool]:
    return not offer.given.replaces, not (
        isinstance(offer.given, LazyPlugin) and offer.given.reserved
    )


def _names(offer: Offer) -> set[str]:
    """All by which it can be left out."""
    kind, name = offer.key
    return {offer.origin, name, offer.own_name, f"{kind}:{name}", f"{kind}:{offer.own_name}"}


def _gathered(providers: list[Provider]) -> list[Offer | Failure]:
    """What the hook gives, with the providers' plugins in their order unless they ask otherwise.

    pluggy calls first what was registered last. Wrappers join one at a time, and the hook is called
    after each, so that an error or a new plugin is known to be theirs.
    """
    manager = pluggy.PluginManager("unspin")
    manager.add_hookspecs(_Hooks)
    failures: list[Failure] = []
    offered: list[Any] = []
    known: dict[int, Offer | Failure] = {}
    kept = []  # An `id` stands for its object only as long as that lives.
    hooks = {provider: provider.hooks(manager) for provider in providers}
    for provider in sorted(providers, key=lambda provider: not provider.wraps)[::-1]:
        try:
            is_taken = manager.has_plugin(provider.origin)
            manager.register(hooks[provider], None if is_taken else provider.origin)
            offered = [each for some in manager.hook.unspin_plugins() for each in some]
        except (Exception, SystemExit) as error:
            if manager.is_registered(hooks[provider]):
                manager.unregister(hooks[provider])
            failures.append(provider.failure(error))
            continue
        known |= provider.offers
        kept += [new := [each for each in offered if id(each) not in known]]
        known |= {id(each): vetted(each, provider.origin, provider.version) for each in new}
        failures += provider.failures
        if not (provider.offers or provider.failures or provider.wraps):
            message = (
                f"{provider.origin} offers no plugin. Give it a function {HOOK}, marked with "
                "@unspin.sdk.hookimpl, that returns its plugin classes."
            )
            failures.append(Failure(provider.origin, "", message))
    return [*reversed(failures), *(known[id(each)] for each in offered)]


@functools.cache
def _installed() -> list[Provider]:
    providers = [
        Provider((dist and dist.name) or point.name, dist.version if dist else "", point.load)
        for point in entry_points()
        for dist in [point.dist]
    ]
    return sorted(providers, key=lambda provider: provider.origin)


def _provider(source: ModuleType | str | os.PathLike[str]) -> Provider:
    if isinstance(source, ModuleType):
        return Provider(source.__name__, "", lambda: source)
    path = Path(source)
    if not path.is_file() or path.suffix != ".py":
        fault = "is not a Python file" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}. Give `plugins` the path of a .py file.")
    return Provider(path.name, "", lambda: _import_file(path))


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
