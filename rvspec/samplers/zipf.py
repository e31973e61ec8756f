"""Zipf's law, by the rejection-inversion of Hormann and Derflinger (1996).

One uniform inverts the area H under x^-exponent. Of the strip around each k, the last k^-exponent is accepted.
"""

import numpy as np

from rvspec.compiled.jit import inline, kernel
from rvspec.compiled.maths import exp, expm1, log, log1p
from rvspec.compiled.primitives import at, choose, wide
from rvspec.model.families.zipf import Zipf
from rvspec.numerics.arrays import Array, Numbers, real
from rvspec.samplers.job import Job, sampler
from rvspec.samplers.retry import Trial, until_accepted

_ALWAYS_ACCEPTED = 1e7  # past it the rejected share of a strip is under the rounding of H


@inline
def _area(log_x: float, power: float) -> float:
    return choose(power == 0, log_x, expm1(power * log_x) / power)


@kernel
def _trials(u: Array, exponent: Numbers, n: Numbers, x: Array, left: Array, right: Array) -> None:
    for i in range(wide(len(u))):
        power, last = 1 - at(exponent, i), at(n, i)
        first = _area(log(1.5), power) - 1
        area = first + u[i] * (_area(log(last + 0.5), power) - first)
        log_x = choose(power == 0, area, log1p(power * area) / power)
        k = min(max(np.floor(exp(log_x) + 0.5), 1.0), last)
        threshold = _area(log(k + 0.5), power) - exp((power - 1) * log(k))
        x[i], left[i], right[i] = k, choose((k == 1) | (k > _ALWAYS_ACCEPTED), -np.inf, threshold), area


@sampler("rejection_inversion")
def _by_rejection_inversion(job: Job[Zipf]) -> Array:
    def attempt(job: Job[Zipf]) -> Trial:
        trial = Trial.empty(len(job))
        _trials(job.uniform(), real(job.law.exponent), real(job.law.n), *trial)
        return trial

    return until_accepted(job, attempt, "H(X + 1/2) - X^-exponent <= the area that U stands for")
