"""The kinds of plugin, in the order of listings."""

from .command import Command
from .experiment import Kernel, Model, Reader, Step
from .exporter import Exporter
from .instrument import NoiseModel, Term
from .newton import LineSearch, Preconditioner
from .penalty import Penalty
from .plugin import Plugin
from .quantity import DerivedQuantity
from .solver import Factorization, Solver
from .weight_search import WeightRule

KINDS: tuple[type[Plugin], ...] = (
    Solver,
    Factorization,
    Preconditioner,
    LineSearch,
    WeightRule,
    Penalty,
    Kernel,
    Model,
    Term,
    NoiseModel,
    Reader,
    Step,
    DerivedQuantity,
    Exporter,
    Command,
)
