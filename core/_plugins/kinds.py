"""The kinds of plugin, in the order of listings."""

from .experiment import Kernel, Model, Reader, Step
from .newton import LineSearch, Preconditioner
from .plugin import Plugin
from .solver import Factorization, Solver
from .weight_search import WeightRule

KINDS: tuple[type[Plugin], ...] = (
    Solver,
    Factorization,
    Preconditioner,
    LineSearch,
    WeightRule,
    Kernel,
    Model,
    Reader,
    Step,
)
