"""Type aliases."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
PathLike = str | os.PathLike[str]
#: In the place of a table's path: standard input, or standard output.
STANDARD_STREAM = Path("-")
#: A header, and rows of cells.
Table = tuple[list[str], Iterable[Iterable[Any]]]
