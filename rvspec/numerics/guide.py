"""Chen and Asau's guide table, which starts a search of cumulative probabilities at or near its answer."""

import numpy as np

from rvspec.numerics.arrays import Array


def guide_for(cumulative: Array) -> Array:
    """Entry j is the first index whose cumulative probability reaches j / size; size is a power of two.

    Many cells an entry make a second comparison, and so a mispredicted branch, rare. A long table
    gets fewer, to stay in cache.
    """
    wanted = max(min(32 * len(cumulative), 2**16), 2**10, len(cumulative))
    size = 1 << (wanted - 1).bit_length()
    return np.searchsorted(cumulative, np.arange(size + 1) / size).astype(np.uint32)
