"""Laws whose sums keep their relative precision in the tails."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rvspec.diagnostics.faults import Fault
from rvspec.model.combinators import fft
from rvspec.model.combinators.sums.evaluation import RELATIVE_GOAL, TiltedSum
from rvspec.model.combinators.sums.tabulated import TabulatedSum
from rvspec.model.combinators.sums.tilting import last_cell
from rvspec.model.facts import Cdf
from rvspec.model.inversion import LOGIT_TOLERANCE
from rvspec.model.law import Law
from rvspec.model.univariate import FEW_INTERVALS
from rvspec.numerics.arrays import EPSILON, Array, Numbers, frozen, lazy, real
from rvspec.numerics.point_masses import LOG_UNREACHABLE, MAX_POINT_MASSES, NO_POINT_MASSES, PointMasses
from rvspec.numerics.roots import bracket_outward, narrow
from rvspec.numerics.tails import Tails

WORST_RELATIVE_ERROR = 1e-4
_LOG_GAP = np.log(1e-12)  # a pmf this far under the tail beyond it is taken for a value that cannot occur


@frozen
class PreciseSum(TabulatedSum):
    """A sum whose tails and density come from tilted FFTs.

    If `perturbed`, each is moved by its own estimated error, which shows what that error does to a law built on it.
    """

    perturbed: bool = False
    shared_with: "PreciseSum | None" = None  # a sum of the same terms, whose windows serve this one too

    @lazy
    def _tilted(self) -> TiltedSum:
        if self.shared_with is not None:
            return self.shared_with._tilted
        low, high = self.support()
        return TiltedSum(list(self.terms.values()), self.count, (float(low), float(high)), self.continuous)

    @lazy
    def _only_a_table(self) -> bool:
        """Whether it is one value, or separate values that lie on no lattice."""
        low, high = self.support()
        return bool(low == high or (self.discrete and not self._tilted.span))

    @property
    def _table_if_any(self) -> tuple[Law, float] | None:
        table = (self.shared_with or self).fft_table
        return None if isinstance(table, Fault) else table

    @property
    def cdf_error(self) -> float:
        return RELATIVE_GOAL

    def conditional_cdf_error(self, low: Numbers, high: Numbers, log_kept: Numbers) -> float:
        """Its error is a share of the tail that holds the interval, unless the estimate at a bound is larger."""
        ends = real(np.broadcast_arrays(low, high))
        at_ends, moved = self.tails(ends), perturbed(self).tails(ends)
        log_tail = np.minimum(at_ends.log_upper[0], at_ends.log_lower[1])
        estimated = np.abs(np.exp(moved.log_smaller - log_kept) - np.exp(at_ends.log_smaller - log_kept))
        return float(np.max(RELATIVE_GOAL * np.exp(log_tail - log_kept) + estimated.sum(axis=0), initial=0.0))

    @property
    def tail_depth(self) -> float:
        return 40.0

    def tails(self, x: Numbers) -> Tails:
        flat = np.ravel(real(x))
        if self._only_a_table:
            at = super().tails(flat)
            log_value, upper = at.log_smaller, at.upper < at.lower
            log_error = self._log_table_error(flat)
        else:
            log_value, log_error, upper = self._tilted.tail(flat)
            # The table is the better of the two for separate values that are too far apart for a lattice.
            rough = np.flatnonzero(log_error > np.maximum(log_value + np.log(WORST_RELATIVE_ERROR), -35.0))
            if len(rough) and self._table_if_any is not None:
                table, error = self._table_if_any
                rough = rough[log_error[rough] > np.log(error)]
                at = table.tails(flat[rough])
                log_value[rough], log_error[rough], upper[rough] = at.log_smaller, np.log(error), at.upper < at.lower
        if self.perturbed:
            log_value = np.logaddexp(log_value, log_error)
        return Tails(*(part.reshape(np.shape(x)) for part in Tails.of_log_lower(log_value).flipped(upper)))

    def _log_table_error(self, x: Array) -> Array:
        """Return the logarithm of the probability that the table of exact atoms may have left out."""
        low, high = self.support()
        omitted = fft.LOG_LEAST_ATOM + 10 if np.isfinite(high - low) else LOG_UNREACHABLE + 3
        return np.where((x >= low) & (x < high), omitted, -np.inf)

    def log_density(self, x: Numbers) -> Numbers:
        flat = np.ravel(real(x))
        if self._only_a_table:
            log_value = super().log_density(flat)
            beyond = self.tails(flat).log_smaller < LOG_UNREACHABLE + 12
            log_error = np.where(beyond, self._log_table_error(flat), -np.inf)
        else:
            log_value, log_error = self._tilted.density(flat)
            rough = np.flatnonzero(log_error > log_value + np.log(WORST_RELATIVE_ERROR))
            if len(rough) and self.discrete:
                tail = Tails.of_log_lower(self._tilted.tail(flat[rough])[0]).log_smaller
                gaps = (log_value[rough] == -np.inf) & (log_error[rough] < tail + _LOG_GAP)
                log_error[rough[gaps]] = -np.inf
                rough = rough[~gaps & (log_error[rough] > -30)]
                if len(rough) and self._table_if_any is not None:
                    table, error = self._table_if_any
                    log_value[rough], log_error[rough] = table.log_density(flat[rough]), np.log(error)
        return (np.logaddexp(log_value, log_error) if self.perturbed else log_value).reshape(np.shape(x))

    def quantile(self, p: Tails) -> Array:
        if self._only_a_table:
            return super().quantile(p)
        tilted, (low, high) = self._tilted, self.support()
        target = np.ravel(p.logit)
        roots: Numbers = np.where(target > 0, high, low)
        rows = np.flatnonzero(np.isfinite(target))
        # A sum on a lattice is solved for in whole steps. A CDF that equals u but for rounding has reached it.
        unit, aim = tilted.span or 1.0, target[rows]
        if not self.continuous:
            aim = aim - 10 * LOGIT_TOLERANCE * (1 + np.abs(aim))

        def residual(steps: Array, index: Array) -> Array:
            return self.tails(steps * unit).logit - aim[index]

        if not self.continuous and np.isfinite(low):
            above = self.tails(low).logit < aim
            roots[rows[~above]] = low
            rows, aim = rows[above], aim[above]
        start, floor, ceiling = tilted.guess_quantiles(aim) / unit, low / unit, high / unit
        step = np.maximum(tilted.scale / unit, np.abs(start - tilted.centre / unit) / 4)
        if tilted.span:
            start, step, floor, ceiling = map(np.rint, (start, step, floor, ceiling))
        bracket = bracket_outward(residual, start, step, floor, ceiling)
        steps = narrow(residual, bracket, tolerance=0.0 if tilted.span else 1e-12, whole=bool(tilted.span))
        roots[rows] = _multiples(steps, tilted.span) if tilted.span else _snapped(steps, tilted.atom_span)
        return np.clip(roots, low, high).reshape(np.shape(p.lower))

    def rounding_tolerance(self, x: Numbers) -> Numbers:
        if self.integer or self.continuous:
            return 0.0
        by_table = super().rounding_tolerance(x) if self._only_a_table else 0.0
        return np.where(np.isfinite(x), 4 * np.spacing(np.abs(x)) + by_table, 0.0)

    def before(self, x: Numbers) -> Numbers:
        if self.integer or self.continuous:
            return super().before(x)
        return np.nextafter(x - 2 * self.rounding_tolerance(x), -np.inf)

    def log_short_between(self, low: Array, high: Array) -> Array:
        if not self.discrete or self._only_a_table or len(low) > FEW_INTERVALS:
            return super().log_short_between(low, high)
        # Not by `point_masses`, which itself needs the probability of its interval.
        span, result = self._tilted.span, np.full(len(low), np.nan)
        for i, (before, last) in enumerate(zip(last_cell(low, span), last_cell(high, span), strict=True)):
            if last - before < MAX_POINT_MASSES:
                logs = self.log_density(_multiples(np.arange(before + 1, last + 1), span))
                result[i] = np.logaddexp.reduce(logs, initial=-np.inf)
        return result

    def point_masses(self, low: float = -np.inf, high: float = np.inf) -> PointMasses | None:
        if self.continuous or self._only_a_table:
            return super().point_masses(low, high)
        if not self.discrete:
            return None if self.count.table is None else fft.exact_atoms(self).within(low, high)
        ends = self.tails(real([self.before(low), high]))
        dropped = self.log_between(self.before(low), high) + LOG_UNREACHABLE
        if dropped == -np.inf:
            return NO_POINT_MASSES
        # A quantile near the body shows cheaply that a heavy tail would not fit a table.
        span = self._tilted.span
        for log_dropped in (dropped + 30, dropped):
            outside = np.logaddexp([ends.log_lower[0], ends.log_upper[1]], log_dropped)
            reached = self.quantile(Tails.of_log_lower(outside).flipped(np.array([False, True])))
            first, last = np.rint(np.clip(reached, low, high) / span)
            if not last - first < MAX_POINT_MASSES:
                return None
        values = _multiples(np.arange(first, last + 1), span)
        logs = self.log_density(values)
        return PointMasses.of(values.astype(np.int64) if self.integer else values, logs).within(
            self.before(low), high + self.rounding_tolerance(high)
        )

    def centre_and_spread(self) -> tuple[Numbers, Numbers]:
        return super().centre_and_spread() if self._only_a_table else (self._tilted.centre, self._tilted.scale)


def _multiples(steps: Array, span: float) -> Array:
    """Return steps * span as a decimal: 3 / 10 is 0.3, where 3 * 0.1 is not."""
    for scale in 10.0 ** np.arange(9):
        if np.rint(span * scale) / scale == span:
            return steps * np.rint(span * scale) / scale + 0.0
    return steps * span


def _snapped(x: Array, atom_span: float) -> Array:
    """Move a root that was found a rounding error short of an atom onto it."""
    if atom_span == 0:
        return x
    point_masses = _multiples(np.rint(x / atom_span), atom_span) if atom_span < np.inf else 0.0
    return np.where(np.abs(x - point_masses) <= 8 * EPSILON * np.abs(x) + 1e-280, point_masses, x)


def with_precise_sums(law: Law) -> Law:
    """Return the same law, with every sum in it precise in its tails. Nothing is computed until it is asked for."""
    return _rebuilt(law, perturbed=False)


def perturbed(law: Law) -> Law:
    """Return a law from `with_precise_sums` with its sums moved by their errors, so that the two differ by its own."""
    return _rebuilt(law, perturbed=True)


def _rebuilt(value: Any, perturbed: bool) -> Any:
    if isinstance(value, Mapping):
        parts = {name: _rebuilt(part, perturbed) for name, part in value.items()}
        return value if all(parts[name] is value[name] for name in parts) else parts
    if not isinstance(value, Law) or value.varies or value.cdf_kind is not Cdf.BY_FFT:
        return value
    old = {field.name: getattr(value, field.name) for field in fields(value) if field.name != "shared_with"}
    new = {name: _rebuilt(part, perturbed) for name, part in old.items()}
    if not isinstance(value, TabulatedSum):
        return replace(value, **new)
    same = isinstance(value, PreciseSum) and all(new[name] is old[name] for name in old)
    shared = value if same and isinstance(value, PreciseSum) else None
    return PreciseSum(new["terms"], new["count"], perturbed, shared, origin=value.origin)
