"""The slope of an expression, by the chain rule: a density from a CDF or from a quantile function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from rvspec.model.expressions.evaluate import step_real
from rvspec.model.expressions.expression import Expression, Op
from rvspec.numerics.arrays import Numbers

# Each takes the result, then the operands, and gives the partial derivative by each operand.
_PARTIALS: dict[str, Callable[..., tuple[Numbers, ...]]] = {
    "+": lambda y, a, b: (1, 1),
    "-": lambda y, a, b: (1, -1),
    "*": lambda y, a, b: (b, a),
    "/": lambda y, a, b: (1 / b, -y / b),
    "%": lambda y, a, b: (1, -np.floor(a / b)),
    "^": lambda y, a, b: (b * a ** (b - 1), special.xlogy(y, a)),
    "negative": lambda y, a: (-1,),
    "if": lambda y, a, test, b: (test != 0, 0, test == 0),
    "and": lambda y, a, b: (0, a != 0),
    "or": lambda y, a, b: (a != 0, a == 0),
    "exp": lambda y, a: (y,),
    "expm1": lambda y, a: (np.exp(a),),
    "log": lambda y, a: (1 / a,),
    "log1p": lambda y, a: (1 / (1 + a),),
    "log10": lambda y, a: (1 / (a * np.log(10)),),
    "sqrt": lambda y, a: (0.5 / y,),
    "abs": lambda y, a: (np.where(a < 0, -1, 1),),
    "sin": lambda y, a: (np.cos(a),),
    "cos": lambda y, a: (-np.sin(a),),
    "tan": lambda y, a: (1 + y * y,),
    "atan": lambda y, a: (1 / (1 + a * a),),
    "tanh": lambda y, a: (np.cosh(a) ** -2,),
    "erf": lambda y, a: (2 / np.sqrt(np.pi) * np.exp(-a * a),),
    "gamma": lambda y, a: (y * special.digamma(a),),
    "lgamma": lambda y, a: (special.digamma(a),),
    "logistic": lambda y, a: (y * special.expit(-a),),
    "normal_cdf": lambda y, a: (np.exp(-a * a / 2) / np.sqrt(2 * np.pi),),
}


def evaluate_slope(expression: Expression, bindings: Mapping[str, Any], slopes: Mapping[str, Numbers]) -> Numbers:
    """`slopes` gives the derivative of each name that is not constant."""

    def visit(op: Op, operands: list[tuple[Any, Numbers]]) -> tuple[Any, Numbers]:
        values = [value for value, _ in operands]
        result = step_real(op, values, bindings)
        if op.name == "name":
            return result, slopes.get(op.value, 0.0)
        if op.name in ("min", "max"):
            return result, np.select([value == result for value in values], [slope for _, slope in operands])
        if op.name not in _PARTIALS:
            return result, 0.0
        pairs = zip(_PARTIALS[op.name](result, *values), (slope for _, slope in operands), strict=True)
        return result, sum(np.where((partial == 0) | (slope == 0), 0.0, partial * slope) for partial, slope in pairs)

    return expression.fold(visit)[1]
