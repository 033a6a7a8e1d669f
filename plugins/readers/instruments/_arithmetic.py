"""The sums and products that pulse programs and parameter files write in place of a number."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_LONGEST, _LARGEST = 300, 1e15


def evaluate(text: str, value_of: Callable[[str], float]) -> float:
    """The value of + − * / on numbers and names. Anything else is a `ValueError`."""

    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=name):
                return value_of(name)
            case ast.UnaryOp(op=how, operand=operand):
                return _OPERATORS[type(how)](value(operand))
            case ast.BinOp(left=left, op=how, right=right):
                return _OPERATORS[type(how)](value(left), value(right))
        raise ValueError(text)

    if len(text) > _LONGEST or re.search(r"[^\w\s.+*/()-]", text):
        raise ValueError(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            found = value(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, KeyError, ArithmeticError, RecursionError) as error:
        raise ValueError(text) from error
    if not abs(found) < _LARGEST:
        raise ValueError(text)
    return found


def resolver(
    formulas: Mapping[str, str], otherwise: Callable[[str], float]
) -> Callable[[str], float]:
    """Gives the value of a name by its formula, which may use other names."""
    known: dict[str, float] = {}

    def value_of(name: str) -> float:
        if name not in known:
            known[name] = math.nan  # So a formula that needs itself has no value.
            known[name] = (
                evaluate(formulas[name], value_of) if name in formulas else otherwise(name)
            )
        return known[name]

    return value_of
