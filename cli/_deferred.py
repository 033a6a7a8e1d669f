"""Puts off the parts of NumPy and SciPy that their other parts import and seldom use.

`scipy.linalg` imports NumPy's Fortran wrapper and test tools, and `scipy.optimize` imports SciPy's
geometry. In a command, each of those is run only when something in it is first asked for. When
unspin is called from Python, importing is left as it is.
"""

import importlib.machinery
import sys
import threading
from collections.abc import Sequence
from types import ModuleType
from typing import Any

_SELDOM_USED = {
    "numpy.f2py",
    "numpy.polynomial",
    "numpy.testing",
    "scipy.spatial",
}
_lock = threading.RLock()


class _Waiting(ModuleType):
    """A module that has not been run. Python's own lazy module would run at each `import` of it."""

    def __getattr__(self, name: str) -> Any:
        with _lock:
            if waiting := vars(self).pop("_waiting", None):
                loader, self.__path__ = waiting
                loader.exec_module(self)
                self.__class__ = ModuleType  # type: ignore[assignment]
        return ModuleType.__getattribute__(self, name)


class _Finder:
    """Finds and loads the `_SELDOM_USED` packages."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        spec = (
            importlib.machinery.PathFinder.find_spec(name, path) if name in _SELDOM_USED else None
        )
        if spec is None or not spec.submodule_search_locations:
            return None
        spec.loader_state, spec.loader = spec.loader, self  # type: ignore[assignment]
        return spec

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        # Without its path, a package is also run before any module inside it is imported.
        module.__loader__ = module.__spec__.loader = loader = module.__spec__.loader_state
        module._waiting = loader, vars(module).pop("__path__")
        module.__class__ = _Waiting


def defer_seldom_used() -> None:
    sys.meta_path.insert(0, _Finder())
