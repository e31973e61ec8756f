"""Random permutations that need no table, so that any place in one can be found alone."""

import math

import numpy as np

from rvspec.compiled.jit import inline, kernel
from rvspec.compiled.primitives import choose, wide
from rvspec.numerics.arrays import Array
from rvspec.uniforms.hashing import GOLDEN, Word, mix

_STRETCH = 512
_FEISTEL_FROM, _FEISTEL_ROUNDS = 4096, 8  # a few rounds mix well only if each half has many values


def permuted(index: Array, keys: Array, size: int) -> Array:
    """Where each index goes, in the permutation of range(size) that its key selects."""
    x = np.array(index, dtype=np.int64)
    if size < _FEISTEL_FROM:
        _swap_or_not(x, keys, size, 40 + 2 * math.ceil(math.log2(size)))
        return x
    side = math.isqrt(size - 1) + 1
    _feistel(x, keys, side)
    while len(outside := np.flatnonzero(x >= size)):  # Black and Rogaway's (2002) walk along the cycle
        _feistel(again := x[outside], keys[outside], side)
        x[outside] = again
    return x


@inline
def _below(word: Word, size: int) -> np.int64:
    return np.int64(np.int64(word >> Word(12)) * 2.0**-52 * size)


@kernel
def _swap_or_not(x: Array, keys: Array, size: int, rounds: int) -> None:
    """Hoang, Morris and Rogaway (2012), which works for any size, however small."""
    for start in range(0, len(x), _STRETCH):
        some, their_keys = x[start : start + _STRETCH], keys[start : start + _STRETCH]
        for round_ in range(rounds):
            for i in range(wide(len(some))):
                word = mix(their_keys[i] + Word(round_) * Word(GOLDEN))
                partner = _below(word, size) - some[i]
                partner += choose(partner < 0, size, 0)
                heads = mix(word + Word(max(some[i], partner))) >> Word(63)
                some[i] = choose(heads != 0, partner, some[i])


@kernel
def _feistel(x: Array, keys: Array, side: int) -> None:
    """On a square: each round moves every row along by a hash of its number, and then transposes."""
    rows = np.empty(_STRETCH, np.int64)
    for start in range(0, len(x), _STRETCH):
        columns, their_keys = x[start : start + _STRETCH], keys[start : start + _STRETCH]
        for i in range(len(columns)):
            rows[i] = Word(columns[i]) // Word(side)
            columns[i] -= rows[i] * side
        for round_ in range(_FEISTEL_ROUNDS):
            for i in range(wide(len(columns))):
                word = mix(their_keys[i] + Word(rows[i] * _FEISTEL_ROUNDS + round_) * Word(GOLDEN))
                moved = columns[i] + _below(word, side)
                columns[i], rows[i] = rows[i], moved - choose(moved >= side, side, 0)
        for i in range(wide(len(columns))):
            columns[i] += rows[i] * side
