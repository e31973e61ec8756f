"""A finite table of values and their probabilities."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from rvspec.numerics.arrays import EPSILON, Array, Numbers, frozen, lazy, log_sum
from rvspec.numerics.guide import guide_for
from rvspec.numerics.tails import Tails

MAX_POINT_MASSES = 2**20
# Entries that hold less than this together are left out: no uniform is fine enough to reach them.
LOG_UNREACHABLE = -41.0
TIE_MARGIN = 1 + 4 * EPSILON


def tie_safe(cumulative: Array) -> Array:
    """Raise probabilities by a few floats, so that U = 0.9 stops where 0.6 + 0.3 gave 0.8999999999999999."""
    raised = np.where(cumulative < 1 - 1e-9, cumulative * TIE_MARGIN, cumulative)
    raised = np.minimum(np.maximum.accumulate(raised, axis=-1), 1.0)
    return np.where(cumulative >= cumulative[..., -1:], 1.0, raised)


def nearest_value(values: Array, x: Numbers) -> Array:
    """Return the one of some increasing values that is nearest to each x."""
    return values[np.searchsorted(values[:-1] / 2 + values[1:] / 2, x)]


@frozen
class PointMasses:
    """Distinct increasing values. The masses need not add up to 1: `probabilities` are rescaled to."""

    values: Array
    log_masses: Array

    @classmethod
    def of(cls, values: Array, log_masses: Array) -> Self:
        """Build a table: sort the values, merge equal ones and drop those that cannot occur."""
        possible = log_masses > -np.inf
        values, log_masses = values[possible], log_masses[possible]
        if np.all(values[1:] > values[:-1]):
            return cls(values, log_masses)
        order = np.argsort(values, kind="stable")
        distinct, starts = np.unique(values[order], return_index=True)
        return cls(distinct, np.logaddexp.reduceat(log_masses[order], starts))

    @classmethod
    def merged(cls, tables: Sequence["PointMasses"], log_weights: Numbers) -> Self:
        masses = [table.log_masses + weight for table, weight in zip(tables, log_weights, strict=True)]
        return cls.of(np.concatenate([table.values for table in tables]), np.concatenate(masses))

    def __len__(self) -> int:
        return len(self.values)

    def within(self, low: float, high: float) -> Self:
        inside = (self.values >= low) & (self.values <= high)
        return type(self)(self.values[inside], self.log_masses[inside])

    @lazy
    def log_total(self) -> float:
        return float(log_sum(self.log_masses))

    @lazy
    def probabilities(self) -> Array:
        return np.exp(self.log_masses - self.log_total)

    @lazy
    def steps(self) -> Tails:
        """Entry i is the split after the first i values. Each tail is summed from its own end."""
        p = self.probabilities
        lower, upper = np.append(0.0, np.cumsum(p)), np.append(np.cumsum(p[::-1])[::-1], 0.0)
        return Tails.of(np.where(lower < 0.5, lower, 1 - upper), np.where(lower < 0.5, 1 - lower, upper))

    @lazy
    def cumulative(self) -> Array:
        return tie_safe(self.steps.lower[1:])

    @lazy
    def guide(self) -> Array:
        return guide_for(self.cumulative)

    def log_mass(self, x: Numbers) -> Numbers:
        index = np.minimum(np.searchsorted(self.values, x), len(self) - 1)
        return np.where(self.values[index] == x, self.log_masses[index] - self.log_total, -np.inf)

    def tails(self, x: Numbers) -> Tails:
        return self.steps.take(np.searchsorted(self.values, x, side="right"))

    def quantile(self, p: Tails) -> Array:
        from_left = np.searchsorted(self.cumulative, p.lower)
        from_right = np.searchsorted(-self.steps.upper[1:], -p.upper)
        return self.values[np.where(p.upper > 1e-9, from_left, from_right)]

    def moments(self) -> tuple[float, float]:
        centre = self.values[self.probabilities.argmax()]
        offsets = self.values - float(centre)
        shift = np.sum(self.probabilities * offsets)
        return centre + shift, np.sum(self.probabilities * (offsets - shift) ** 2)


NO_POINT_MASSES = PointMasses(np.empty(0, dtype=np.int64), np.empty(0))
