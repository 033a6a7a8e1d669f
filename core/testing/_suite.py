"""A check, and the suites in which the checks of one kind are gathered."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from .._base.threads import single_thread
from .._data.measurement import Measurement
from .._plugins.experiment import Hints
from .._plugins.plugin import Plugin
from .._plugins.registry import Registry

P = TypeVar("P", bound=Plugin)


@dataclass(frozen=True, eq=False)
class Check:
    """One promise that a plugin must keep. `str(check)` is its `name`."""

    name: str
    description: str
    _test: Callable[[], None] = field(repr=False)

    def run(self) -> None:
        """Raise `AssertionError` if the promise is broken; the plugin's own errors pass through.

        A check that has nothing to try raises `unittest.SkipTest`, which pytest honours.
        """
        with single_thread():
            self._test()

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Subject(Generic[P]):
    """The plugin under test, and what its author supplied to try it on."""

    plugin: P
    registry: Registry
    samples: tuple[Path | Measurement, ...]
    hints: Hints


Test = Callable[[Subject[Any]], None]


class Suite:
    """Checks are functions: the name names the check, and the docstring states the promise."""

    def __init__(self) -> None:
        self._tests: list[tuple[Test, Callable[[Any], object]]] = []

    def always(self, test: Test) -> Test:
        return self.when(lambda plugin: True)(test)

    def when(self, applies: Callable[[Any], object]) -> Callable[[Test], Test]:
        def add(test: Test) -> Test:
            self._tests.append((test, applies))
            return test

        return add

    def select(self, subject: Subject[Any]) -> list[Check]:
        def bound(test: Test) -> Check:
            promise = (inspect.getdoc(test) or "").partition("\n")[0]
            return Check(test.__name__.replace("_", "-"), promise, lambda: test(subject))

        return [bound(test) for test, applies in self._tests if applies(subject.plugin)]


def overrides(plugin: Plugin, method: Callable[..., Any]) -> bool:
    """Whether the plugin has its own version of an optional method of its kind."""
    return getattr(type(plugin), method.__name__) is not method
