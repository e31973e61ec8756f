"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): a uniform as a pure function of its address.

The key is the stream and the draw number; the counter is the lane and half the index. One block gives the
uniforms of two neighbouring rows, each the midpoint of one of 2^52 equal cells: never 0 or 1, with 1 - U exact.
"""

import hashlib
import json

import numpy as np

from rvspec.compiled.jit import inline, kernel
from rvspec.compiled.primitives import abreast, at, choose, float_of, wide
from rvspec.numerics.arrays import Array, Numbers
from rvspec.uniforms.hashing import GOLDEN, HALF_WORD, LOW_HALF, Word
from rvspec.uniforms.rows import Rows

_MULTIPLIERS = Word(0xD2511F53), Word(0xCD9E8D57)
_KEY_STEPS = Word(0x9E3779B9), Word(0xBB67AE85)


@inline
def philox(low: Word, high: Word, key: Word) -> tuple[Word, Word]:
    """Words travel in pairs, the first of each in the low half. Upper halves hold junk between rounds."""
    c0, c1, c2, c3, k0, k1 = low, low >> HALF_WORD, high, high >> HALF_WORD, key, key >> HALF_WORD
    for _ in range(10):
        first, second = (c0 & LOW_HALF) * _MULTIPLIERS[0], (c2 & LOW_HALF) * _MULTIPLIERS[1]
        c0, c1, c2, c3 = (second >> HALF_WORD) ^ c1 ^ k0, second, (first >> HALF_WORD) ^ c3 ^ k1, first
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return (c1 << HALF_WORD) | (c0 & LOW_HALF), (c3 << HALF_WORD) | (c2 & LOW_HALF)


@inline
def _uniform(word: Word) -> float:
    return float_of((word >> Word(12)) | Word(0x3FF0000000000000)) - (1 - 2.0**-53)


@kernel
def _fill_run(key: Word, first_block: int, lane: Word, out: Array) -> None:
    for j in range(abreast(wide(len(out) // 2))):
        even, odd = philox(Word(first_block + j), lane, key)
        out[2 * j], out[2 * j + 1] = _uniform(even), _uniform(odd)


@kernel
def _fill_pairs(key: Word, index: Array, lanes: Numbers, out: Array) -> None:
    for i in range(wide(len(index))):
        even, odd = philox(Word(index[i] >> 1), at(lanes, i), key)
        out[2 * i], out[2 * i + 1] = _uniform(even), _uniform(odd)


@kernel
def _fill_rows(key: Word, index: Array, lanes: Numbers, out: Array) -> None:
    for i in range(wide(len(index))):
        even, odd = philox(Word(index[i] >> 1), at(lanes, i), key)
        out[i] = _uniform(choose(index[i] & 1 == 0, even, odd))


class PhiloxStream:
    addressed = True

    def __init__(self, *identity: str | int) -> None:
        self.identity = identity
        digest = hashlib.blake2b(json.dumps(identity).encode(), digest_size=8).digest()
        self.key = int.from_bytes(digest, "little")
        self._children: dict[str, PhiloxStream] = {}

    def child(self, label: str) -> "PhiloxStream":
        if label not in self._children:
            self._children[label] = PhiloxStream(*self.identity, label)
        return self._children[label]

    def component(self, number: int) -> "PhiloxStream":
        return self.child(str(number))

    def uniforms(self, rows: Rows, draw: int) -> Array:
        key = Word((self.key + draw * GOLDEN) % 2**64)
        if isinstance(rows.index, range) and not rows.lanes.ndim:
            out, own = _run(key, rows, rows.index)
            return out[own]
        out = rows.empty(len(rows))
        _fill_rows(key, rows.numbers(), rows.lanes, out)
        return out

    def pairs(self, rows: Rows) -> tuple[Array, slice | Array]:
        if isinstance(rows.index, range) and not rows.lanes.ndim:
            return _run(Word(self.key), rows, rows.index)
        index, out = rows.numbers(), np.empty(2 * len(rows))
        _fill_pairs(Word(self.key), index, rows.lanes, out)
        return out, np.arange(0, len(out), 2) + (index & 1)


def _run(key: Word, rows: Rows, index: range) -> tuple[Array, slice]:
    """The whole blocks that cover consecutive rows, and where those rows are in them."""
    skipped = index.start % 2
    out = rows.empty((skipped + len(index) + 1) // 2 * 2)
    _fill_run(key, index.start // 2, rows.lanes, out)
    return out, slice(skipped, skipped + len(index))
