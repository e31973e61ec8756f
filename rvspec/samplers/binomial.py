"""The binomial, by the transformed rejection BTRS of Hormann (1993), for n min(p, 1 - p) >= 10."""

import math

import numpy as np

from rvspec.compiled.jit import kernel
from rvspec.compiled.maths import exp, log1p, log_poisson_term
from rvspec.compiled.primitives import at, choose, wide
from rvspec.model.facts import Recurrence
from rvspec.model.families.binomial import Binomial
from rvspec.numerics.arrays import Array, Numbers, real
from rvspec.samplers.counts import log_with_root, offset_count, small_or_large, unless_small
from rvspec.samplers.job import Job, sampler
from rvspec.samplers.recurrence import walk
from rvspec.samplers.retry import from_two_uniforms, until_accepted


@kernel
def _btrs(u1: Array, u2: Array, trials: Numbers, chance: Numbers, x: Array, left: Array, right: Array) -> None:
    """But for a constant factor, p(k) is two Poisson terms. Their roots alone bound p(mode) closely."""
    for i in range(wide(len(u1))):
        n, p = at(trials, i), at(chance, i)
        sd, mode = math.sqrt(n * p * (1 - p)), np.floor(n * p + p)
        b = 1.15 + 2.53 * sd
        a, scale = -0.0873 + 0.0248 * b + 0.01 * p, (2.83 + 5.1 / b) * sd
        u = u1[i] - 0.5
        inverse = 1 / (0.5 - abs(u))
        k, excess = offset_count(n * p, (2 * a * inverse + b) * u + 0.5)
        first, first_square = log_poisson_term(float(k), n * p, excess)
        second, second_square = log_poisson_term(n - k, n * (1 - p), -excess)
        square = first_square * second_square / (4 * math.pi**2 * mode * (n - mode))
        x[i], left[i] = k, log_with_root(u2[i] * scale / (a * inverse * inverse + b), square)
        right[i] = unless_small(n * p, choose((k >= 0) & (k <= n), first + second, -np.inf))


def _by_rejection(job: Job[Binomial]) -> Array:
    attempt = from_two_uniforms(_btrs, lambda law: [law.n, law.p], np.int64)
    return until_accepted(job, attempt, "ln(U2 * envelope * s) <= ln(s p(X) / peak), where s grows as sqrt(X (n - X))")


@kernel
def _first_terms(n: Numbers, p: Numbers, none: Array, mean_odds: Array, odds: Array) -> None:
    for i in range(wide(len(none))):
        none[i], odds[i] = exp(at(n, i) * log1p(-at(p, i))), at(p, i) / (1 - at(p, i))
        mean_odds[i] = at(n, i) * odds[i]


def _from_zero(job: Job[Binomial]) -> Array:
    none, mean_odds, odds = np.empty((3, len(job)))
    _first_terms(real(job.law.n), real(job.law.p), none, mean_odds, odds)
    return walk(job.uniform(), none, Recurrence(0.0, a=mean_odds, a_step=odds))


@kernel
def _mirror(counts: Array, n: Numbers, p: Numbers) -> None:
    for i in range(wide(len(counts))):
        counts[i] += (at(p, i) > 0.5) * (at(n, i) - 2 * counts[i])


@sampler("btrs")
def _by_btrs(job: Job[Binomial]) -> Array:
    n, p = job.law.n, job.law.p
    rarer = Binomial(n, np.minimum(p, 1 - p))
    counts = small_or_large(job.with_law(rarer), n * rarer.p, _from_zero, _by_rejection)
    if np.any(p > 0.5):
        _mirror(counts, np.asarray(n, np.int64)[()], real(p))
    return counts
