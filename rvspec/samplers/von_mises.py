"""The von Mises law, by the wrapped Cauchy envelope of Best and Fisher (1979).

It is written in the tangent of half the angle, since their cosine rounds to 1 when kappa is large.
"""

import math

import numpy as np

from rvspec.compiled.jit import kernel
from rvspec.compiled.maths import exp, sincos_turns
from rvspec.compiled.primitives import at, wide
from rvspec.model.families.von_mises import VonMises
from rvspec.numerics.arrays import Array, Numbers
from rvspec.samplers.job import Job, sampler
from rvspec.samplers.retry import from_two_uniforms, until_accepted


@kernel
def _best_fisher(u1: Array, u2: Array, kappa: Numbers, half_tangent: Array, left: Array, right: Array) -> None:
    for i in range(wide(len(u1))):
        k = at(kappa, i)
        nearest = (1 + 1 / (math.sqrt(1 + 4 * k * k) + 2 * k)) / 2  # their kappa (r - 1)
        sine, cosine = sincos_turns((u1[i] - 0.5) / 2)
        t = math.sqrt(nearest / (nearest + 2 * k)) * (sine / cosine)
        c = nearest + 2 * (k * t * t) / (1 + t * t)
        half_tangent[i], left[i], right[i] = t, u2[i], c * exp(1 - c)


@sampler("best_fisher")
def _by_best_fisher(job: Job[VonMises]) -> Array:
    attempt = from_two_uniforms(_best_fisher, lambda law: [law.kappa])
    return job.law.mean + 2 * np.arctan(until_accepted(job, attempt, "it is tan(angle / 2); U2 <= c exp(1 - c)"))
