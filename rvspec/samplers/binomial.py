"""The binomial, by the transformed rejection BTRS of Hormann (1993), for n min(p, 1 - p) >= 10."""

import math

import numpy as np

from rvspec.compiled.jit import at, choose, inline, kernel, wide
from rvspec.compiled.maths import exp, log1p, log_poisson_term
from rvspec.model.facts import Recurrence
from rvspec.model.families.binomial import Binomial
from rvspec.numerics.arrays import Array, Numbers, real
from rvspec.samplers.counts import offset_count, small_or_large
from rvspec.samplers.job import Job, sampler
from rvspec.samplers.recurrence import walk
from rvspec.samplers.retry import from_two_uniforms, until_accepted


@inline
def _mass(k: float, n: float, p: float, excess: float) -> tuple[float, float]:
    """p(k), but for a constant factor, as exp(a) / sqrt(b): two Poisson terms."""
    first, first_square = log_poisson_term(k, n * p, excess)
    second, second_square = log_poisson_term(n - k, n * (1 - p), -excess)
    return first + second, first_square * second_square


@kernel
def _peaks(n: Array, p: Array, out: Array) -> None:
    """The same, at the mode."""
    for i in range(wide(len(out))):
        mode, excess = offset_count(n[i] * p[i], p[i])
        log_part, square = _mass(float(mode), n[i], p[i], excess)
        out[i] = exp(log_part) / math.sqrt(square)


@kernel
def _btrs(
    u1: Array, u2: Array, trials: Numbers, chance: Numbers, peak: Numbers, x: Array, left: Array, right: Array
) -> None:
    for i in range(wide(len(u1))):
        n, p = at(trials, i), at(chance, i)
        sd = math.sqrt(n * p * (1 - p))
        b = 1.15 + 2.53 * sd
        a, scale = -0.0873 + 0.0248 * b + 0.01 * p, (2.83 + 5.1 / b) * sd
        u = u1[i] - 0.5
        inverse = 1 / (0.5 - abs(u))
        k, excess = offset_count(n * p, (2 * a * inverse + b) * u + 0.5)
        log_part, square = _mass(float(k), n, p, excess)
        x[i], left[i] = k, u2[i] * scale / (a * inverse * inverse + b)
        right[i] = choose((k >= 0) & (k <= n), exp(log_part) / (math.sqrt(square) * at(peak, i)), -1.0)


def _parameters(law: Binomial) -> tuple[Numbers, ...]:
    n, p = (np.array(part, np.float64, ndmin=1) for part in np.broadcast_arrays(law.n, law.p))
    peak = np.empty(len(n))
    _peaks(n, p, peak)
    return (n, p, peak) if law.varies else (n[0], p[0], peak[0])


def _by_rejection(job: Job[Binomial]) -> Array:
    return until_accepted(job, from_two_uniforms(_btrs, _parameters, np.int64), "U2 * envelope <= p(X) / p(mode)")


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
