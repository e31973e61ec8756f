"""The families' formulas, run by one kernel.

A formula becomes a list of operations on registers, each of which holds a few hundred rows and stays in the
fastest cache. So a family needs no kernel of its own, and nothing new is compiled for it.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rvspec.compiled.jit import choose, kernel, wide
from rvspec.compiled.maths import exp, expm1, log, log1p, sincos_turns
from rvspec.model.expressions.expression import Expression, Op
from rvspec.model.expressions.formula import Formula
from rvspec.numerics.arrays import Array, Numbers

Word = np.uint64
WIDTH = 480
_PITCH = WIDTH  # just under 4 kB, so that no load follows a store with the same low address bits
MOST_ARRAYS = 8

_NAMES = "load fill + - * / negative abs sqrt ceil min max < <= if log log1p exp expm1 tan".split()  # noqa: SIM905
(LOAD, FILL, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, ABS, SQRT, CEIL) = range(10)
(MIN, MAX, LESS, AT_MOST, IF, LOG, LOG1P, EXP, EXPM1, TAN) = range(10, 20)
_MIRRORED = {">": "<", ">=": "<="}


class Program(NamedTuple):
    """Step i writes register i. Steps on fixed numbers come first, and run once rather than for each chunk."""

    steps: Array  # rows of an operation and its three operands
    fixed_steps: int
    numbers: tuple[str | float, ...]  # what `fill` reads: a literal, or the name of a parameter


def run_formula(formula: Formula, variables: Mapping[str, Array], out: Array) -> Array:
    """`out` may be one of the variables."""
    values: dict[str, Numbers] = {**formula.bindings, **variables}
    names = tuple(name for name in formula.expression.names if getattr(values[name], "ndim", 0))
    steps, fixed_steps, numbers = _assemble(formula.expression, names)
    arrays = [np.require(values[name], np.float64, ["C", "W"]) for name in names]
    filled = np.array([values[number] if isinstance(number, str) else number for number in numbers], np.float64)
    _run(steps, fixed_steps, filled, (*arrays, *[out] * (MOST_ARRAYS - len(arrays))), out)
    return out


@lru_cache(maxsize=512)
def _assemble(expression: Expression, arrays: tuple[str, ...]) -> Program:
    steps: dict[tuple[int, ...], int] = {}  # a repeated subexpression is worked out once
    by_row: list[bool] = []
    numbers: list[str | float] = []

    def emit(name: str, *operands: int) -> int:
        step = (_NAMES.index(name), *operands)
        if step not in steps:
            steps[step] = len(steps)
            by_row.append(name == "load" or (name != "fill" and any(by_row[operand] for operand in operands)))
        return steps[step]

    def visit(op: Op, operands: list[int]) -> int:
        if op.name == "name" and op.value in arrays:
            return emit("load", arrays.index(op.value))
        if not op.arity:
            numbers.extend([op.value] * (op.value not in numbers))
            return emit("fill", numbers.index(op.value))
        if op.name == "^":
            return emit("exp", emit("*", operands[1], emit("log", operands[0])))
        if op.name == "compare":
            (sign,) = op.value
            return emit(_MIRRORED[sign], *operands[::-1]) if sign in _MIRRORED else emit(sign, *operands)
        return emit(op.name, *operands)

    expression.fold(visit)
    order = sorted(steps, key=lambda step: by_row[steps[step]])
    register = {steps[step]: position for position, step in enumerate(order)}
    table = np.zeros((len(order), 4), dtype=np.int64)
    for row, (operation, *operands) in zip(table, order, strict=True):
        row[: 1 + len(operands)] = (operation, *(operands if operation <= FILL else map(register.get, operands)))
    return Program(table, by_row.count(False), tuple(numbers))


@kernel
def _run(steps: Array, fixed_steps: int, numbers: Array, arrays: tuple[Array, ...], out: Array) -> None:
    # One flat array with unsigned offsets: a view for each step would cost more than most steps do.
    r = np.empty(len(steps) * _PITCH + 8)
    aligned = Word(-np.int64(r.ctypes.data) % 64 // 8)
    for chunk in range(0, len(out), WIDTH):
        start, n = Word(chunk), wide(Word(min(WIDTH, len(out) - chunk)))
        for step in range(fixed_steps if chunk else 0, len(steps)):
            operation, first = steps[step, 0], steps[step, 1]
            y, a = aligned + Word(step * _PITCH), aligned + Word(first * _PITCH)
            b, c = aligned + Word(steps[step, 2] * _PITCH), aligned + Word(steps[step, 3] * _PITCH)
            if operation == LOAD:
                source = arrays[first]
                for i in range(n):
                    r[y + i] = source[start + i]
            elif operation == FILL:
                for i in range(n):
                    r[y + i] = numbers[first]
            elif operation == ADD:
                for i in range(n):
                    r[y + i] = r[a + i] + r[b + i]
            elif operation == SUBTRACT:
                for i in range(n):
                    r[y + i] = r[a + i] - r[b + i]
            elif operation == MULTIPLY:
                for i in range(n):
                    r[y + i] = r[a + i] * r[b + i]
            elif operation == DIVIDE:
                for i in range(n):
                    r[y + i] = r[a + i] / r[b + i]
            elif operation == NEGATE:
                for i in range(n):
                    r[y + i] = -r[a + i]
            elif operation == ABS:
                for i in range(n):
                    r[y + i] = abs(r[a + i])
            elif operation == SQRT:
                for i in range(n):
                    r[y + i] = math.sqrt(r[a + i])
            elif operation == CEIL:
                for i in range(n):
                    r[y + i] = np.ceil(r[a + i])
            elif operation == MIN:
                for i in range(n):
                    r[y + i] = choose(r[b + i] < r[a + i], r[b + i], r[a + i])
            elif operation == MAX:
                for i in range(n):
                    r[y + i] = choose(r[b + i] > r[a + i], r[b + i], r[a + i])
            elif operation == LESS:
                for i in range(n):
                    r[y + i] = choose(r[a + i] < r[b + i], 1.0, 0.0)
            elif operation == AT_MOST:
                for i in range(n):
                    r[y + i] = choose(r[a + i] <= r[b + i], 1.0, 0.0)
            elif operation == IF:
                for i in range(n):
                    r[y + i] = choose(r[b + i] != 0, r[a + i], r[c + i])
            elif operation == LOG:
                for i in range(n):
                    r[y + i] = log(r[a + i])
            elif operation == LOG1P:
                for i in range(n):
                    r[y + i] = log1p(r[a + i])
            elif operation == EXP:
                for i in range(n):
                    r[y + i] = exp(r[a + i])
            elif operation == EXPM1:
                for i in range(n):
                    r[y + i] = expm1(r[a + i])
            elif operation == TAN:
                for i in range(n):
                    sine, cosine = sincos_turns(r[a + i] / (2 * math.pi))
                    r[y + i] = sine / cosine
        result = aligned + Word((len(steps) - 1) * _PITCH)
        for i in range(n):
            out[start + i] = r[result + i]
