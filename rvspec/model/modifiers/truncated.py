"""A law given that its value lies in an interval. All in logarithms, so the interval may be anywhere."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rvspec.diagnostics.faults import require
from rvspec.expressions.parser import parse
from rvspec.expressions.tree import Expression
from rvspec.expressions.types import Type
from rvspec.model import inversion, stream_labels
from rvspec.model.facts import Cdf, Inverse
from rvspec.model.families.base.family import Family
from rvspec.model.formula import Formula
from rvspec.model.law import Law, MixtureOfLaws, Moments
from rvspec.model.modifiers.checks import interval, require_interval, require_numbers
from rvspec.model.modifiers.mapped import describe_in_full
from rvspec.model.modifiers.rounding_error import bulk, rounding_error
from rvspec.model.modifiers.without_spread import WithoutSpread
from rvspec.numerics.arrays import EPSILON, EXACT_INTEGERS, Array, Numbers, Symbolic, frozen, lazy, real
from rvspec.numerics.point_masses import PointMasses
from rvspec.numerics.tails import NOTHING_ABOVE, NOTHING_BELOW, Tails

_NARROW = np.log(1e-3)
_LOWER, _UPPER = "(`below` + `kept` * u)", "(`above` + `kept` * (1 - u))"
_NARROWED = {
    "u": _LOWER,
    "1 - u": _UPPER,
    "log(u)": f"log({_LOWER}) if {_LOWER} < 0.5 else log1p(-{_UPPER})",
    "log(1 - u)": f"log({_UPPER}) if {_UPPER} < 0.5 else log1p(-{_LOWER})",
}


class Window(NamedTuple):
    """The probabilities that a truncation cuts off and keeps, and the rows in which plain floats hold them well."""

    below: Numbers
    kept: Numbers
    above: Numbers
    is_precise: Numbers = True


@frozen
class Truncated(Law):
    kind = "truncate"
    base: Law
    low: Numbers
    high: Numbers

    def describe(self) -> str:
        return f"{describe_in_full(self.base)}, truncated to {interval(self.low, self.high)}"

    @property
    def parts(self) -> Mapping[str, Law]:
        return {stream_labels.UNTRUNCATED: self.base}

    @property
    def type(self) -> Type:
        return self.base.type

    @property
    def discrete(self) -> bool:
        return self.base.discrete

    @property
    def continuous(self) -> bool:
        return self.base.continuous

    @property
    def cdf_error(self) -> float:
        return self.base.cdf_error and self.base.conditional_cdf_error(self._floor, self.high, self.log_kept)

    @property
    def tail_depth(self) -> float:
        depth = self.base.tail_depth
        return depth if depth > 100 else max(depth + self.log_kept, 8.0)

    @lazy
    def _exact(self) -> tuple[Law, float] | None:
        return None if self.varies or self.cdf_kind is Cdf.NONE else self.base.within(self.low, self.high)

    @lazy
    def _floor(self) -> Numbers:
        return self.base.before(self.low)

    @lazy
    def accepted(self) -> tuple[Numbers, Numbers]:
        """The bounds, each widened by as far as rounding can move a point mass that is on it."""
        return self.low - rounding_error(self.base, self.low), self.high + rounding_error(self.base, self.high)

    @lazy
    def log_kept(self) -> Numbers:
        return self._exact[1] if self._exact else self.base.log_difference(self._floor, self.high, *self._at_ends)

    @lazy
    def _at_ends(self) -> tuple[Tails, Tails]:
        open_below, open_above = (not np.ndim(end) and np.isinf(end) for end in (self.low, self.high))
        return (
            NOTHING_BELOW if open_below else self.base.tails(self._floor),
            NOTHING_ABOVE if open_above else self.base.tails(self.high),
        )

    @property
    def outside(self) -> tuple[Numbers, Numbers]:
        """The logarithms of the probability cut off below and above."""
        return self._at_ends[0].log_lower, self._at_ends[1].log_upper

    @lazy
    def window(self) -> Window | None:
        """For a law that varies by row, its window by formulas that a kernel can take, if the base has them."""
        if not (self.varies and isinstance(self.base, Family)):
            return None
        at_low, at_high = self.base.tails_by_formula(self.low), self.base.tails_by_formula(self.high)
        if at_low is None or at_high is None:
            return None
        (below, from_low), (up_to_high, above) = at_low, at_high
        kept = np.where(below < above, up_to_high - below, from_low - above)
        return Window(below, kept, above, (kept > 1e-250) & (kept > 1e-3 * np.minimum(below, above)))

    @lazy
    def _narrow(self) -> Numbers:
        """Whether so little is kept, beside what lies on both sides, that the base's inverse loses digits."""
        return self.log_kept < np.minimum(*self.outside) + _NARROW

    def support(self) -> tuple[Numbers, Numbers]:
        low, high = self.base.support()
        low, high = np.maximum(low, self.low), np.minimum(high, self.high)
        return (np.ceil(low), np.floor(high)) if self.integer else (low, high)

    def before(self, x: Numbers) -> Numbers:
        return self.base.before(x)

    def tails(self, x: Numbers) -> Tails:
        if self._exact:
            return self._exact[0].tails(x)
        x = np.clip(x, self._floor, self.high)
        (at_floor, at_high), at_x = self._at_ends, self.base.tails(x)
        lower = self.base.log_difference(self._floor, x, at_floor, at_x)
        upper = self.base.log_difference(x, self.high, at_x, at_high)
        return Tails.of_logs(lower - self.log_kept, upper - self.log_kept)

    def log_density(self, x: Numbers) -> Numbers:
        if self._exact:
            return self._exact[0].log_density(x)
        return np.where((x >= self.low) & (x <= self.high), self.base.log_density(x) - self.log_kept, -np.inf)

    def quantile(self, p: Tails) -> Array:
        if self.table is not None:
            x = self.table.quantile(p)
        elif self._exact:
            x = self._exact[0].quantile(p)
        elif self.base.direct_inverse and self.continuous:
            below, above = self.outside
            kept = self.log_kept
            mapped = Tails.of_logs(np.logaddexp(below, kept + p.log_lower), np.logaddexp(above, kept + p.log_upper))
            x = np.clip(self.base.quantile(mapped), *self.support())
            if np.any(self._narrow):
                x = np.where(self._narrow, inversion.polish(self, p, x), x)
        else:
            x = inversion.invert_numerically(self, p)
        return x if x.dtype.kind == "i" else np.clip(x, *self.support())

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.varies or self.cdf_kind is Cdf.NONE:
            return None
        point_masses = self.base.point_masses(max(low, self.low), min(high, self.high))
        if point_masses is None:
            return None
        values = point_masses.values if self.integer else np.clip(point_masses.values, self.low, self.high)
        return PointMasses.of(values, point_masses.log_masses - self.log_kept)

    def moments(self) -> Moments | None:
        return self._exact[0].moments() if self._exact else super().moments()

    def breakpoints(self) -> Array:
        return np.clip(np.append(self.base.breakpoints(), [self.low, self.high]), *self.support())

    def centre_and_spread(self) -> tuple[Numbers, Numbers]:
        start, step = self.base.centre_and_spread()
        low, high = self.support()
        return np.clip(start, low, high), np.minimum(step, (high - low) / 2)

    @property
    def inverted_numerically(self) -> bool:
        return self.cdf_kind is Cdf.EXACT and not self.base.integrated_by_row

    @property
    def direct_inverse(self) -> Inverse | None:
        return self.base.direct_inverse if self.continuous and not self._exact else None

    @lazy
    def quantile_formula(self) -> Formula | None:
        """The base's formula with U squeezed into the part that is kept, unless that underflows."""
        base = self.base.quantile_formula
        if base is None or not base.built_in or self.varies or self.discrete:
            return None
        if self.log_kept < -600 or self._narrow:
            return None
        below, above, kept = np.exp([*self.outside, self.log_kept])
        return self.squeezed(base, Window(below, kept, above))

    def squeezed(self, quantile: Formula, window: Window) -> Formula:
        """Return the base's quantile function, with U squeezed into a window."""
        bounds = {"below": window.below, "above": window.above, "kept": window.kept, "low": self.low, "high": self.high}
        return Formula(_squeezed(quantile.expression), {**quantile.bindings, **bounds}, built_in=True)

    @property
    def as_mixture(self) -> MixtureOfLaws | None:
        mixture = self._exact[0].as_mixture if self._exact else None
        return mixture if isinstance(mixture, MixtureOfLaws) else None


@lru_cache(maxsize=256)
def _squeezed(quantile: Expression) -> Expression:
    squeezed = quantile.replaced({parse(old): parse(new) for old, new in _NARROWED.items()})
    clamped = parse("min(max(x, `low`), `high`)").replaced({parse("x"): squeezed})
    return Expression(f"{quantile.text}, with u = F(min) + (F(max) - F(min)) * U", clamped.root)


def _require_exact_bound(base: Law, bound: Numbers) -> None:
    """Refuse a bound among whole numbers that float64 cannot tell apart, if they hold a noticeable share."""
    is_huge = np.isfinite(bound) & (np.abs(bound) >= EXACT_INTEGERS)
    if base.integer and np.any(is_huge):
        (low, high), gap = bulk(base), np.abs(np.spacing(bound))
        is_blurred = is_huge & (bound >= low - gap) & (bound <= high + gap) & (high - low < 1e6 * gap)
        message = (
            "the bound {x} is beyond 2^53, where floats skip whole numbers; "
            "truncate smaller values, and add the rest in a formula"
        )
        require(~is_blurred, "limit", message, ("truncate",), x=bound)


def _truncated_where_spread(law: WithoutSpread, low: Numbers, high: Numbers) -> Law:
    """Truncate the rows that have a spread. The constant of any other must lie within the bounds."""
    kept = np.minimum(np.maximum(law.value, low), high)
    is_outside = np.abs(kept - law.value) > 4 * EPSILON * np.abs(law.value)  # 3 * 0.1 is on a bound of 0.3
    message = "truncate to [{min}, {max}] keeps nothing: there is no spread, and the only value is {x}"
    require(np.logical_not(is_outside), "empty-truncation", message, ("truncate",), min=low, max=high, x=law.value)
    # Bounds that close in on the constant would leave its stand-in nothing.
    low, high = (
        np.where(law.is_constant, no_bound, bound)[()] if np.ndim(bound) else no_bound if law.in_every_row else bound
        for bound, no_bound in ((low, -np.inf), (high, np.inf))
    )
    return law.around(truncated(law.placed_base, low, high), kept)


def truncated(base: Law, min: Numbers = -np.inf, max: Numbers = np.inf) -> Law:
    require_numbers(base, "truncate")
    require_interval(min, max, "truncate")
    if isinstance(base, WithoutSpread):
        return _truncated_where_spread(base, real(min), real(max))
    law = Truncated(base, real(min), real(max))
    if law.window is not None and isinstance(law.window.is_precise, Symbolic):
        law.window.is_precise.require()  # the other rows get the checks below as arrays
        return law
    if law.window is not None and np.all(law.window.is_precise):
        return law
    for bound in (law.low, law.high):
        _require_exact_bound(base, bound)
    low, high = base.support()
    message = "truncate to [{min}, {max}] keeps nothing: "
    bounds = {"min": law.low, "max": law.high, "low": low, "high": high}
    overlaps = (law.low <= high) & (law.high >= low)
    if not np.all(overlaps):  # only now, since `before` may need a table
        overlaps = (base.before(law.low) <= high) & (law.high >= base.before(low))
    if not np.all(overlaps):
        overlaps = overlaps | (law.accepted[0] <= high) & (law.accepted[1] >= low)
    require(overlaps, "empty-truncation", message + "the values lie in [{low}, {high}]", ("truncate",), **bounds)
    if law.cdf_kind is Cdf.EXACT and not base.integrated_by_row:
        message += "the distribution has no probability there, or less than its formula can show"
        require(law.log_kept > -np.inf, "empty-truncation", message, ("truncate",), **bounds)
    return law
