"""The objectives that solvers state, and the evidence that a solution minimizes one."""

from .base import Certificate, Objective
from .elastic_net import ElasticNet
from .entropy import Entropy
from .tikhonov import Tikhonov

__all__ = ["Certificate", "ElasticNet", "Entropy", "Objective", "Tikhonov"]
