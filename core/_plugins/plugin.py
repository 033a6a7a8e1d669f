"""What all kinds of plugin have in common, and how one is offered late or left out."""

import importlib
from abc import ABC
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from .._base.options import Configurable


class Plugin(Configurable, ABC):
    """Anything that registers under a name. The docstring's first line describes it in listings."""

    kind: ClassVar[str]
    name: ClassVar[str]
    #: The version of these interfaces that the plugin was written for.
    interface: ClassVar[int] = 1
    #: The name of a plugin of this kind, whose place and name it takes. It is not inherited.
    replaces: ClassVar[str | None] = None
    #: The name that its class gives, by which it can still be chosen or left out.
    _own_name: ClassVar[str | None] = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = vars(cls)
        if "name" in own or "replaces" in own:
            cls._own_name, cls.replaces = own.get("name"), own.get("replaces")
            if cls.replaces:
                cls.name = cls.replaces


@dataclass(frozen=True)
class LazyPlugin:
    """Offered in place of a class, which is then imported only when it is used.

    Attributes
    ----------
    kind, name, replaces
        As the class has them, as in `LazyPlugin("solver", "mine", "my_package.solver")`.
    module
        The module that holds the class.
    reserved
        No other plugin can have this name, unless it `replaces` this one.
    """

    kind: str
    name: str
    module: str
    _: KW_ONLY
    replaces: str | None = None
    reserved: bool = False

    def load(self) -> Any:
        wanted = (self.kind, self.replaces or self.name, self.name)
        for member in vars(importlib.import_module(self.module)).values():
            if isinstance(member, type) and issubclass(member, Plugin):
                found = (getattr(member, key, None) for key in ("kind", "name"))
                if (*found, vars(member).get("_own_name")) == wanted:
                    return member
        raise LookupError(f"{self.module} has no such class")


@dataclass(frozen=True)
class Without:
    """Given among `plugins`, it leaves out a plugin, or all those of a distribution or a file.

    Where kinds share a name, `solver:brd` says which is meant.
    """

    name: str
