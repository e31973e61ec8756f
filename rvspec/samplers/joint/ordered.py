"""Drawing a sorted sample: by sorting, or from uniforms that come out sorted."""

from collections.abc import Iterable

import numpy as np

from rvspec.model.joint.ordered import SortedSample
from rvspec.numerics.arrays import Array
from rvspec.numerics.quantile_table import FIRST_U
from rvspec.samplers.job import Job, sampler


def _quantiles(job: Job[SortedSample], ranks: Iterable[Array]) -> list[Array]:
    part = job.part("each draw", job.law.of)
    values = [part.invert(np.clip(u, FIRST_U, 1 - FIRST_U), "its value") for u in ranks]
    # A table's polynomials rise only to within rounding.
    return list(np.maximum.accumulate(values, axis=0))


@sampler("spacings")
def _by_spacings(job: Job[SortedSample]) -> list[Array]:
    sums = np.cumsum([-np.log1p(-job.uniform(draw)) for draw in range(job.law.n + 1)], axis=0)
    return _quantiles(job, sums[:-1] / sums[-1])


@sampler("descending")
def _by_descending(job: Job[SortedSample]) -> list[Array]:
    n = job.law.n
    logs = np.cumsum([np.log(job.uniform(draw)) / (n - draw) for draw in range(n)], axis=0)
    return _quantiles(job, np.exp(logs[::-1]))


@sampler("sort", of=SortedSample)
def _by_sorting(job: Job[SortedSample]) -> Array:
    return np.sort([job.component(number, "each draw", job.law.of) for number in range(job.law.n)], axis=0)
