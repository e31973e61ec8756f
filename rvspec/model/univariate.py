"""The mathematics of a univariate distribution: its CDF, density, quantiles, point masses and moments."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from rvspec.model import inversion
from rvspec.model.element import RandomElement
from rvspec.model.facts import Cdf
from rvspec.numerics.arrays import EPSILON, Array, Numbers, frozen, lazy, log_complement
from rvspec.numerics.moments import moments_from_quantiles
from rvspec.numerics.point_masses import NO_POINT_MASSES, PointMasses
from rvspec.numerics.quadrature import log_area
from rvspec.numerics.tails import Tails

Moments = tuple[Numbers, Numbers]

FEW_INTERVALS = 16  # up to which each one's point masses are added up
_CANCELS = np.log(1e-4)


@frozen
class Univariate(RandomElement):
    """A subclass gives what mathematics it has, and the rest follows numerically from that."""

    @property
    def parts(self) -> Mapping[str, "Univariate"]:
        return {}

    @property
    def discrete(self) -> bool:
        """Whether single values hold all its probability."""
        return self.integer

    @property
    def continuous(self) -> bool:
        """Whether no single value holds any."""
        return not self.discrete

    @property
    def exact_point_masses(self) -> bool:
        """Whether each point mass is the very float that a user would write for it."""
        return self.integer

    @property
    def cdf_kind(self) -> Cdf:
        return min((part.cdf_kind for part in self.parts.values()), default=Cdf.EXACT)

    @property
    def cdf_error(self) -> float:
        return max((part.cdf_error for part in self.parts.values()), default=0.0)

    def conditional_cdf_error(self, low: Numbers, high: Numbers, log_kept: Numbers) -> float:
        """Return the error of its CDF given a value in (low, high], an event of probability exp(log_kept)."""
        return self.cdf_error and self.cdf_error / np.min(np.exp(log_kept), initial=1.0)

    @property
    def has_density(self) -> bool:
        """Whether `log_density` works: as a pdf if it is continuous, as a pmf if it is discrete."""
        return self.cdf_kind > Cdf.NONE and (self.discrete or self.continuous)

    def support(self) -> tuple[Numbers, Numbers]:
        """Bounds on its values, both included."""
        return -np.inf, np.inf

    def tails(self, x: Numbers) -> Tails:
        """P(X <= x) and P(X > x)."""
        raise NotImplementedError

    def log_density(self, x: Numbers) -> Numbers:
        """Return the log of its pmf or pdf. This finds a pmf from the CDF, so a continuous law overrides it."""
        return self.log_between(self.before(x), x)

    def log_written(self, x: Numbers) -> Numbers:
        """The log density as the user wrote it, which is what a `height` or an `envelope` bounds."""
        return self.log_density(x)

    @property
    def log_total(self) -> Numbers:
        """The log of the area under the density as written."""
        return 0.0

    def log_smooth_mass(self, x: Numbers) -> Numbers:
        """For a law on the whole numbers, a curve through its log pmf, so that long sums can be integrals."""
        below, above = self.log_density(np.floor(x)), self.log_density(np.ceil(x))
        line = below + (above - below) * (x - np.floor(x))
        return np.where(np.isfinite(line), line, np.where(np.rint(x) < x, below, above))

    def before(self, x: Numbers) -> Numbers:
        """A point y with P(X <= y) = P(X < x)."""
        return x if self.continuous else np.nextafter(x, -np.inf)

    def rounding_tolerance(self, x: Numbers) -> Numbers:
        """Return how far rounding may have moved a point mass near x. `tails` counts one so close as being at x."""
        return reduce(np.maximum, (part.rounding_tolerance(x) for part in self.parts.values()), 0.0)

    def quantile(self, p: Tails) -> Array:
        """The quantile function: the first x at which the CDF reaches p."""
        if self.table is not None:
            return self.table.quantile(p)
        return inversion.invert_numerically(self, p)

    def log_between(self, low: Numbers, high: Numbers) -> Numbers:
        """log P(low < X <= high)."""
        return self.log_difference(low, high, self.tails(low), self.tails(high))

    def log_difference(self, low: Numbers, high: Numbers, a: Tails, b: Tails) -> Numbers:
        """Return `log_between`, given the tails at both ends."""
        from_left = b.log_lower < a.log_upper
        outer: Numbers = np.where(from_left, b.log_lower, a.log_upper)
        inner: Numbers = np.where(from_left, a.log_lower, b.log_upper)
        mass = np.where((outer > -np.inf) & (high > low), outer + log_complement(inner - outer), -np.inf)
        cancels = np.flatnonzero((mass < outer + _CANCELS) & (high > low))
        if len(cancels):
            shape = mass.shape
            low, high, outer, mass = (part.flatten() for part in np.broadcast_arrays(low, high, outer, mass))
            rows = cancels % shape[-1] if shape else cancels
            direct = self.take(rows).log_short_between(low[cancels], high[cancels])
            # The direct value is trusted as far as the difference, with its rounding, bears it out.
            gap = np.abs(np.exp(direct - outer[cancels]) - np.exp(mass[cancels] - outer[cancels]))
            agrees = gap <= 1e3 * EPSILON * (1 + np.abs(outer[cancels]))
            mass[cancels[agrees]] = direct[agrees]
            mass = mass.reshape(shape)
        return mass[()]

    def log_short_between(self, low: Array, high: Array) -> Array:
        """Return `log_between` for a short interval, without a difference of CDFs; NaN where it cannot be had."""
        if self.continuous and self.has_density:
            return log_area(self.log_density, low, high)
        result = np.full(len(low), np.nan)
        if self.discrete and not self.varies and len(low) <= FEW_INTERVALS:
            for i, (a, b) in enumerate(zip(low, high, strict=True)):
                point_masses = self.point_masses(np.nextafter(a, np.inf), b)
                result[i] = np.nan if point_masses is None else point_masses.log_total
        return result

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        """The values in [low, high] that hold probability; None if they are too many or not known."""
        return NO_POINT_MASSES if self.continuous else None

    @lazy
    def table(self) -> PointMasses | None:
        """The whole law as a table, if it is discrete, fixed and fits one."""
        return (self.point_masses() or None) if self.discrete and not self.varies else None

    def moments(self) -> Moments | None:
        """The mean and the variance: NaN where undefined, and None if they are not known."""
        if self.varies or self.cdf_kind is Cdf.NONE:
            return None
        if self.table is not None:
            return self.table.moments()
        return moments_from_quantiles(self.quantile, self.tail_depth)

    @property
    def tail_depth(self) -> float:
        """Its quantiles can be trusted out to probabilities of exp(-tail_depth)."""
        return min((part.tail_depth for part in self.parts.values()), default=200.0)

    def breakpoints(self) -> Array:
        """Points where its density may have a peak, a pole, a kink or a jump."""
        return np.concatenate([np.empty(0), *(part.breakpoints() for part in self.parts.values())])

    def centre_and_spread(self) -> tuple[Numbers, Numbers]:
        """Return a rough centre and spread, where a search for a quantile starts and its first step."""
        low, high = self.support()
        inside = np.where(np.isfinite(high - low), low / 2 + high / 2, np.clip(0.0, low + 1, high - 1))
        return inside, np.where(np.isfinite(high - low), (high - low) / 4, 1.0)

    @lazy
    def grid(self) -> tuple[Array, Array]:
        """Points across a fixed law with the logit of its CDF at each, to bracket quantiles."""
        return inversion.cdf_grid(self)
