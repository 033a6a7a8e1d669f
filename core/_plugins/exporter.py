"""Plugins that write results in other programs' formats."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

from .._base.types import Array, Table
from .plugin import Plugin


@dataclass(frozen=True, eq=False)
class Volume:
    """`affine` takes the first three indices of `values` to positions in `unit`.

    `forms` holds the `affine` and `code` of the "qform" and "sform" that an input came with.
    """

    values: Array
    affine: Array
    unit: str = "mm"
    description: str = ""
    forms: Mapping[str, Any] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    """What is to be exported, in each form that it has. A form is made only when it is called.

    Attributes
    ----------
    source
        The result, series, fit or comparison itself.
    table
        Gives a header, and rows of numbers and texts.
    variables
        Gives arrays and texts by name.
    plot
        Saves a picture at a path that ends in .png, .svg or .pdf.
    volumes
        Each gives an image or a map. Their keys are what they add to the name of their file.
    """

    source: Any = None
    table: Callable[[], Table] | None = None
    variables: Callable[[], dict[str, Any]] | None = None
    plot: Callable[[Path], None] | None = None
    volumes: Mapping[str, Callable[[], Volume]] = field(default_factory=dict)


class Exporter(Plugin):
    """A format to write. The end of a file's name chooses it."""

    kind = "exporter"
    #: In lower case, each with its dot.
    endings: ClassVar[tuple[str, ...]]
    #: The form of the contents that it takes. Of "volumes" it is given one for each file.
    needs: ClassVar[Literal["source", "table", "variables", "plot", "volumes"]] = "table"

    def check(self) -> None:
        """Raise `InputError` if it cannot work here, as without a library. It precedes the work."""

    @abstractmethod
    def write(self, contents: Contents, path: Path) -> None:
        """Write one file. It is a draft of the same name, which takes the output's place whole."""
