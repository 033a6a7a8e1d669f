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
from ..operators._kronecker import Terms

if TYPE_CHECKING:
    import pylops

# Compression costs the square of the number of terms. A longer sum is an operator like any other.
_MOST_TERMS = 12


def is_operator(value: Any) -> bool:
    pylops = sys.modules.get("pylops")
    return pylops is not None and isinstance(value, pylops.LinearOperator)


def as_terms(given: Sequence[Any]) -> Terms:
    """For a list of matrices, or a list of such lists."""
    nested = given and isinstance(given[0], list | tuple) and all(map(_is_matrix, given[0]))
    terms = tuple(tuple(map(np.asarray, term)) for term in (given if nested else [given]))
    shapes = {tuple(factor.shape for factor in term) for term in terms}
    if len(shapes) > 1 or not terms[0] or not all(map(_is_matrix, terms[0])):
        raise InputError(
            "An operator that is given as a list needs a matrix for each axis, of the same shape "
            "in every term."
        )
    kind = np.result_type(float, *(factor for term in terms for factor in term))
    if len(terms) == 1:
        return terms
    return tuple(tuple(factor.astype(kind, copy=False) for factor in term) for term in terms)


def _is_matrix(value: Any) -> bool:
    return np.ndim(value) == 2 and np.size(value) > 0


def operator_of(terms: Terms) -> pylops.LinearOperator:
    return operators.Separable(terms[0]) if len(terms) == 1 else operators.SeparableSum(terms)


def terms_of(operator: pylops.LinearOperator | Terms) -> Terms | None:
    """In double precision and without terms that are zero; None if it is no short sum."""
    if isinstance(operator, tuple):
        given = operator
    elif isinstance(operator, operators.SeparableSum):
        given = operator.terms
    elif factors := _factors(operator):
        given = (factors,)
    else:
        return None
    if len(given) > 1:
        given = tuple(term for term in given if all(f.any() for f in term)) or given[:1]
    terms = [tuple(f.astype(np.result_type(f, float), copy=False) for f in t) for t in given]
    if len(terms) > 1 and len(terms[0]) == 1:
        return ((np.sum([term[0] for term in terms], axis=0),),)
    return tuple(terms) if len(terms) <= _MOST_TERMS else None


def _factors(operator: Any) -> tuple[Array, ...] | None:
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
