"""What a result, a series, fits or a comparison can give to an exporter."""

import dataclasses
from typing import Any

from ..._base.errors import InputError
from ..._data.comparison import PlainComparison
from ..._data.result import PlainResult
from ..._storage.series import PlainSeries
from .comparison import runs_table
from .fits import components_table
from .formats import Contents
from .result import result_contents
from .series import series_contents


def contents_of(subject: Any, table: str | None = None, pixels: bool = False) -> Contents:
    def figure() -> Any:
        from ..plots.subjects import figure_of

        return figure_of(subject)

    match subject:
        case PlainResult():
            contents = result_contents(subject, table, pixels)
        case PlainSeries():
            contents = series_contents(subject)
        case PlainComparison():
            contents = Contents("A comparison", lambda: runs_table(subject))
        case _:
            contents = Contents("A fit", lambda: components_table(subject.summary))
    if table and not isinstance(subject, PlainResult):
        raise InputError(f"{contents.subject} has one table. Leave out `table`.")
    return dataclasses.replace(contents, figure=figure)
