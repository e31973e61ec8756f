"""Inversion with no table: add up the pmf, each term from the last, until the sum reaches U."""

import numpy as np

from rvspec.compiled.jit import at, kernel
from rvspec.model.facts import Recurrence
from rvspec.model.faults import require
from rvspec.model.law import Law
from rvspec.numerics.arrays import Array, Numbers, real
from rvspec.planner.steps.inversion import LONGEST_RECURRENCE
from rvspec.samplers.job import Job, inverter

_TIE = 1 - 2.0**-50


def walk(u: Array, first: Numbers, terms: Recurrence) -> Array:
    """`first` is the probability of the value that the recurrence starts from."""
    out = np.empty(len(u), np.int64)
    start, a, a_step, b, c, step = map(real, terms)
    _walk(u, real(first), start, a, a_step, b, c, step, out)
    return out


@kernel
def _walk(
    u: Array,
    first: Numbers,
    start: Numbers,
    a: Numbers,
    a_step: Numbers,
    b: Numbers,
    c: Numbers,
    step: float,
    out: Array,
) -> None:
    for i in range(len(u)):
        x, p = at(start, i), at(first, i)
        total, target = p, u[i] * _TIE
        while total < target:
            ratio = (at(a, i) - at(a_step, i) * x) * (at(b, i) - step * x) / ((x + 1) * (at(c, i) + step * x))
            p *= ratio
            # Rounding may leave the whole sum just short of U.
            if not (ratio > 1 or p > 1e-18):
                break
            x, total = x + 1, total + p
        out[i] = x


@inverter("recurrence")
def _recurrence(job: Job[Law], u: Array) -> Array:
    terms = job.law.recurrence
    assert terms is not None
    mean, variance = job.law.moments() or (0, 0)
    message = f"recurrence needs a standard deviation of at most {LONGEST_RECURRENCE:,} and a mean under 2^52"
    require((variance <= LONGEST_RECURRENCE**2) & (mean < 2**52), "infeasible", message)
    return walk(u, np.exp(job.law.log_density(terms.start)), terms)
