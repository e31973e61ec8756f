"""The hypergeometric law, by the ratio of uniforms of Stadlober (1990), for any parameters."""

import math

import numpy as np

from rvspec.compiled.jit import inline, kernel
from rvspec.compiled.maths import exp, log_poisson_term
from rvspec.compiled.primitives import at, choose, wide
from rvspec.model.families.hypergeometric import Hypergeometric
from rvspec.numerics.arrays import Array, Numbers, real
from rvspec.samplers.job import Job, sampler
from rvspec.samplers.retry import Trial, until_accepted


@inline
def _mass(k: float, good: float, bad: float, draws: float) -> tuple[float, float]:
    """p(k), but for a constant factor, as exp(a) / sqrt(b): a Poisson term for each cell of the 2 x 2 table."""
    total = max(good + bad, 1.0)
    drawn, left = draws / total, (good + bad - draws) / total
    excess = k - good * drawn
    a1, b1 = log_poisson_term(k, good * drawn, excess)
    a2, b2 = log_poisson_term(good - k, good * left, -excess)
    a3, b3 = log_poisson_term(draws - k, bad * drawn, -excess)
    a4, b4 = log_poisson_term(bad - draws + k, bad * left, excess)
    return a1 + a2 + a3 + a4, b1 * b2 * b3 * b4


@kernel
def _masses(k: Array, good: Numbers, bad: Numbers, draws: Numbers, out: Array) -> None:
    for i in range(wide(len(k))):
        g, b, n = at(good, i), at(bad, i), at(draws, i)
        log_part, square = _mass(k[i], g, b, n)
        possible = (k[i] >= max(n - b, 0.0)) & (k[i] <= min(g, n))
        out[i] = choose(possible, exp(log_part) / math.sqrt(square), 0.0)


def _relative_masses(law: Hypergeometric, k: Array) -> Array:
    out = np.empty(len(k))
    _masses(k, real(law.good), real(law.bad), real(law.draws), out)
    return out


@sampler("stadlober")
def _by_stadlober(job: Job[Hypergeometric]) -> Array:
    def attempt(job: Job[Hypergeometric]) -> Trial:
        law, u1, u2 = job.law, job.uniform(0), job.uniform(1)
        k = np.floor(law.moments()[0] + 0.5 + law.hat_width * (u2 - 0.5) / u1)
        peak = _relative_masses(law, np.array(law.peak(), ndmin=1))
        return Trial(k, u1 * u1, _relative_masses(law, k) / peak)

    return until_accepted(job, attempt, "U1^2 <= p(X) / p(mode)")
