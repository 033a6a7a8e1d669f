"""What one module or class offers, and whether each of its plugins is fit to be used."""

import contextlib
import functools
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pluggy

from .._base.options import options_of
from .experiment import Kernel, Step
from .kinds import KINDS
from .plugin import LazyPlugin, Plugin

INTERFACE = 1
HOOK = "unspin_plugins"
# The options of a kernel or a step go by its name; those of the rest go by these.
_OPTION_PREFIXES = ("analysis", "factorization", "model", "reader", "solver", "weight")


@dataclass(frozen=True)
class Entry:
    """A registered plugin, with the distribution or file that it came from."""

    plugin: type[Plugin]
    origin: str
    version: str


@dataclass(frozen=True)
class Failure:
    """`name` is empty where a whole distribution or file is left out."""

    origin: str
    name: str
    message: str


@dataclass(frozen=True, eq=False)
class Offer:
    """A plugin whose kind and name are known. A lazy one is not imported until it is used."""

    given: LazyPlugin | type[Plugin]
    origin: str
    version: str

    @property
    def key(self) -> tuple[str, str]:
        return self.given.kind, self.given.replaces or self.given.name

    @property
    def own_name(self) -> str:
        return getattr(self.given, "_own_name", None) or self.given.name

    def is_same(self, other: "Offer") -> bool:
        """A class may be given although it is offered lazily too."""
        return self.given == other.given or getattr(self.loaded, "plugin", None) is other.given

    @functools.cached_property
    def loaded(self) -> Entry | Failure:
        if not isinstance(self.given, LazyPlugin):
            return Entry(self.given, self.origin, self.version)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                plugin = self.given.load()
            fault = _fault(plugin)
        except (Exception, SystemExit) as error:
            fault = located(error)
        if not fault:
            return Entry(plugin, self.origin, self.version)
        message = (
            f"The {self.given.kind} '{self.own_name}' of {self.origin} failed to load when it was "
            f"needed ({fault}). Mend {self.origin}, or install it again."
        )
        return Failure(self.origin, self.own_name, message)


class _Hooks:
    """Holds a provider's hook implementations, for pluggy to register."""


@dataclass(eq=False)
class Provider:
    """A module with hooks. It is imported, and asked for its plugins, at most once."""

    origin: str
    version: str
    load: Callable[[], Any]
    failures: list[Failure] = field(default_factory=list)
    #: For the `id` of each class or lazy plugin that it offered.
    offers: dict[int, Offer | Failure] = field(default_factory=dict)
    wraps: bool = False
    _hooks: _Hooks | None = None

    def hooks(self, manager: pluggy.PluginManager) -> _Hooks:
        """Its hook implementations, made so that an error in one does not end the call of all."""
        if self._hooks is None:
            self._hooks = _Hooks()
            with self._reporting():
                module = self.load()
                for name in dir(module):
                    if (options := manager.parse_hookimpl_opts(module, name)) is not None:
                        self._add(name, getattr(module, name), options)
        return self._hooks

    def _add(self, name: str, function: Any, options: pluggy.HookimplOpts) -> None:
        if (hook := options.get("specname") or name) != HOOK:
            if not options.get("optionalhook"):
                message = f"{self.origin} has an unknown hook, '{hook}'. Did you mean '{HOOK}'?"
                self.failures.append(Failure(self.origin, "", message))
        elif options.get("wrapper") or options.get("hookwrapper"):
            self.wraps = True
            setattr(self._hooks, name, function)
        else:
            # `wraps` carries over pluggy's marks, and the signature that pluggy checks.
            guarded = functools.wraps(function)(lambda: list(once()))
            once = functools.cache(functools.partial(self._ask, function))
            setattr(self._hooks, name, guarded)

    def _ask(self, function: Callable[[], Any]) -> list[Any]:
        with self._reporting():
            offered = list(function() or ())
            self.offers |= {id(each): vetted(each, self.origin, self.version) for each in offered}
            return offered
        return []

    @contextlib.contextmanager
    def _reporting(self) -> Any:
        try:
            yield
        except (Exception, SystemExit) as error:
            self.failures.append(self.failure(error))

    def failure(self, error: BaseException) -> Failure:
        message = f"The plugins of {self.origin} failed to load ({located(error)})."
        cure = f"Mend, upgrade or remove it, or give `without={self.origin}`."
        return Failure(self.origin, "", f"{message} {cure}")


def located(error: BaseException) -> str:
    """The error, with the line of the plugin's module at which it arose."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [
        f"; {Path(frame.filename).name}, line {frame.lineno}"
        for frame in frames
        if frame.name in ("<module>", HOOK)
    ]
    return f"{type(error).__name__}: {' '.join(str(error).split())}{''.join(places[:1])}"


def vetted(plugin: Any, origin: str, version: str) -> Offer | Failure:
    if not isinstance(plugin, LazyPlugin):
        fault = _fault(plugin)
    elif plugin.kind in (kinds := [kind.kind for kind in KINDS]):
        fault = name_fault(plugin.name, plugin.kind)
    else:
        fault = f"its kind must be one of {', '.join(kinds)}"
    if not fault:
        return Offer(plugin, origin, version)
    name = str(getattr(plugin, "name", None) or getattr(plugin, "__name__", plugin))
    return Failure(origin, name, f"The plugin '{name}' of {origin} is left out: {fault}.")


def name_fault(name: object, kind: str) -> str | None:
    """Why a plugin of this kind cannot have this name, or None if it can."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][\w-]*", name, re.ASCII)):
        return "a name is made of letters, digits, - and _, and begins with a letter or a digit"
    with contextlib.suppress(ValueError):
        return f"that name reads as the number {float(name):g}; choose another"
    if kind in (Kernel.kind, Step.kind) and name in _OPTION_PREFIXES:
        return f"options that begin with '{name}.' are meant for the {name}; choose another name"
    return None


def _fault(plugin: Any) -> str | None:
    if not (isinstance(plugin, type) and issubclass(plugin, KINDS)):
        return f"it is not a subclass of {', '.join(kind.__name__ for kind in KINDS)}"
    if plugin.interface != INTERFACE:
        return (
            f"it needs plugin interface {plugin.interface} and this unspin has {INTERFACE}; "
            "upgrade whichever is older"
        )
    if plugin.replaces and not isinstance(plugin.replaces, str):
        return "`replaces` must be the name of the plugin that it replaces"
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
