"""The distribution that an instrument's own program saved beside a decay."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from unspin.sdk import InputError

from .._files import Remarks
from .._text._table import read_table


class Stored(NamedTuple):
    """`shortest` is its first bin. That and the log mean are in the file's unit."""

    total: float
    log_mean: float
    shortest: float


def stored_distribution(path: Path) -> Stored | None:
    """None unless the file holds times and amounts. It only serves for comparison."""
    try:
        times, amounts = read_table(path, Remarks()).values.real.T
    except (InputError, ValueError):
        return None
    if not (times.min() > 0 and amounts.min() >= 0 and 0 < amounts.max() < 1e100):
        return None
    mean = np.exp(np.average(np.log(times), weights=amounts))
    return Stored(float(amounts.sum()), float(mean), float(times.min()))
