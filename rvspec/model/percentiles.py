"""Ways to find a family's parameters from two of its percentiles. The caller checks the result."""

from collections.abc import Callable

import numpy as np

from rvspec.model.forms import Percentile
from rvspec.model.law import Law
from rvspec.numerics.arrays import Array, Numbers, pick
from rvspec.numerics.roots import solve
from rvspec.numerics.tails import Tails

_LOG_RANGE = 60.0
_LOG_SHAPES, _STEP_LENGTHS = np.linspace(-2, 7, 61), np.array([1, 0.3, 0.1, 0.01])


def quantile(law: Law, p: float, like: Numbers = 0.0) -> Numbers:
    return law.invert(Tails.of_lower(np.full(np.shape(like), p)))


def line(standard: Law, a: Percentile, b: Percentile) -> tuple[Numbers, Numbers]:
    """The location and scale that take the standard law's percentiles to these."""
    za, zb = quantile(standard, a.p), quantile(standard, b.p)
    scale = (b.x - a.x) / (zb - za)
    return a.x - scale * za, scale


def log_line(standard: Law, a: Percentile, b: Percentile) -> tuple[Numbers, Numbers]:
    """The factor and the power that do the same for a family of the form factor * X^power."""
    za, zb = np.log(quantile(standard, a.p)), np.log(quantile(standard, b.p))
    power = np.log(b.x / a.x) / (zb - za)
    return a.x * np.exp(-power * za), power


def match(
    increasing: Callable[[Array, Array], Array], like: Numbers, low: float = -_LOG_RANGE, high: float = _LOG_RANGE
) -> Numbers:
    """The root for each row of `like`, in its shape."""
    return solve(increasing, np.size(like), low, high, (low + high) / 2).reshape(np.shape(like))[()]


def shape_and_scale(standard: Callable[[Array], Law], a: Percentile, b: Percentile) -> tuple[Numbers, Numbers]:
    """For a scale family whose percentiles draw together as its shape grows."""
    spread = np.log(b.x / a.x)

    def residual(log_shape: Array, index: Array) -> Array:
        law = standard(np.exp(log_shape))
        found = np.log(quantile(law, b.p, log_shape) / quantile(law, a.p, log_shape))
        return np.log(pick(spread, index)) - np.log(np.nan_to_num(found, nan=np.inf))

    if not np.any(np.isfinite(spread)) and np.size(spread):
        return spread * np.nan, spread * np.nan
    shape = np.where(np.isfinite(spread), np.exp(match(residual, spread)), np.nan)[()]
    return shape, b.x / quantile(standard(np.nan_to_num(shape, nan=1.0)), b.p, shape)


def two_shapes(family: Callable[[Array, Array], Law], a: Percentile, b: Percentile) -> tuple[Numbers, Numbers]:
    """For a family whose first shape pushes it up, whose second pulls it down, and which both concentrate."""
    first_x, second_x = np.broadcast_arrays(a.x, b.x)

    def second_shape(first: Array, x: Numbers) -> Array:
        def residual(log_second: Array, index: Array) -> Array:
            return family(first[index], np.exp(log_second)).tails(pick(x, index)).logit - Tails.of_lower(b.p).logit

        return np.exp(match(residual, first, -690.0, 690.0))

    def residual(log_first: Array, index: Array) -> Array:
        law = family(np.exp(log_first), second_shape(np.exp(log_first), pick(second_x, index)))
        return Tails.of_lower(a.p).logit - law.tails(pick(first_x, index)).logit

    first = np.exp(match(residual, first_x, -20.0, 30.0))
    return first, second_shape(np.ravel(first), second_x).reshape(np.shape(first))[()]


def two_shapes_by_newton(
    family: Callable[[Array, Array], Law], a: Percentile, b: Percentile
) -> tuple[Numbers, Numbers]:
    """For a family whose percentiles are not monotone in its shapes. Newton's method starts from the best of a grid."""
    x = np.stack(np.broadcast_arrays(a.x, b.x))[..., None]
    wanted = Tails.of_lower([a.p, b.p]).logit.reshape(2, *[1] * (x.ndim - 1))

    def residuals(logs: Array) -> Array:
        return family(*np.exp(logs)).tails(x).logit - wanted

    def best(candidates: Array) -> Array:
        errors = np.nan_to_num((residuals(candidates) ** 2).sum(axis=0), nan=np.inf)
        return np.take_along_axis(candidates, errors.argmin(axis=-1)[None, ..., None], axis=-1)

    logs = best(np.reshape(np.meshgrid(_LOG_SHAPES, _LOG_SHAPES), (*wanted.shape[:-1], -1)) + np.zeros_like(x))
    for _ in range(300):  # two percentiles of one tail leave a long, bent valley to walk along
        r = residuals(logs)
        unsolved = np.abs(r).max(axis=0) > 1e-11
        if not unsolved.any():
            break
        (p, q), (s, t) = ((residuals(logs + step.reshape(wanted.shape)) - r) / 1e-6 for step in 1e-6 * np.eye(2))
        step = np.nan_to_num(np.stack([t * r[0] - s * r[1], p * r[1] - q * r[0]]) / (p * t - q * s))
        step *= unsolved / np.maximum(np.abs(step).max(axis=0), 1)
        logs = best(np.clip(logs - step * _STEP_LENGTHS, -7, 16))
    first, second = np.exp(logs[..., 0])
    return first, second


def three_point(standard: Callable[[Array], Law], a: Percentile, b: Percentile, mode: Numbers) -> dict[str, Numbers]:
    """The ends of a law with a known mode, where `standard` gives it on [0, 1] by where its mode is."""
    position = (mode - a.x) / (b.x - a.x)

    def residual(peak: Array, index: Array) -> Array:
        za, zb = (quantile(standard(peak), point.p, peak) for point in (a, b))
        return (peak - za) / (zb - za) - pick(position, index)

    peak = match(residual, position, 0.0, 1.0)
    za, zb = (quantile(standard(peak), point.p, peak) for point in (a, b))
    width = (b.x - a.x) / (zb - za)
    return {"min": mode - peak * width, "mode": mode, "max": mode + (1 - peak) * width}
