"""Checks of an exporter."""

import functools
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .._api.inversion import invert
from .._api.result import Result
from .._plugins.exporter import Contents, Exporter
from .._present.export.contents import contents_of
from .._simulations import simulate
from ._assertions import require, untouched
from ._suite import Subject, Suite

SUITE = Suite()


@functools.cache
def _result(is_image: bool) -> Result:
    return invert(simulate("cartesian"), solver="fft") if is_image else invert(simulate("t2"))


def _written(plugin: Exporter, contents: Contents, ending: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        plugin.write(contents, path := Path(folder, f"draft{ending}"))
        require([*Path(folder).iterdir()] == [path], "it must write that one file, and no other")
        return path.read_bytes()


@SUITE.always
def own_endings(subject: Subject[Exporter]) -> None:
    """Its endings are in lower case and no other exporter's, and it needs a form that there is."""
    plugin, others = subject.plugin, subject.registry.of_kind(Exporter).values()
    taken = {ending for other in others if other.name != plugin.name for ending in other.endings}
    require(isinstance(plugin.endings, tuple) and bool(plugin.endings), "`endings` is no tuple")
    for ending in plugin.endings:
        require(bool(re.fullmatch(r"(\.[a-z0-9_-]+)+", ending)), f"write '{ending}' like '.tsv'")
        require(ending not in taken, f"another exporter has '{ending}'; name it in `replaces`")
    require(plugin.needs in vars(Contents()), f"there is no form '{plugin.needs}'")


@SUITE.always
def writes_one_file(subject: Subject[Exporter]) -> None:
    """For each ending it fills the file that it is given, and leaves the result as it was."""
    result = _result(subject.plugin.needs == "volumes")
    for ending in subject.plugin.endings:
        with untouched(distribution=result.distribution, data=result.data):
            require(
                bool(_written(subject.plugin, contents_of(result), ending)), "the file is empty"
            )


@SUITE.when(lambda plugin: plugin.needs == "table")
def any_cell(subject: Subject[Exporter]) -> None:
    """It takes every kind of cell, from rows that can be read only once."""

    def written(*last: object) -> bytes:
        rows: Any = iter([[1, 2.5, True], [None, np.nan, np.float32(1)], ["γ", 'a,"b"\n', *last]])
        table = Contents(table=lambda: (["a", "T2 (s)", "µ"], rows))
        return _written(subject.plugin, table, subject.plugin.endings[0])

    require(written("one") != written("another"), "the last row is lost")
