"""One term of a sum as weighted points, from its CDF alone."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rvspec.model.law import Law
from rvspec.numerics.arrays import Array, Numbers, frozen, lazy, log_complement, log_sum, real
from rvspec.numerics.point_masses import NO_POINT_MASSES, PointMasses, nearest_value
from rvspec.numerics.tails import Tails

_LOGITS = np.arange(-24.0, 25.0)
_LOG_NEVER = -1e6
_MAX_EXACT_ATOMS = 2**14
_DISTANCES = 2.0 ** np.append(np.arange(0, 40, 0.5), np.arange(40, 1000, 4))


class Nodes(NamedTuple):
    """A quadrature rule: increasing points, and the logarithm of the probability at each."""

    x: Array
    log_masses: Array

    def log_mgf(self, tilts: Array) -> Array:
        """Return log E[exp(tilt X)] for each tilt."""
        return log_sum(self.log_masses + np.multiply.outer(tilts, self.x))


def lattice_span(values: Array) -> float:
    """Return the largest step of which all the values are multiples, or 0 if none is found."""
    values = np.abs(values[np.isfinite(values) & (values != 0) & (np.abs(values) < 2**53)])
    if not len(values):
        return 1.0
    for scale in [*10.0 ** np.arange(9), 1 / values.min()]:
        multiples = values * scale
        whole = np.rint(multiples)
        if np.all(np.abs(multiples - whole) <= 1e-15 * multiples) and (scale == 1 or whole.max() < 1e13):
            return _as_fraction(float(np.gcd.reduce(whole.astype(np.int64)) / scale))
    return 0.0


def _as_fraction(span: float) -> float:
    """Return the float nearest to a simple fraction, such as 1/12, if the span is one but for rounding."""
    fraction = float(Fraction(span).limit_denominator(1000))
    return fraction if abs(fraction - span) <= 1e-14 * span else span


@frozen
class Term:
    """A law, mirrored if `sign` is -1, so that the tail in question is always the upper one."""

    law: Law
    sign: int

    @lazy
    def support(self) -> Array:
        return np.sort(self.sign * real(self.law.support()))

    def quantiles(self, logits: Array) -> Array:
        """Return quantiles, with one that a search left a rounding error beside a point mass moved onto it."""
        x = self.sign * real(self.law.quantile(Tails.of_logit(self.sign * logits)))
        if self.law.continuous or self.law.discrete or not len(atoms := self.point_masses.values):
            return x
        nearest = nearest_value(atoms, x)
        return np.where(np.abs(x - nearest) <= 4 * self.law.rounding_tolerance(self.sign * nearest), nearest, x)

    def tails(self, x: Array) -> Tails:
        return self.law.tails(x) if self.sign > 0 else self.law.tails(self.law.before(-x)).flipped()

    @lazy
    def body(self) -> Array:
        """Quantiles across all but 1e-10 of its probability."""
        return self.quantiles(_LOGITS)

    @property
    def median(self) -> float:
        return float(self.body[len(_LOGITS) // 2])

    @lazy
    def point_masses(self) -> PointMasses:
        point_masses = self.law.point_masses() or NO_POINT_MASSES
        return PointMasses.of(self.sign * real(point_masses.values), point_masses.log_masses)

    @lazy
    def span(self) -> float:
        """The step of the lattice that holds all its values, or 0."""
        if not self.law.discrete:
            return 0.0
        values = self.point_masses.values if len(self.point_masses) else self.body[np.abs(_LOGITS) < 12]
        ends = self.support[np.isfinite(self.support)]
        span = lattice_span(np.append(values, ends))
        return span or float(self.law.integer)

    @lazy
    def _breakpoints(self) -> Array:
        """Points between which its density changes by a modest factor."""
        body = self.body[np.isfinite(self.body)]
        gaps = np.abs(body - self.median)
        distances = np.min(gaps[gaps > 0], initial=max(gaps.max(), self.span)) * _DISTANCES
        breakpoints = self.sign * real(self.law.breakpoints())[:_MAX_EXACT_ATOMS]
        points = np.concatenate([body, self.median - distances, self.median + distances, breakpoints, self.support])
        return np.unique(points[np.isfinite(points)])

    def nodes(self, low: float, high: float, cuts: Array, pieces: int) -> Nodes:
        """Return two Gauss points a panel. What lies under `low` is dropped, and what lies over `high` is put there.

        Panels end at `cuts`, around each atom, and `pieces` times between breakpoints.
        """
        inside = self._breakpoints[(self._breakpoints > low) & (self._breakpoints < high)]
        points = np.concatenate([[low], inside, [high]])
        edges = points[:-1, None] + np.diff(points)[:, None] * (np.arange(pieces) / pieces)
        edges = np.concatenate([edges.ravel(), cuts[(cuts > low) & (cuts < high)], [high]])
        point_masses = self.point_masses.within(low, high).values
        if self.span:
            cells = np.rint(np.append(edges, point_masses[:_MAX_EXACT_ATOMS]) / self.span)
            cells = np.unique(np.append(cells - 1, cells))
            middles = (np.floor(cells[:-1] / 2 + cells[1:] / 2) + 0.5) * self.span
            edges, top = (cells + 0.5) * self.span, cells[-1] * self.span
        else:
            beside = np.maximum(
                4 * self.law.rounding_tolerance(self.sign * point_masses), 2 * np.spacing(np.abs(point_masses)) + 1e-290
            )
            edges = np.unique(np.concatenate([edges, point_masses - beside, point_masses + beside]))
            middles, top = edges[:-1] / 2 + edges[1:] / 2, high

        at_edges, at_middles = self.tails(edges), self.tails(middles)
        left = _log_between(at_edges.take(slice(-1)), at_middles)
        right = _log_between(at_middles, at_edges.take(slice(1, None)))
        mass = np.logaddexp(left, right)
        width = np.diff(edges)
        # The points lie one standard deviation of a flat panel from its centre, and lean as its two halves do.
        offset = width * np.sqrt(np.maximum(1 - (self.span / width) ** 2, 0.0) / 12)
        offset[width < 1.5 * self.span] = 0.0
        lean = np.exp(right - mass) * offset / (edges[1:] - middles) - np.exp(left - mass) * offset / (
            middles - edges[:-1]
        )
        share = np.clip(0.5 + np.nan_to_num(lean), 0.0, 1.0)
        centre = edges[:-1] + width / 2
        x = np.append(np.column_stack([centre - offset, centre + offset]), top)
        logs = np.append(np.column_stack([mass + np.log1p(-share), mass + np.log(share)]), at_edges.log_upper[-1])
        # With no term in range, a sum may still have no terms at all.
        logs[-1] = logs[-1] if np.any(logs > -np.inf) else _LOG_NEVER
        return Nodes(x[logs > -np.inf], logs[logs > -np.inf])


def _log_between(a: Tails, b: Tails) -> Array:
    from_left = b.log_lower < a.log_upper
    outer: Numbers = np.where(from_left, b.log_lower, a.log_upper)
    inner: Numbers = np.where(from_left, a.log_lower, b.log_upper)
    return np.where(outer > -np.inf, outer + log_complement(inner - outer), -np.inf)
