"""The logarithm of an expression, found without forming its value.

So x^200 * exp(-x) and 4^x / gamma(x + 1) work as written, where their factors overflow.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rvspec.model.expressions.evaluate import as_number, step_real
from rvspec.model.expressions.expression import Expression, Op
from rvspec.model.expressions.text import Text
from rvspec.numerics.arrays import Numbers, log_complement


class Signed(NamedTuple):
    value: Any
    log_size: Numbers
    sign: Numbers


def evaluate_log(expression: Expression, bindings: Mapping[str, Any]) -> Signed:
    def visit(op: Op, operands: list[Signed]) -> Signed:
        value = step_real(op, [operand.value for operand in operands], bindings)
        if isinstance(value, Text):
            return Signed(value, np.nan, np.nan)
        log_size, sign = np.log(np.abs(value)), np.sign(value)
        out_of_range = ~(np.abs(log_size) < 690)
        if op.arity and np.any(out_of_range) and (rescued := _by_logs(op, *operands)) is not None:
            log_size, sign = (np.where(out_of_range, rescued[0], log_size), np.where(out_of_range, rescued[1], sign))
            value = np.where(out_of_range, sign * np.exp(log_size), value)
        return Signed(value, log_size, sign)

    result = expression.fold(visit)
    as_number(result.value)
    return result


def _by_logs(op: Op, a: Signed, b: Any = None, c: Any = None, *_: Signed) -> tuple[Numbers, Numbers] | None:
    match op.name:
        case "*":
            # An indicator that is off makes the product 0, whatever the other factor is there.
            zero = (a.sign == 0) | (b.sign == 0)
            return np.where(zero, -np.inf, a.log_size + b.log_size), np.where(zero, 0.0, a.sign * b.sign)
        case "/":
            return a.log_size - b.log_size, a.sign * np.where(b.sign == 0, 1.0, b.sign)
        case "+" | "-":
            b_sign = b.sign if op.name == "+" else -b.sign
            larger = np.maximum(a.log_size, b.log_size)
            difference = larger + log_complement(-np.abs(a.log_size - b.log_size))
            log_size = np.where(a.sign * b_sign < 0, difference, np.logaddexp(a.log_size, b.log_size))
            log_size = np.where(larger == -np.inf, -np.inf, log_size)
            return log_size, np.where(a.log_size > b.log_size, a.sign, b_sign)
        case "^":
            sign = np.where(a.sign == 0, 1.0, a.sign) ** b.value
            return np.where(np.isnan(sign), np.nan, b.value * a.log_size), sign
        case "sqrt":
            return np.where(a.sign < 0, np.nan, a.log_size / 2), np.abs(a.sign)
        case "negative" | "abs":
            return a.log_size, -a.sign if op.name == "negative" else np.abs(a.sign)
        case "exp":
            return a.value, 1.0
        case "log":
            return np.log(np.abs(np.where(a.sign < 0, np.nan, a.log_size))), np.sign(a.log_size)
        case "gamma":
            return special.gammaln(a.value), special.gammasgn(a.value)
        case "logistic":
            return special.log_expit(a.value), 1.0
        case "normal_cdf":
            return special.log_ndtr(a.value), 1.0
        case "if":
            log_size = np.where(np.isnan(b.value), np.nan, np.where(b.value != 0, a.log_size, c.log_size))
            return log_size, np.where(b.value != 0, a.sign, c.sign)
    return None
