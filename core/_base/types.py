"""Type aliases."""

import os
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
PathLike = str | os.PathLike[str]
#: A header, and rows of cells.
Table = tuple[list[str], Iterable[Iterable[Any]]]
