"""Bounds on an expression over an interval of one variable, by interval arithmetic.

They may be loose, but unlike a search on a grid they cannot miss a narrow peak.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from rvspec.model.expressions.evaluate import step_real
from rvspec.model.expressions.expression import Expression, Op
from rvspec.model.expressions.functions import apply_real
from rvspec.numerics.arrays import Numbers

_INCREASING = {"+", "min", "max", "exp", "expm1", "atan", "tanh", "floor", "ceil", "erf", "logistic", "normal_cdf"}
_INCREASING_FROM = {"log": 0.0, "log10": 0.0, "sqrt": 0.0, "log1p": -1.0}


class Interval(NamedTuple):
    low: Numbers
    high: Numbers


_ANYTHING = Interval(-np.inf, np.inf)


def upper_bound(expression: Expression, bindings: Mapping[str, Any], variable: str, span: Interval) -> Numbers:
    def visit(op: Op, operands: list[Any]) -> Any:
        if op == Op("name", value=variable):
            return span
        if not any(isinstance(operand, Interval) for operand in operands):
            return step_real(op, operands, bindings)
        low, high = _apply(op, [value if isinstance(value, Interval) else Interval(value, value) for value in operands])
        return Interval(np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high))

    result = expression.fold(visit)
    return result.high if isinstance(result, Interval) else result


def _hull(*values: Numbers) -> Interval:
    return Interval(reduce(np.minimum, values), reduce(np.maximum, values))


def _size(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _unless(unbounded: Numbers, bounds: Interval) -> Interval:
    return Interval(np.where(unbounded, -np.inf, bounds.low), np.where(unbounded, np.inf, bounds.high))


def _branches(then: Interval, test: Interval, otherwise: Interval) -> Interval:
    always, never = (test.low > 0) | (test.high < 0), (test.low == 0) & (test.high == 0)
    either = _hull(*then, *otherwise)
    return Interval(
        *(np.where(always, a, np.where(never, b, c)) for a, b, c in zip(then, otherwise, either, strict=True))
    )


def _apply(op: Op, operands: list[Interval]) -> Interval:
    a, b = operands[0], operands[-1]
    if op.name in ("in", "not") or (op.name == "compare" and {"==", "!="} & set(op.value)):
        return Interval(0.0, 1.0)
    if not all(isinstance(end, float | np.ndarray) for operand in operands for end in operand):
        return _ANYTHING  # text
    if op.name in _INCREASING:
        return Interval(*(apply_real(op, list(ends)) for ends in zip(*operands, strict=True)))
    if op.name in _INCREASING_FROM:
        return Interval(*(apply_real(op, [np.maximum(end, _INCREASING_FROM[op.name])]) for end in a))
    match op.name:
        case "-":
            return Interval(a.low - b.high, a.high - b.low)
        case "negative":
            return Interval(-a.high, -a.low)
        case "abs":
            return _size(a)
        case "*":
            return _hull(*(x * y for x in a for y in b))
        case "/":
            return _unless((b.low <= 0) & (b.high >= 0), _hull(*(x / y for x in a for y in b)))
        case "%":
            wraps = (b.low != b.high) | (a.low // b.low != a.high // b.low) | ~np.isfinite(a.high - a.low)
            within = Interval(np.where(wraps, 0.0, a.low % b.low), np.where(wraps, b.high, a.high % b.low))
            return _unless(b.low <= 0, within)
        case "^":
            sizes = _hull(*(x**y for x in _size(a) for y in b))
            keeps_sign = (a.low >= 0) | ((b.low == b.high) & (b.low % 2 == 0))
            return Interval(np.where(keeps_sign, sizes.low, -sizes.high), sizes.high)
        case "sin" | "cos":
            middle, reach = apply_real(op, [a.low / 2 + a.high / 2]), (a.high - a.low) / 2
            return Interval(np.fmax(middle - reach, -1.0), np.fmin(middle + reach, 1.0))
        case "compare":
            ordered = [
                (x, y) if sign[0] == "<" else (y, x)
                for sign, x, y in zip(op.value, operands, operands[1:], strict=False)
            ]
            surely = reduce(np.logical_and, (x.high < y.low for x, y in ordered))
            return Interval(surely * 1.0, reduce(np.logical_and, (x.low <= y.high for x, y in ordered)) * 1.0)
        case "if":
            return _branches(a, operands[1], b)
        case "and" | "or":
            return _branches(b, a, Interval(0.0, 0.0)) if op.name == "and" else _branches(a, a, b)
    return _ANYTHING
