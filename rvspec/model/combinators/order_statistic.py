"""The k-th smallest of n independent draws."""

from collections.abc import Mapping

import numpy as np

from rvspec.diagnostics.faults import Fault, require
from rvspec.diagnostics.wording import show
from rvspec.expressions.types import Type
from rvspec.model import stream_labels
from rvspec.model.families.beta import Beta
from rvspec.model.families.gamma import Gamma
from rvspec.model.law import Law
from rvspec.numerics.arrays import Array, Numbers, frozen, is_whole, lazy, real
from rvspec.numerics.point_masses import PointMasses
from rvspec.numerics.special import beta_tails_at, log_beta_kernel_at
from rvspec.numerics.tails import Tails


@frozen
class OrderStatistic(Law):
    """F(X) is the k-th smallest of n uniforms, which has a beta law."""

    kind = "order_statistic"
    k: Numbers
    n: Numbers
    of: Law

    def describe(self) -> str:
        k, n = ("by row" if np.ndim(value) else show(value) for value in (self.k, self.n))
        return f"order_statistic(k {k}, n {n})"

    @property
    def parts(self) -> Mapping[str, Law]:
        return {stream_labels.EACH_DRAW: self.of}

    @property
    def type(self) -> Type:
        return self.of.type

    @property
    def discrete(self) -> bool:
        return self.of.discrete

    @property
    def continuous(self) -> bool:
        return self.of.continuous

    @property
    def cdf_error(self) -> float:
        return self.of.cdf_error * np.max(self.n, initial=1)

    @lazy
    def rank(self) -> Beta:
        return Beta(self.k, self.n - self.k + 1)

    @lazy
    def shares(self) -> dict[str, Law]:
        """Two gammas, whose shares of their sum are that beta and its complement, each to full precision."""
        return {stream_labels.BELOW: Gamma(self.rank.alpha, 1.0), stream_labels.ABOVE: Gamma(self.rank.beta, 1.0)}

    def support(self) -> tuple[Numbers, Numbers]:
        return self.of.support()

    def before(self, x: Numbers) -> Numbers:
        return self.of.before(x)

    def centre_and_spread(self) -> tuple[Numbers, Numbers]:
        return self.of.centre_and_spread()

    def tails(self, x: Numbers) -> Tails:
        return beta_tails_at(self.rank.alpha, self.rank.beta, self.of.tails(x))

    def log_density(self, x: Numbers) -> Numbers:
        if self.discrete:
            return super().log_density(x)
        at = self.of.tails(x)
        at = Tails.of_logs(np.maximum(at.log_lower, -1e6), np.maximum(at.log_upper, -1e6))
        return (
            log_beta_kernel_at(self.rank.alpha, self.rank.beta, at)
            - at.log_lower
            - at.log_upper
            + self.of.log_density(x)
        )

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.continuous:
            return super().point_masses()
        point_masses = None if self.varies or self.n > 1e6 else self.of.point_masses(low, high)
        if point_masses is None:
            return None
        values = real(point_masses.values)
        # Values that differ only by rounding share one step of the CDF, which must not count for each.
        starts = np.maximum(self.before(values), np.append(-np.inf, values[:-1]))
        return PointMasses.of(point_masses.values, self.log_between(starts, values))

    def log_short_between(self, low: Array, high: Array) -> Array:
        return super().log_short_between(low, high) if self.continuous else np.full(len(low), np.nan)


def order_statistic(k: Numbers, n: Numbers, of: Law) -> OrderStatistic:
    if of.labels is not None:
        raise Fault("type", "order_statistic needs numbers, but this distribution gives text", ("of",))
    k, n = real(k), real(n)
    message = "n must be a whole number from 1 to 2^53, but is {n}"
    require(is_whole(n) & (n >= 1) & (n <= 2**53), "out-of-range", message, ("n",), n=n)
    message = "k must be a whole number from 1 to n, but k is {k} and n is {n}"
    require(is_whole(k) & (k >= 1) & (k <= n), "out-of-range", message, ("k",), k=k, n=n)
    return OrderStatistic(k, n, of)
