"""What all kinds of plugin have in common."""

from abc import ABC
from typing import ClassVar

from .._base.options import Configurable


class Plugin(Configurable, ABC):
    """Anything that registers under a name. The docstring's first line describes it in listings."""

    kind: ClassVar[str]
    name: ClassVar[str]
    #: The version of these interfaces that the plugin was written for.
    interface: ClassVar[int] = 1
