"""The families' formulas, run by one kernel.

A formula becomes a list of operations on registers, each of which holds a few hundred rows and stays in the
fastest cache. So a family needs no kernel of its own, and nothing new is compiled for it.
"""

import math
from collections.abc import Mapping
from enum import IntEnum, auto
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rvspec.compiled.jit import kernel
from rvspec.compiled.maths import (
    exp,
    expm1,
    is_moderate,
    is_ordinary,
    log,
    log1p,
    moderate_exp,
    ordinary_log,
    sincos_turns,
)
from rvspec.compiled.primitives import choose, floats_at, wide
from rvspec.model.expressions.expression import Expression, Op
from rvspec.model.expressions.formula import Formula, built_in
from rvspec.numerics.arrays import Array, Numbers

WIDTH = 480  # just under 4 kB a register, so that no load follows a store with the same low address bits


class Do(IntEnum):
    """All that a family's formula may use. `^` is made of exp and log, so its base must be positive."""

    LOAD = auto()
    FILL = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MULTIPLY_ADD = auto()
    NEGATIVE = auto()
    ABS = auto()
    SQRT = auto()
    CEIL = auto()
    MIN = auto()
    MAX = auto()
    LESS = auto()
    AT_MOST = auto()
    IF = auto()
    LOG = auto()
    LOG1P = auto()
    EXP = auto()
    EXPM1 = auto()
    TAN = auto()


_SYMBOLS = {"+": "ADD", "-": "SUBTRACT", "*": "MULTIPLY", "/": "DIVIDE", "<": "LESS", "<=": "AT_MOST"}
_MIRRORED = {">": "<", ">=": "<="}

Term: TypeAlias = tuple[Any, ...]  # the name of an operation, and its operands


class Program(NamedTuple):
    """Step i gives register i. Steps on fixed numbers come first, and run once rather than for each chunk."""

    steps: Array  # rows of an operation and its three operands
    fixed_steps: int
    numbers: tuple[str | float, ...]  # what `fill` reads: a literal, or the name of a parameter


def run_formula(formula: Formula, variables: Mapping[str, Array], out: Array) -> Array:
    """`out` may be one of the variables."""
    values: dict[str, Numbers] = {**formula.bindings, **variables}
    names = tuple(name for name in formula.expression.names if getattr(values[name], "ndim", 0))
    steps, fixed_steps, numbers = _assemble(formula.expression, names)
    arrays = [np.ascontiguousarray(values[name], np.float64) for name in names]
    assert out.flags.c_contiguous and out.dtype == np.float64 and all(array.shape == out.shape for array in arrays)
    addresses = np.array([array.ctypes.data for array in arrays], np.int64)
    filled = np.array([values[number] if isinstance(number, str) else number for number in numbers], np.float64)
    _run(steps, fixed_steps, filled, addresses, out)
    return out


def exponentials(u: Array) -> Array:
    """In place."""
    return run_formula(built_in("-log(1 - u)"), {"u": u}, out=u)


def _term(op: Op, operands: list[Term], arrays: tuple[str, ...]) -> Term:
    if not op.arity:
        return ("load", arrays.index(op.value)) if op.value in arrays else ("fill", op.value)
    match op.name, *operands:
        case "^", base, power:
            return "exp", ("*", power, ("log", base))
        case ("+", ("*", a, b), c) | ("+", c, ("*", a, b)):
            return "multiply_add", a, b, c
        case "compare", a, b:
            (sign,) = op.value
            return (_MIRRORED[sign], b, a) if sign in _MIRRORED else (sign, a, b)
    return op.name, *operands


@lru_cache(maxsize=512)
def _assemble(expression: Expression, arrays: tuple[str, ...]) -> Program:
    by_row: dict[Term, bool] = {}  # each distinct term, after its operands

    def gather(term: Term) -> bool:
        if term not in by_row:
            by_row[term] = term[0] == "load" or (term[0] != "fill" and any(list(map(gather, term[1:]))))
        return by_row[term]

    gather(expression.fold(lambda op, operands: _term(op, operands, arrays)))
    order = sorted(by_row, key=by_row.__getitem__)
    numbers = [term[1] for term in order if term[0] == "fill"]
    table = np.zeros((len(order), 4), np.int64)
    for row, (name, *operands) in zip(table, order, strict=True):
        places = operands if name == "load" else map((numbers if name == "fill" else order).index, operands)
        row[: 1 + len(operands)] = (Do[_SYMBOLS.get(name, name.upper())], *places)
    return Program(table, list(by_row.values()).count(False), tuple(numbers))


@kernel
def _run(steps: Array, fixed_steps: int, numbers: Array, arrays: Array, out: Array) -> None:
    """A register is an address, so `load` copies nothing; and a view for each step would cost more than most do."""
    memory = np.empty(len(steps) * (WIDTH + 1) + 8)
    registers = memory[: len(steps)].view(np.int64)  # a view, so that the memory lives to the last step
    aligned = (np.int64(memory.ctypes.data) + 8 * len(steps) + 63) // 64 * 64
    for step in range(len(steps)):
        registers[step] = aligned + 8 * WIDTH * step
    for start in range(0, len(out), WIDTH):
        n = wide(min(WIDTH, len(out) - start))
        for step in range(fixed_steps if start else 0, len(steps)):
            operation, first, y = steps[step, 0], steps[step, 1], floats_at(registers[step])
            if operation == Do.LOAD:
                registers[step] = arrays[first] + 8 * start
                continue
            if operation == Do.FILL:
                for i in range(n):
                    y[i] = numbers[first]
                continue
            a, b, c = (
                floats_at(registers[first]),
                floats_at(registers[steps[step, 2]]),
                floats_at(registers[steps[step, 3]]),
            )
            usual = 0
            if operation == Do.ADD:
                for i in range(n):
                    y[i] = a[i] + b[i]
            elif operation == Do.SUBTRACT:
                for i in range(n):
                    y[i] = a[i] - b[i]
            elif operation == Do.MULTIPLY:
                for i in range(n):
                    y[i] = a[i] * b[i]
            elif operation == Do.DIVIDE:
                for i in range(n):
                    y[i] = a[i] / b[i]
            elif operation == Do.MULTIPLY_ADD:
                for i in range(n):
                    y[i] = a[i] * b[i] + c[i]
            elif operation == Do.NEGATIVE:
                for i in range(n):
                    y[i] = -a[i]
            elif operation == Do.ABS:
                for i in range(n):
                    y[i] = abs(a[i])
            elif operation == Do.SQRT:
                for i in range(n):
                    y[i] = math.sqrt(a[i])
            elif operation == Do.CEIL:
                for i in range(n):
                    y[i] = np.ceil(a[i])
            elif operation == Do.MIN:
                for i in range(n):
                    y[i] = choose(b[i] < a[i], b[i], a[i])
            elif operation == Do.MAX:
                for i in range(n):
                    y[i] = choose(b[i] > a[i], b[i], a[i])
            elif operation == Do.LESS:
                for i in range(n):
                    y[i] = choose(a[i] < b[i], 1.0, 0.0)
            elif operation == Do.AT_MOST:
                for i in range(n):
                    y[i] = choose(a[i] <= b[i], 1.0, 0.0)
            elif operation == Do.IF:
                for i in range(n):
                    y[i] = choose(b[i] != 0, a[i], c[i])
            elif operation == Do.LOG:
                for i in range(n):
                    y[i], usual = ordinary_log(a[i]), usual + is_ordinary(a[i])
                for i in range(n * (usual < n)):
                    y[i] = log(a[i])
            elif operation == Do.EXP:
                for i in range(n):
                    y[i], usual = moderate_exp(a[i]), usual + is_moderate(a[i])
                for i in range(n * (usual < n)):
                    y[i] = exp(a[i])
            elif operation == Do.LOG1P:
                for i in range(n):
                    y[i] = log1p(a[i])
            elif operation == Do.EXPM1:
                for i in range(n):
                    y[i] = expm1(a[i])
            elif operation == Do.TAN:
                for i in range(n):
                    sine, cosine = sincos_turns(a[i] / (2 * math.pi))
                    y[i] = sine / cosine
        result, place = floats_at(registers[-1]), floats_at(np.int64(out.ctypes.data) + 8 * start)
        for i in range(n):
            place[i] = result[i]
