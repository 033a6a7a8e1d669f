"""Between an operator and the Kronecker products that it is the sum of.

PyLops is imported only where one of its operators is met or asked for.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import operators
from .._base.errors import InputError
from .._base.types import Array
from ..operators._kronecker import Kronecker

if TYPE_CHECKING:
    import pylops

# Compression costs the square of the number of terms. A longer sum is an operator like any other.
_MOST_TERMS = 12


def is_operator(value: Any) -> bool:
    pylops = sys.modules.get("pylops")
    return pylops is not None and isinstance(value, pylops.LinearOperator)


def as_kronecker(given: Sequence[Any]) -> Kronecker:
    """For a list of matrices, or a list of such lists."""
    nested = given and isinstance(given[0], list | tuple) and all(np.ndim(f) == 2 for f in given[0])
    try:
        return Kronecker.checked(given if nested else [given])
    except ValueError as error:
        raise InputError(str(error)) from None


def operator_of(kronecker: Kronecker) -> pylops.LinearOperator:
    terms = kronecker.terms
    return operators.Separable(terms[0]) if len(terms) == 1 else operators.SeparableSum(terms)


def kronecker_of(operator: pylops.LinearOperator | Kronecker) -> Kronecker | None:
    """In double precision and without terms that are zero; None if it is no short sum."""
    # Two tests, since the second imports PyLops.
    if isinstance(operator, Kronecker) or isinstance(operator, operators.SeparableSum):  # noqa: SIM101
        given = operator.terms
    elif factors := _factors(operator):
        given = (factors,)
    else:
        return None
    if len(given) > 1:
        given = tuple(term for term in given if all(f.any() for f in term)) or given[:1]
    terms = [tuple(f.astype(np.result_type(f, float), copy=False) for f in t) for t in given]
    if len(terms) > 1 and len(terms[0]) == 1:
        terms = [(np.sum([term[0] for term in terms], axis=0),)]
    return Kronecker(tuple(terms)) if len(terms) <= _MOST_TERMS else None


def _factors(operator: Any) -> Sequence[Array] | None:
    import pylops

    if isinstance(operator, operators.Separable):
        return operator.factors
    if isinstance(operator, pylops.Kronecker):
        parts = (operator.Op1, operator.Op2)
        return tuple(f for p in parts for f in _factors(p) or (p.todense(),))
    matrix = getattr(operator, "A", None) if isinstance(operator, pylops.MatrixMult) else None
    if isinstance(matrix, np.ndarray) and matrix.shape == tuple(operator.shape):
        return (np.asarray(matrix),)
    return None
