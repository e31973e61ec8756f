"""`round`."""

from dataclasses import replace

import numpy as np

from rvspec.diagnostics.faults import Fault
from rvspec.diagnostics.wording import plural, show
from rvspec.expressions.functions import round_to
from rvspec.expressions.types import FLOAT, INTEGER, Type
from rvspec.model.combinators.choice import Choice
from rvspec.model.combinators.order_statistic import OrderStatistic
from rvspec.model.facts import Cdf
from rvspec.model.law import Law, Moments, fixed_whole
from rvspec.model.modifiers.affine import Affine, AffineAsDrawn
from rvspec.model.modifiers.checks import require_numbers
from rvspec.model.modifiers.clipped import Clipped
from rvspec.model.modifiers.mapped import Mapped
from rvspec.model.modifiers.rounding_error import adds_decimals, rounding_error
from rvspec.model.modifiers.truncated import Truncated
from rvspec.numerics.arrays import Numbers, frozen, last_float_where, lazy, real
from rvspec.numerics.point_masses import LOG_UNREACHABLE, MAX_POINT_MASSES, PointMasses
from rvspec.numerics.tails import Tails


@frozen
class Rounded(Mapped):
    kind = "round"
    digits: int

    def describe(self) -> str:
        return "round to whole numbers" if self.digits == 0 else f"round to {plural(self.digits, 'digit')}"

    @property
    def type(self) -> Type:
        return INTEGER if self.digits <= 0 else FLOAT

    @property
    def discrete(self) -> bool:
        return True

    @property
    def exact_point_masses(self) -> bool:
        return True

    @lazy
    def _step(self) -> float:
        return 10.0**-self.digits

    @lazy
    def _unrounded(self) -> Law:
        """The base, with a CDF that puts a point mass on the same side of a tie as the sampler does."""
        return self.base if adds_decimals(self.base) else _as_drawn(self.base)

    def nearest(self, x: Numbers) -> Numbers:
        """Round a number as it stands, where `map` allows for the error of a sum that is near a tie."""
        return round_to(real(x), real(self.digits))

    def _tie_above(self, rounded: Numbers) -> Numbers:
        return round_to(rounded + self._step / 2, real(self.digits + 1))

    def map(self, x: Numbers) -> Numbers:
        nearest = self.nearest(x)
        if not adds_decimals(self.base):
            return nearest
        # A sum that is exactly a tie must not go up or down by the order of its terms.
        tie = self._tie_above(np.where(nearest > x, self.nearest(nearest - self._step), nearest))
        return real(np.where(np.abs(x - tie) <= self._tie_width(tie), self.nearest(tie), nearest))

    def _tie_width(self, tie: Numbers) -> Numbers:
        return np.minimum(rounding_error(self.base, tie), self._step / 8)

    def _edge(self, x: Numbers) -> Numbers:
        """The point of the base up to which its values round to x or less."""
        nearest = self.nearest(x)
        last: Numbers = np.where(nearest > x, self.nearest(nearest - self._step), nearest)
        edge = last + self._step / 2
        if self.base.continuous:
            return edge
        reach = 4 * np.abs(np.spacing(edge)) + 2 * self._tie_width(edge)
        found = last_float_where(lambda y: self.map(y) <= last, edge - reach, edge + reach)
        return np.where(np.isfinite(edge), found, edge)

    def rounding_tolerance(self, x: Numbers) -> Numbers:
        return 0.0

    def tails(self, x: Numbers) -> Tails:
        return self._unrounded.tails(self._edge(x))

    def log_between(self, low: Numbers, high: Numbers) -> Numbers:
        return self._unrounded.log_between(self._edge(low), self._edge(high))

    def log_difference(self, low: Numbers, high: Numbers, a: Tails, b: Tails) -> Numbers:
        return self._unrounded.log_difference(self._edge(low), self._edge(high), a, b)

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.varies or self.cdf_kind is Cdf.NONE:
            return None
        if self.base.discrete:
            point_masses = self._mapped_point_masses(self.base.point_masses(low - self._step, high + self._step))
            return None if point_masses is None else point_masses.within(low, high)
        below, above = self.tails(self.before(low)).log_lower, self.tails(high).log_upper
        dropped = self.log_between(self.before(low), high) + LOG_UNREACHABLE
        ends = Tails.of_log_lower(np.logaddexp([below, above], dropped)).flipped(np.array([False, True]))
        first, last = np.rint(np.clip(self.quantile(ends), low, high) / self._step)
        if not last - first < MAX_POINT_MASSES or max(abs(first), abs(last)) > 2**50:
            return None
        values = self.map(np.arange(first - 1, last + 1) * self._step)
        point_masses = PointMasses.of(self.apply(values[1:]), self.log_between(values[:-1], values[1:]))
        return point_masses.within(low, high)

    def moments(self) -> Moments | None:
        if self.table is not None:
            return self.table.moments()
        moments = self.base.moments() if self.base.continuous else None
        if moments is None or not np.all(moments[1] > (100 * self._step) ** 2):
            return super().moments()
        return moments[0], moments[1] + self._step**2 / 12  # Sheppard's correction


def _as_drawn(law: Law) -> Law:
    """A copy of a law without the allowance that its CDF makes for rounding in `scale` and `shift`."""
    if law.continuous or law.exact_point_masses:
        return law
    if isinstance(law, Affine):
        return AffineAsDrawn(_as_drawn(law.base), law.scale, law.shift)
    if isinstance(law, Truncated):
        return Clipped(Truncated(_as_drawn(law.base), *law.accepted), law.low, law.high)
    if isinstance(law, Mapped):
        return replace(law, base=_as_drawn(law.base))
    if isinstance(law, Choice):
        return replace(law, options={name: _as_drawn(part) for name, part in law.options.items()})
    return replace(law, of=_as_drawn(law.of)) if isinstance(law, OrderStatistic) else law


def rounded(base: Law, digits: Numbers) -> Law:
    require_numbers(base, "round")
    whole = fixed_whole(digits)
    if whole is None or not -18 <= whole <= 22:
        found = "depends on other columns" if np.ndim(digits) else f"is {show(digits)}"
        raise Fault("out-of-range", f"round must be a whole number from -18 to 22, but {found}", ("round",))
    return base if base.integer and whole >= 0 else Rounded(base, whole)
