"""Every operator and function of the language, on real numbers."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from rvspec.model.expressions.expression import Op
from rvspec.numerics.arrays import Numbers, real


class Builtin(NamedTuple):
    compute: Callable[..., Numbers]
    fewest: int = 1
    most: float = 1


def _round(x: Numbers, digits: Numbers = 0.0) -> Numbers:
    scale = 10.0 ** np.abs(digits)
    rounded = np.where(digits >= 0, np.rint(x * scale) / scale, np.rint(x / scale) * scale)
    rounded = np.where((digits > 0) & ~(np.abs(x * scale) < 2.0**52), x, rounded)
    return np.where(digits == np.floor(digits), rounded + 0.0, np.nan)[()]


CONSTANTS = {"pi": math.pi, "inf": math.inf}

FUNCTIONS = {
    "exp": Builtin(np.exp),
    "expm1": Builtin(np.expm1),
    "log": Builtin(np.log),
    "log1p": Builtin(np.log1p),
    "log10": Builtin(np.log10),
    "sqrt": Builtin(np.sqrt),
    "abs": Builtin(np.abs),
    "sin": Builtin(np.sin),
    "cos": Builtin(np.cos),
    "tan": Builtin(np.tan),
    "atan": Builtin(np.arctan),
    "tanh": Builtin(np.tanh),
    "floor": Builtin(np.floor),
    "ceil": Builtin(np.ceil),
    "round": Builtin(_round, 1, 2),
    "min": Builtin(lambda *values: reduce(np.minimum, values), 2, math.inf),
    "max": Builtin(lambda *values: reduce(np.maximum, values), 2, math.inf),
    "erf": Builtin(special.erf),
    "gamma": Builtin(special.gamma),
    "lgamma": Builtin(special.gammaln),
    "logistic": Builtin(special.expit),
    "normal_cdf": Builtin(special.ndtr),
}

COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def _truth(holds: Numbers, *operands: Numbers) -> Numbers:
    """1 or 0; NaN where an operand is, so that a comparison cannot hide an undefined value."""
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, holds)[()]


def _choose(then: Numbers, condition: Numbers, otherwise: Numbers) -> Numbers:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))[()]


OPERATORS: dict[str, Callable[..., Numbers]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "^": np.power,
    "negative": np.negative,
    "if": _choose,
    "not": lambda a: _truth(a == 0, a),
    "and": lambda a, b: _choose(b, a, 0.0),
    "or": lambda a, b: _choose(a, a, b),
    "in": lambda a, *options: _truth(reduce(np.logical_or, (a == option for option in options)), a),
}


def apply_real(op: Op, operands: list[Numbers]) -> Numbers:
    if op.name == "compare":
        pairs = zip(op.value, operands, operands[1:], strict=False)
        return reduce(OPERATORS["and"], (_truth(COMPARISONS[sign](a, b), a, b) for sign, a, b in pairs))
    compute = OPERATORS.get(op.name) or FUNCTIONS[op.name].compute
    return real(compute(*operands))
