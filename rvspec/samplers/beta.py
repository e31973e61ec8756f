"""The beta, by acceptance-rejection."""

import math

from rvspec.compiled.jit import kernel
from rvspec.compiled.maths import exp, log, log1p
from rvspec.compiled.primitives import at, wide
from rvspec.model.families.beta import Beta
from rvspec.numerics.arrays import Array, Numbers
from rvspec.samplers.gamma import exp_excess
from rvspec.samplers.job import Job, sampler
from rvspec.samplers.retry import from_two_uniforms, until_accepted

_LOG_4 = math.log(4)


@kernel
def _cheng(u1: Array, u2: Array, alpha: Numbers, beta: Numbers, x: Array, left: Array, right: Array) -> None:
    """Algorithm BB of Cheng (1978), for both shapes > 1, without its squeezes."""
    for i in range(wide(len(u1))):
        a, b, logit = at(alpha, i), at(beta, i), log(u1[i] / (1 - u1[i]))
        v = logit * math.sqrt((a + b - 2) / (2 * a * b - a - b))
        p, q = a / (a + b), b / (a + b)
        # The paper's a V + (a + b) ln((a + b) / (b + W)), in a form whose large terms do not cancel.
        fall = (a + b) * log1p(q * exp_excess(-p * v) + p * exp_excess(q * v))
        x[i] = a / (a + b * exp(-v))
        left[i], right[i] = log(u1[i] * u1[i] * u2[i]), logit - _LOG_4 - fall


@kernel
def _johnk(u1: Array, u2: Array, alpha: Numbers, beta: Numbers, x: Array, left: Array, right: Array) -> None:
    """Johnk (1964), for both shapes < 1, in logarithms so that tiny shapes do not give 0 / 0."""
    for i in range(wide(len(u1))):
        log_y1, log_y2 = log(u1[i]) / at(alpha, i), log(u2[i]) / at(beta, i)
        x[i] = 1 / (1 + exp(log_y2 - log_y1))
        left[i], right[i] = exp(log_y1) + exp(log_y2), 1.0


def _shapes(law: Beta) -> tuple[Numbers, Numbers]:
    return law.alpha, law.beta


@sampler("cheng", of=Beta)
def _by_cheng(job: Job[Beta]) -> Array:
    test = "ln(U1^2 U2) <= gamma V - ln 4 + (alpha + beta) ln((alpha + beta) / (beta + W))"
    return until_accepted(job, from_two_uniforms(_cheng, _shapes), test)


@sampler("johnk")
def _by_johnk(job: Job[Beta]) -> Array:
    return until_accepted(job, from_two_uniforms(_johnk, _shapes), "U1^(1 / alpha) + U2^(1 / beta) <= 1")
