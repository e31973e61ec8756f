"""`scale` and `shift`."""

from dataclasses import replace

import numpy as np

from rvspec.diagnostics.faults import Fault, require
from rvspec.diagnostics.wording import show
from rvspec.expressions.types import FLOAT, Type
from rvspec.model.law import Law, Moments, fixed_whole
from rvspec.model.modifiers.checks import require_numbers
from rvspec.model.modifiers.mapped import Mapped
from rvspec.model.modifiers.without_spread import WithoutSpread
from rvspec.numerics.arrays import EPSILON, INT64_END, Array, Numbers, frozen, is_integer_typed, last_float_where, real
from rvspec.numerics.point_masses import PointMasses
from rvspec.numerics.tails import Tails

_NEAR_ZERO = 1e-300  # a step away from 0 that does not underflow when it is scaled


@frozen
class Affine(Mapped):
    kind = "scale"
    scale: Numbers
    shift: Numbers

    def describe(self) -> str:
        steps = [(word, value) for word, value, idle in (("scale", self.scale, 1), ("shift", self.shift, 0))
                 if np.ndim(value) or value != idle]  # fmt: skip
        return ", ".join(f"{word} {'by row' if np.ndim(value) else show(value)}" for word, value in steps)

    @property
    def type(self) -> Type:
        return self.base.type if is_integer_typed(self.scale) and is_integer_typed(self.shift) else FLOAT

    @property
    def continuous(self) -> bool:
        return self.base.continuous

    @property
    def decreasing(self) -> Numbers:
        return self.scale < 0

    def map(self, x: Numbers) -> Numbers:
        return np.where(self.scale == 0, 0.0, real(x) * self.scale) + self.shift

    def apply(self, values: Array) -> Array:
        estimate = real(values) * self.scale + self.shift
        if not self.integer:
            return estimate
        require(np.abs(estimate) < INT64_END, "limit", "scale and shift give {x}, beyond int64", x=estimate)
        return values * self.scale + self.shift

    def own_rounding_error(self, x: Numbers) -> Numbers:
        """How far this step can move a point mass at x. 3 * 0.1 is not 0.3, but a bound of 0.3 must include it."""
        if self.continuous or self.integer:
            return 0.0
        error = np.where(np.isfinite(x), 2 * EPSILON * (np.abs(x) + np.abs(self.shift)), 0.0)
        # Under a huge shift, that bound would take in the neighbouring values.
        return np.minimum(error, np.abs(self.scale) / 4) if self.base.integer else error

    def _unmap(self, x: Numbers) -> Numbers:
        return (x - self.shift) / real(self.scale)

    def _preimage(self, low: float, high: float) -> list[float]:
        """The interval of the base whose values land in [low, high]."""
        ends = [self._unmap(low - self.own_rounding_error(low)), self._unmap(high + self.own_rounding_error(high))]
        return ends[::-1] if self.decreasing else ends  # not sorted, since an empty interval must stay empty

    def rounding_tolerance(self, x: Numbers) -> Numbers:
        of_base = np.abs(self.scale) * np.nan_to_num(self.base.rounding_tolerance(self._unmap(x)))
        of_base = np.where(self.decreasing, 2 * of_base, of_base)  # as far as the base's `before` steps
        return self.own_rounding_error(x) + of_base + (0.0 if self.continuous else _NEAR_ZERO)

    def before(self, x: Numbers) -> Numbers:
        if self.continuous:
            return real(np.where(self.scale == 0, np.nextafter(x, -np.inf), x))
        return np.nextafter(x - 2 * self.rounding_tolerance(x), -np.inf)

    def tails(self, x: Numbers) -> Tails:
        y = self._unmap(np.floor(x) if self.integer else x + self.own_rounding_error(x))
        tails = self.base.tails(np.where(self.decreasing, self.base.before(y), y)).flipped(self.decreasing)
        return tails.replaced(self.scale == 0, Tails.of_lower(x >= self.shift))

    def log_density(self, x: Numbers) -> Numbers:
        if self.discrete:
            return super().log_density(x)
        return self.base.log_density(self._unmap(x)) - np.log(np.abs(self.scale))

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.varies:
            return None
        return self._mapped_point_masses(self.base.point_masses(*self._preimage(low, high)))

    def within(self, low: float, high: float) -> tuple[Law, float] | None:
        inner = self.base.within(*self._preimage(low, high))
        return None if inner is None else (replace(self, base=inner[0]), inner[1])

    def moments(self) -> Moments | None:
        moments = self.base.moments()
        return None if moments is None else (self.map(moments[0]), moments[1] * real(self.scale) ** 2)

    def centre_and_spread(self) -> tuple[Numbers, Numbers]:
        start, step = self.base.centre_and_spread()
        return self.map(start), step * np.abs(self.scale)


@frozen
class AffineAsDrawn(Affine):
    """The same law with no allowance for rounding: its CDF counts exactly the floats that the sampler gives."""

    def own_rounding_error(self, x: Numbers) -> Numbers:
        return 0.0

    def before(self, x: Numbers) -> Numbers:
        return np.nextafter(x, -np.inf)

    def tails(self, x: Numbers) -> Tails:
        y = np.nan_to_num(self._unmap(x))
        reach = 4 * EPSILON * (np.abs(y) + np.abs(self.shift / real(self.scale))) + _NEAR_ZERO
        # Under a negative scale, the values up to x come from the base's values above this point.
        last = last_float_where(lambda y: (self.map(y) <= x) != self.decreasing, y - reach, y + reach)
        tails = self.base.tails(last).flipped(self.decreasing)
        return tails.replaced(self.scale == 0, Tails.of_lower(x >= self.shift))


@frozen
class Stretched(Affine):
    """A law between 0 and 1, moved to run from `shift` to `high`, which rounding then never takes it past."""

    high: Numbers

    def map(self, x: Numbers) -> Numbers:
        return np.where(x >= 1, self.high, np.minimum(real(x) * self.scale + self.shift, self.high))[()]

    def apply(self, values: Array) -> Array:
        return self.map(values)


def stretched(base: Law, low: Numbers, high: Numbers) -> Stretched:
    return Stretched(base, high - low, low, high)


def affine(base: Law, scale: Numbers = None, shift: Numbers = None) -> Law:
    terms = []
    for key, value, idle in (("scale", scale, 1), ("shift", shift, 0)):
        if value is not None:
            require_numbers(base, key)
            message = f"{key} must be finite, but is {{x}}"
            require(np.isfinite(real(value)), "out-of-range", message, (key,), x=value)
        whole = idle if value is None else fixed_whole(value)
        terms.append(whole if whole is not None and abs(whole) < 2**63 else value * 1.0 if whole else value)
    if np.ndim(terms[0]) == 0 and terms[0] == 0:
        raise Fault("out-of-range", "scale must not be 0; use constant for a fixed value", ("scale",))
    if isinstance(base, WithoutSpread):
        return base.around(Affine(base.placed_base, *terms), base.value * terms[0] + terms[1])
    return Affine(base, *terms)
