"""The options of the analysis, set as `analysis.NAME`."""

from .._options import Configurable


class Analysis(Configurable):
    """What to work out from a distribution."""
