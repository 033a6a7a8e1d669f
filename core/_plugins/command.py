"""The kind of plugin that adds a command to the terminal."""

from abc import abstractmethod
from typing import Any, ClassVar

from .plugin import Plugin


class Command(Plugin):
    """Adds `unspin NAME`. The class's docstring is its help."""

    kind: ClassVar[str] = "command"

    @abstractmethod
    def run(self, *arguments: Any, **flags: Any) -> None:
        """Do the work. Its annotated parameters become arguments and flags, as Typer reads them.

        An `InputError` is shown without a traceback, with exit status 2. A parameter `plugin` of
        the type `list[Path] | None` gets the files of `--plugin`, to be passed on as `plugins`.
        """
