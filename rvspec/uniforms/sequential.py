"""Streams over one sequence of uniforms: a classic generator or a replay."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

import numpy as np

from rvspec.numerics.arrays import Array
from rvspec.numerics.quantile_table import FIRST_U
from rvspec.uniforms.rows import Rows


class Tape:
    """A place in a sequence."""

    def __init__(self, sequence: Iterator[float], skipped: int = 0) -> None:
        self._sequence = islice(sequence, skipped, None)
        self.used = skipped
        self.row = 0  # rises with each row that is finished

    def take(self, count: int) -> Array:
        """A congruential generator can give 0, and a replay 1. Philox's extremes stand in for them."""
        self.used += count
        return np.array(
            [1 - FIRST_U if u == 1 else u if u > 1e-300 else FIRST_U for u in islice(self._sequence, count)]
        )


class SequentialStream:
    """Hands out the next uniform whoever asks, for one row at a time."""

    addressed = False

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.memory: Any = None  # for a sampler whose rows depend on the ones before
        self._children: dict[str, SequentialStream] = {}
        self._spare: tuple[int, Array] | None = None  # a pair with its second value unused, and its row

    def child(self, label: str) -> "SequentialStream":
        if label not in self._children:
            self._children[label] = SequentialStream(self.tape)
        return self._children[label]

    def component(self, number: int) -> "SequentialStream":
        return self.child(str(number))

    def uniforms(self, rows: Rows, draw: int) -> Array:
        return self.tape.take(len(rows))

    def pairs(self, rows: Rows) -> tuple[Array, slice | Array]:
        # A pair that its own row asks past was rejected, so only a later row takes the spare.
        spare = self._spare
        if spare is not None and spare[0] != self.tape.row:
            self._spare = None
            return spare[1], slice(1, 2)
        u = self.tape.take(2)
        self._spare = self.tape.row, u.copy()
        return u, slice(0, 1)


class DealtStream:
    """One ready uniform a row, for a column drawn by inversion: from a copula, or dealt out from a sequence."""

    addressed = False

    def __init__(self, uniforms: Array) -> None:
        self._uniforms = uniforms

    def child(self, label: str) -> Self:
        return self

    def component(self, number: int) -> Self:
        return self

    def uniforms(self, rows: Rows, draw: int) -> Array:
        return np.ascontiguousarray(self._uniforms)

    def pairs(self, rows: Rows) -> tuple[Array, slice | Array]:
        raise AssertionError("inversion takes one uniform")
