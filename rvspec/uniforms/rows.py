"""The addresses of the values being drawn."""

import numpy as np

from rvspec.compiled.jit import inline, kernel
from rvspec.numerics.arrays import Array

GOLDEN = 0x9E3779B97F4A7C15


class Rows:
    """Each value has an index within a lane.

    A table's rows are lane 0. Everything that repeats within a row gets a lane hashed from the row's own:
    a retry, the terms of a sum, and likewise a path, a replication or the children of a parent row.
    """

    __slots__ = ("index", "lanes", "owners")

    def __init__(self, index: range | Array, lanes: Array | None = None, owners: Array | None = None) -> None:
        self.index = index
        self.lanes = lanes
        self.owners = owners  # the table's row for each value, where that is not its index

    def __len__(self) -> int:
        return len(self.index)

    def numbers(self) -> Array:
        return np.arange(self.index.start, self.index.stop) if isinstance(self.index, range) else self.index

    def table_row(self, position: int) -> int:
        return int((self.index if self.owners is None else self.owners)[position])

    def take(self, positions: Array) -> "Rows":
        index = positions + self.index.start if isinstance(self.index, range) else self.index[positions]
        return Rows(index, *(None if part is None else part[positions] for part in (self.lanes, self.owners)))

    def retries(self, positions: Array, attempts: Array) -> "Rows":
        """For each position, the address of its attempt with this number, from 1."""
        rows = self.take(positions)
        return Rows(rows.index, rows._branch(attempts), rows.owners)

    def terms(self, positions: Array, numbers: Array) -> "Rows":
        """For each position, the address of its term with this number, from 0."""
        rows = self.take(positions)
        return Rows(numbers, rows._branch(~rows.numbers()), rows.numbers() if rows.owners is None else rows.owners)

    def _branch(self, labels: Array) -> Array:
        lanes = np.zeros(len(self), dtype=np.uint64) if self.lanes is None else self.lanes.copy()
        _hash_into(lanes, labels)
        return lanes


@inline
def _mix(z: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64, a bijection of 64-bit words."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _hash_into(lanes: Array, labels: Array) -> None:
    for i in range(len(lanes)):
        lanes[i] = _mix(lanes[i] + np.uint64(labels[i]) * np.uint64(GOLDEN))
