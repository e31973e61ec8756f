"""The two classic ways to set up an alias table."""

import heapq
from typing import NamedTuple

import numpy as np

from rvspec.numerics.arrays import Array


class AliasTable(NamedTuple):
    """Slot i keeps its own value with probability `cutoffs[i]`, and else gives `aliases[i]`."""

    cutoffs: Array
    aliases: Array


def kronmal_peterson(probabilities: Array) -> AliasTable:
    """Fill each short slot from any long one, in linear time."""
    size = len(probabilities)
    heights, aliases = (probabilities * size).tolist(), list(range(size))
    short = [i for i in range(size) if heights[i] < 1]
    long = [i for i in range(size) if heights[i] >= 1]
    while short and long:
        slot, donor = short.pop(), long[-1]
        aliases[slot] = donor
        heights[donor] -= 1 - heights[slot]
        if heights[donor] < 1:
            short.append(long.pop())
    return AliasTable(np.minimum(heights, 1.0), np.array(aliases))


def walker(probabilities: Array) -> AliasTable:
    """Fill the shortest slot from the longest. A slot that needs no filling is its own alias."""
    size = len(probabilities)
    cutoffs, aliases = np.zeros(size), np.arange(size)
    # Rounded, so that ties in a hand calculation are ties here.
    excess = np.round(probabilities * size - 1, 15).tolist()
    short = sorted((amount, i) for i, amount in enumerate(excess) if amount < 0)
    long = sorted((-amount, i) for i, amount in enumerate(excess) if amount > 0)
    while short and long:
        (lack, slot), (spare, donor) = heapq.heappop(short), heapq.heappop(long)
        cutoffs[slot], aliases[slot] = 1 + lack, donor
        left = round(lack - spare, 15)
        if abs(left) > 2e-15:
            heapq.heappush(short if left < 0 else long, (-abs(left), donor))
    return AliasTable(cutoffs, aliases)
