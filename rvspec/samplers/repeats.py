"""Drawing a law many times for each row, in chunks of bounded size."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rvspec.numerics.arrays import Array
from rvspec.samplers.job import Job
from rvspec.uniforms.rows import Rows

CHUNK = 32768


def repeated_rows(job: Job[Any], counts: Array) -> Iterator[tuple[Array, Rows]]:
    """Chunks of all the rows' terms, in order: the position that each term belongs to, and its address."""
    ends = np.cumsum(counts)
    total, size = int(ends[-1]), CHUNK if job.in_bulk else 1
    for start in range(0, total, size):
        stop = min(start + size, total)
        first, last = np.searchsorted(ends, [start, stop - 1], side="right")
        starts = ends[first : last + 1] - counts[first : last + 1]
        within = np.minimum(ends[first : last + 1], stop) - np.maximum(starts, start)
        positions = np.repeat(np.arange(first, last + 1), within)
        yield positions, job.rows.terms(positions, np.arange(start, stop) - np.repeat(starts, within))
