"""Puts off the parts of NumPy and SciPy that are slow to import, and hardly used.

`scipy.linalg` imports NumPy's Fortran wrapper and test tools, and one function of `scipy.optimize`
brings in half of SciPy. In a command, such a package is run only when something in it is asked for
that is not to be had more cheaply. When unspin is called from Python, importing is left as it is.
"""

import contextlib
import importlib
import sys
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

#: Each package that waits, with the functions that one small module of it can supply meanwhile.
_WAITING: dict[str, dict[str, str]] = {
    "numpy.f2py": {},
    "numpy.polynomial": {},
    "numpy.testing": {},
    "scipy.optimize": {"nnls": "_nnls"},
    "scipy.special": {"fdtri": "_ufuncs", "stdtrit": "_ufuncs"},
}


class _Waiting(ModuleType):
    """A package that has not been run. Python's own lazy module would run at each `import`.

    It has no `__path__` meanwhile, so it is also run before any module inside it is imported.
    """

    def __getattr__(self, name: str) -> Any:
        with self._lock:
            if path := vars(self).pop("_path", None):
                self.__path__ = path
                try:
                    if not self._supplies(name):
                        self.__loader__.exec_module(self)  # type: ignore[union-attr]
                        self.__class__ = ModuleType  # type: ignore[assignment]
                finally:
                    if type(self) is _Waiting:
                        self._path = vars(self).pop("__path__")
        return ModuleType.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*self.__all__, *vars(self)]

    def _supplies(self, name: str) -> bool:
        """SciPy may move the function. The whole package is then run, which is only slower."""
        with contextlib.suppress(KeyError, ImportError, AttributeError):
            home = importlib.import_module(f"{self.__name__}.{_WAITING[self.__name__][name]}")
            setattr(self, name, getattr(home, name))
            return True
        return False


class _Finder:
    """Finds and loads the `_WAITING` packages."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if name.rpartition(".")[0] in _WAITING and name in sys.modules and target is None:
            # Asking for its package's path has just imported it, and it must not be run again.
            return ModuleSpec(name, _Loaded(sys.modules[name]))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in _WAITING else None
        if spec is None or not spec.submodule_search_locations:
            return None
        spec.loader_state, spec.loader = spec.loader, self  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = module.__spec__.loader_state
        module._path, module._lock = vars(module).pop("__path__"), threading.RLock()
        module.__class__ = _Waiting


class _Loaded:
    """Hands over a module as it is."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, blank: ModuleType) -> None:
        sys.modules[blank.__name__] = self._module


def defer_seldom_used() -> None:
    sys.meta_path.insert(0, _Finder())
