"""What a plugin is written with. Shared algorithms are in `unspin.numerics`."""

from ._errors import InputError, import_extra
from ._grids import Grid
from ._kinds import (
    Choice,
    Factorization,
    Hints,
    Kernel,
    Model,
    Parameter,
    Plugin,
    Reader,
    Setup,
    Solution,
    Solver,
    Step,
    Task,
    WeightRule,
)
from ._measurement import Axis, Measurement
from ._objectives import Certificate, ElasticNet, Entropy, Objective, Tikhonov
from ._options import option
from ._problem import Problem
from ._registry import hookimpl
from ._storage.measurements import load_measurement
from ._types import Array
from ._units import to_si
from ._weight_search import Trial, WeightSearch
from .numerics import LowRank

__all__ = [
    "Array",
    "Axis",
    "Certificate",
    "Choice",
    "ElasticNet",
    "Entropy",
    "Factorization",
    "Grid",
    "Hints",
    "InputError",
    "Kernel",
    "LowRank",
    "Measurement",
    "Model",
    "Objective",
    "Parameter",
    "Plugin",
    "Problem",
    "Reader",
    "Setup",
    "Solution",
    "Solver",
    "Step",
    "Task",
    "Tikhonov",
    "Trial",
    "WeightRule",
    "WeightSearch",
    "hookimpl",
    "import_extra",
    "load_measurement",
    "option",
    "to_si",
]
