"""Hashes of 64-bit words."""

import numpy as np

from rvspec.compiled.jit import inline, kernel
from rvspec.compiled.primitives import wide
from rvspec.numerics.arrays import Array

Word = np.uint64
GOLDEN = 0x9E3779B97F4A7C15
LOW_HALF, HALF_WORD = Word(0xFFFFFFFF), Word(32)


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
