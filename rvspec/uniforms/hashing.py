"""Hashes of 64-bit words, and a random permutation that needs no table."""

import math

import numpy as np

from rvspec.compiled.jit import choose, inline, kernel, wide
from rvspec.numerics.arrays import Array

Word = np.uint64
GOLDEN = 0x9E3779B97F4A7C15


@inline
def mix(z: Word) -> Word:
    """The finaliser of SplitMix64, a bijection of 64-bit words."""
    z = (z ^ (z >> Word(30))) * Word(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> Word(27))) * Word(0x94D049BB133111EB)
    return z ^ (z >> Word(31))


@kernel
def _hash_into(words: Array, labels: Array) -> None:
    for i in range(wide(len(words))):
        words[i] = mix(words[i] + Word(labels[i]) * Word(GOLDEN))


def hashed(words: Array | Word, labels: Array) -> Array:
    out = np.full(len(labels), words, dtype=np.uint64)
    _hash_into(out, labels)
    return out


@kernel
def _swap_or_not(x: Array, keys: Array, size: int, rounds: int) -> None:
    for start in range(0, len(x), 512):
        some, their_keys = x[start : start + 512], keys[start : start + 512]
        for round_ in range(rounds):
            for i in range(wide(len(some))):
                word = mix(their_keys[i] + Word(round_) * Word(GOLDEN))
                partner = np.int64(np.int64(word >> Word(12)) * 2.0**-52 * size) - some[i]
                partner += choose(partner < 0, size, 0)
                heads = mix(word + Word(max(some[i], partner))) >> Word(63)
                some[i] = choose(heads != 0, partner, some[i])


def permuted(index: Array, keys: Array, size: int) -> Array:
    """Where each index goes, in the permutation of range(size) that its key selects.

    It is the swap-or-not shuffle of Hoang, Morris and Rogaway (2012), which works for any size, however small.
    """
    x = np.array(index, dtype=np.int64)
    _swap_or_not(x, keys, size, 40 + 2 * math.ceil(math.log2(size)))
    return x
