"""A law given by its density, with a CDF by quadrature."""

import numpy as np

from rvspec.model.custom.written import Written
from rvspec.model.expressions.interval import Interval, upper_bound
from rvspec.numerics.arrays import Array, Numbers, frozen, lazy, log_sum
from rvspec.numerics.quadrature import Integral, integrate
from rvspec.numerics.tails import Tails

_CELLS = 32
_LOOSEST_BOUND = 200


@frozen
class Density(Written):
    @lazy
    def integral(self) -> Integral:
        return self._checked(lambda: integrate(self.log_written, self.low, self.high, self.landmarks()))

    @property
    def log_total(self) -> Numbers:
        return self.integral.log_total

    def _tails(self, x: Numbers) -> Tails:
        return self.integral.tails(x)

    def log_heights(self) -> Array:
        """A bound on each row's density over a finite support; infinite where none is found that is tight."""
        edges = self.low + (self.high - self.low) * np.linspace(0, 1, _CELLS + 1)[:, None]
        bounds = upper_bound(self.formula.expression, self.formula.bindings, "x", Interval(edges[:-1], edges[1:]))
        logs = (bounds if self.key == "logpdf" else np.log(np.maximum(bounds, 0))) + np.zeros_like(edges[1:])
        heights = logs.max(axis=0) + 1e-9
        typical = log_sum(self.log_written(edges[:-1] / 2 + edges[1:] / 2, heights), axis=0) - np.log(_CELLS)
        return np.where(heights < typical + np.log(_LOOSEST_BOUND), heights, np.inf)

    @lazy
    def grid(self) -> tuple[Array, Array]:
        return self.integral.grid(self.low, self.high)
