"""What a plugin is written with. Shared algorithms are in `unspin.numerics`."""

from ._base.errors import InputError, import_extra
from ._base.options import option
from ._base.types import Array
from ._base.units import to_si
from ._data.diagnostic import Diagnostic
from ._data.grids import Grid
from ._data.measurement import Axis, Measurement
from ._data.problem import Problem
from ._data.quantity import Quantity
from ._data.solution import Solution
from ._objectives import Certificate, ElasticNet, Entropy, Objective, Tikhonov
from ._plugins.command import Command
from ._plugins.experiment import Hints, Kernel, Model, Parameter, Reader, Setup, Step
from ._plugins.exporter import Contents, Exporter, Volume
from ._plugins.instrument import Effect, Fitted, Noise, NoiseModel, Term, Trains
from ._plugins.newton import Line, LineSearch, NewtonSystem, Preconditioner
from ._plugins.penalty import Penalty
from ._plugins.plugin import LazyPlugin, Plugin, Without
from ._plugins.quantity import DerivedQuantity, Distributions
from ._plugins.registry import hookimpl
from ._plugins.solver import Factorization, Solver, Task
from ._plugins.weight_search import Choice, Trial, WeightRule, WeightSearch
from ._storage.measurements import load_measurement
from .numerics import LowRank

__all__ = [
    "Array",
    "Axis",
    "Certificate",
    "Choice",
    "Command",
    "Contents",
    "DerivedQuantity",
    "Diagnostic",
    "Distributions",
    "Effect",
    "ElasticNet",
    "Entropy",
    "Exporter",
    "Factorization",
    "Fitted",
    "Grid",
    "Hints",
    "InputError",
    "Kernel",
    "LazyPlugin",
    "Line",
    "LineSearch",
    "LowRank",
    "Measurement",
    "Model",
    "NewtonSystem",
    "Noise",
    "NoiseModel",
    "Objective",
    "Parameter",
    "Penalty",
    "Plugin",
    "Preconditioner",
    "Problem",
    "Quantity",
    "Reader",
    "Setup",
    "Solution",
    "Solver",
    "Step",
    "Task",
    "Term",
    "Tikhonov",
    "Trains",
    "Trial",
    "Volume",
    "WeightRule",
    "WeightSearch",
    "Without",
    "hookimpl",
    "import_extra",
    "load_measurement",
    "option",
    "to_si",
]
