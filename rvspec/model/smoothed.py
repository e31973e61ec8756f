"""Observations, and the Gaussian kernel estimate of the law behind them."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rvspec.model.expressions.evaluate import as_number
from rvspec.model.expressions.text import Text
from rvspec.model.faults import Fault, require
from rvspec.model.finite import resampled
from rvspec.model.law import Law, Moments
from rvspec.model.lists import require_each
from rvspec.model.piecewise import joined
from rvspec.numerics.arrays import Array, Numbers, frozen, lazy, log_sum, real
from rvspec.numerics.special import normal_log_density
from rvspec.numerics.tails import NOTHING_BELOW, Tails


@frozen
class Smoothed(Law):
    """An observation plus normal noise, shrunk toward the mean so that the variance is the data's.

    For data that is never negative, negative results are mirrored at 0.
    """

    kind = "empirical"
    lists = ("data",)
    data: Array  # sorted
    bandwidth: Numbers

    def describe(self) -> str:
        return f"{len(self.data):,} observations, smoothed by a Gaussian kernel"

    @lazy
    def mean(self) -> float:
        return float(self.data.mean())

    @lazy
    def shrinkage(self) -> Numbers:
        return 1 / np.sqrt(1 + self.bandwidth**2 / self._variance)

    @lazy
    def _variance(self) -> float:
        return float(self.data.var())

    @lazy
    def _distinct(self) -> tuple[Array, Array]:
        values, counts = np.unique(self.data, return_counts=True)
        return values, np.log(counts / len(self.data))

    @property
    def observed(self) -> str:
        return "kernel"

    @property
    def mirrored(self) -> bool:
        return bool(self.data[0] >= 0)

    def value(self, observation: Array, z: Array) -> Array:
        x = self.mean + self.shrinkage * (observation - self.mean + self.bandwidth * z)
        return np.abs(x) if self.mirrored else x

    def support(self) -> tuple[Numbers, Numbers]:
        return (0.0 if self.mirrored else -np.inf), np.inf

    def _average(self, log_term: Callable[[Array], Array], x: Numbers) -> Numbers:
        """The log of the mean over the observations of a term in the noise that would give x."""
        values, log_weights = self._distinct
        target, bandwidth = np.broadcast_arrays(self.mean + (x - self.mean) / self.shrinkage, self.bandwidth)
        shape, target, bandwidth = target.shape, target.reshape(-1, 1), bandwidth.reshape(-1, 1)
        total, batch = np.empty(len(target)), max(1, 2**20 // len(values))
        for start in range(0, len(target), batch):
            some = slice(start, start + batch)
            total[some] = log_sum(log_term((target[some] - values) / bandwidth[some]) + log_weights)
        return total.reshape(shape)

    def tails(self, x: Numbers) -> Tails:
        lower, upper = self._average(special.log_ndtr, x), self._average(lambda z: special.log_ndtr(-z), x)
        if not self.mirrored:
            return Tails.of_logs(lower, upper)
        mirror = self._average(special.log_ndtr, -x)
        lower = lower + np.log(-np.expm1(np.minimum(mirror - lower, 0.0)))
        return Tails.of_logs(lower, np.logaddexp(upper, mirror)).replaced(x <= 0, NOTHING_BELOW)

    def log_density(self, x: Numbers) -> Numbers:
        density = self._average(normal_log_density, x)
        if self.mirrored:
            density = np.where(x < 0, -np.inf, np.logaddexp(density, self._average(normal_log_density, -x)))
        return density - np.log(self.shrinkage * self.bandwidth)

    def moments(self) -> Moments | None:
        if self.varies:
            return None
        if not self.mirrored:
            return self.mean, self._variance
        sd = self.shrinkage * self.bandwidth
        z = (self.mean + self.shrinkage * (self.data - self.mean)) / sd
        lift = 2 * sd * np.mean(np.exp(normal_log_density(z)) - z * special.ndtr(-z))
        return self.mean + lift, self._variance - lift * (2 * self.mean + lift)

    def centre(self) -> tuple[Numbers, Numbers]:
        return self.mean, np.sqrt(self._variance)

    def landmarks(self) -> Array:
        return self.mean + self.shrinkage * (self._distinct[0][:: 1 + len(self.data) // 4096] - self.mean)


def silverman(data: Array) -> float:
    sd, (first, third) = data.std(ddof=1), np.quantile(data, [0.25, 0.75])
    return float(0.9 * min(sd, (third - first) / 1.34 or sd) * len(data) ** -0.2)


def empirical(data: Array | Text, smooth: str = "none", bandwidth: Numbers = None) -> Law:
    if bandwidth is not None and smooth != "kernel":
        raise Fault("conflict", "bandwidth only applies to smooth: kernel", ("bandwidth",))
    if not isinstance(data, Text):
        require_each(np.isfinite(data), data, ("data",), "data", "finite")
    if smooth == "none":
        return resampled(data)
    numbers = real(as_number(data))
    if smooth == "linear":
        return joined(numbers)
    if numbers.ndim > 1:
        raise Fault("varies", "data for smooth: kernel cannot depend on other columns", ("data",))
    if numbers.min() == numbers.max():
        raise Fault("out-of-range", "smooth: kernel needs at least two different observations", ("data",))
    if not np.isfinite(numbers.var()):
        raise Fault("limit", "the variance of the data overflows float64", ("data",))
    bandwidth = silverman(numbers) if bandwidth is None else real(bandwidth)
    message = "bandwidth must be finite and greater than 0, but is {h}"
    require(np.isfinite(bandwidth) & (bandwidth > 0), "out-of-range", message, ("bandwidth",), h=bandwidth)
    return Smoothed(np.sort(numbers), bandwidth)
