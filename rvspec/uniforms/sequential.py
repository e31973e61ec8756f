"""Streams over one sequence of uniforms: a classic generator or a replay."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rvspec.numerics.arrays import Array
from rvspec.uniforms.rows import Rows

# A congruential generator can give 0, and a replay 1. These stand in for them, as Philox's extremes.
_LEAST, _GREATEST = 2.0**-53, 1 - 2.0**-53


def take_uniforms(sequence: Iterator[float], count: int) -> Array:
    return np.array([_GREATEST if u == 1 else u or _LEAST for u in islice(sequence, count)])


class SequentialStream:
    """Hands out the next uniform whoever asks, for one row at a time."""

    addressed = False

    def __init__(self, sequence: Iterator[float]) -> None:
        self.sequence = sequence
        self._children: dict[str, SequentialStream] = {}
        self._spare: tuple[int, Array] | None = None  # a pair with its second value unused, and its row

    def child(self, label: str) -> "SequentialStream":
        if label not in self._children:
            self._children[label] = SequentialStream(self.sequence)
        return self._children[label]

    def uniforms(self, rows: Rows, draw: int) -> Array:
        return take_uniforms(self.sequence, len(rows))

    def pairs(self, rows: Rows) -> tuple[Array, slice | Array]:
        # A pair that its own row asks past was rejected, so only a later row takes the spare.
        row, spare = rows.table_row(0), self._spare
        if spare is not None and spare[0] != row:
            self._spare = None
            return spare[1], slice(1, 2)
        u = take_uniforms(self.sequence, 2)
        self._spare = row, u.copy()
        return u, slice(0, 1)


class DealtStream:
    """One ready uniform a row, for a column drawn by inversion.

    A sequence can be dealt out like this a block at a time, and so can the points of a copula or a design.
    """

    addressed = False

    def __init__(self, uniforms: Array) -> None:
        self._uniforms = uniforms

    def child(self, label: str) -> "DealtStream":
        return self

    def uniforms(self, rows: Rows, draw: int) -> Array:
        return np.ascontiguousarray(self._uniforms)

    def pairs(self, rows: Rows) -> tuple[Array, slice | Array]:
        raise AssertionError("inversion takes one uniform")
