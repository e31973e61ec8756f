"""`clip`, which moves values outside an interval to its ends."""

import numpy as np

from rvspec.expressions.types import FLOAT, Type
from rvspec.model.arguments.integers import as_int64
from rvspec.model.facts import Cdf
from rvspec.model.law import Law, fixed_whole
from rvspec.model.modifiers.checks import interval, require_interval, require_numbers
from rvspec.model.modifiers.mapped import Mapped
from rvspec.numerics.arrays import Array, Numbers, frozen, is_integer_typed, real
from rvspec.numerics.point_masses import PointMasses
from rvspec.numerics.tails import NOTHING_ABOVE, NOTHING_BELOW, Tails


@frozen
class Clipped(Mapped):
    kind = "clip"
    low: Numbers
    high: Numbers

    def describe(self) -> str:
        return f"clip to {interval(self.low, self.high)}"

    @property
    def type(self) -> Type:
        return self.base.type if _keeps_integers(self.low) and _keeps_integers(self.high) else FLOAT

    @property
    def continuous(self) -> bool:
        return False

    def map(self, x: Numbers) -> Numbers:
        return np.minimum(np.maximum(x, real(self.low)), real(self.high))

    def apply(self, values: Array) -> Array:
        mapped = self.map(values)
        return np.where(mapped == values, as_int64(values), as_int64(mapped)) if self.integer else mapped

    def before(self, x: Numbers) -> Numbers:
        return np.minimum(self.base.before(x), np.nextafter(x, -np.inf))

    def tails(self, x: Numbers) -> Tails:
        return self.base.tails(x).replaced(x < self.low, NOTHING_BELOW).replaced(x >= self.high, NOTHING_ABOVE)

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.varies:
            return None
        if self.cdf_kind is Cdf.NONE or (self.cdf_kind is Cdf.BY_FFT and self.discrete):
            point_masses = self._mapped_point_masses(self.base.table)
            low, high = low - self.rounding_tolerance(low), high + self.rounding_tolerance(high)
            return None if point_masses is None else point_masses.within(low, high)
        inside = self.base.point_masses(max(low, self.low), min(high, self.high))
        if inside is None:
            return None
        ends = real([self.low, self.high])
        piled = [self.base.tails(self.base.before(ends[0])).log_lower, self.base.tails(ends[1]).log_upper]
        # The base has chosen those inside, and has allowed for their rounding.
        at_ends = PointMasses.of(ends, real(piled)).within(low, high)
        return self._mapped_point_masses(PointMasses.merged([inside, at_ends], [0.0, 0.0]))


def _keeps_integers(bound: Numbers) -> bool:
    return is_integer_typed(bound) or (np.ndim(bound) == 0 and (np.isinf(bound) or fixed_whole(bound) is not None))


def clipped(base: Law, min: Numbers = -np.inf, max: Numbers = np.inf) -> Law:
    require_numbers(base, "clip")
    require_interval(min, max, "clip")
    return Clipped(base, min, max)
